package paging

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
	"pagegate/rules"
)

func load(t testing.TB) *rules.Rules {
	r, err := rules.Parse("rules.yaml", []byte(`
upstreams: {up: {url: "http://up", dialect: odata}}
defaults: {key: [id, part], types: {id: int, part: string, s: string}, nulls: last, max-page-size: 100, default-page-size: 10, on-invalid-size: rewrite}
routes:
  - {path: /offset}
  - {path: /keyset, paging: keyset}
  - {path: /upstream, paging: upstream}
  - {path: /v2, dialect: odata-v2}
  - {path: /dab, dialect: dab}
  - {path: /dataverse, dialect: dataverse}
  - {path: /paired, dialect: rest, params: {size: n, offset: o, sort: by, direction: dir}}
  - {path: /repeated, dialect: rest, params: {size: n, page: p, sort: by}, sort-style: repeated}
  - {path: /memory, paging: memory}
  - {path: /large, key: id, max-page-size: 100000}
`))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRewritingTwiceEqualsRewritingOnce(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" { // seeded, unless other cases are asked for
		_, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "2000")
	}
	r := load(t)
	paths := []string{"/offset", "/keyset", "/upstream", "/v2", "/dab", "/dataverse", "/paired", "/repeated"}
	options := [][]string{
		{"$first=5", "%24FIRST=-1", "$first=999", "$first=x", "n=7", "$top=3", "$top=500"},
		{"$orderby=s", "$ORDERBY=s+desc,id%20desc", "$orderby=", "$orderby=part,Owner/id", "by=s", "$orderby=@p&@p=id"},
		{"$skip=20", "$skiptoken=a%26", "p=3"},
		{"$filter=a+eq%201", "$apply=groupby((s,t))", "$select=s", "x=%zz"},
	}
	rapid.Check(t, func(t *rapid.T) {
		var params []string
		for _, choices := range options {
			if rapid.Bool().Draw(t, "given") {
				params = append(params, rapid.SampledFrom(choices).Draw(t, "parameter"))
			}
		}
		req := Request{Path: rapid.SampledFrom(paths).Draw(t, "path"), Query: strings.Join(rapid.Permutation(params).Draw(t, "order"), "&")}
		if prefer := rapid.SampledFrom([]string{"", "maxpagesize=4", "x, odata.maxpagesize=0"}).Draw(t, "prefer"); prefer != "" {
			req.Header = header.Fields{{Name: "Prefer", Value: prefer}}
		}
		once, refusal := New(req, r.Match(req.Path))
		if refusal != nil {
			return
		}
		twice, refusal := New(once.Request, r.Match(req.Path))
		if refusal != nil || twice.Query != once.Query || !slices.Equal(twice.Header, once.Header) {
			t.Fatalf("%v becomes\n  %v and then\n  %v, %v", req, once.Request, twice.Request, refusal)
		}
	})
}

// FuzzPlanAndCheck holds that no request gets a plan above the maximum, and no page passes above its plan.
func FuzzPlanAndCheck(f *testing.F) {
	f.Add(uint8(1), "$first=1&$orderby=s desc&$select=x&$count=true", []byte(`{"@odata.count":9,"value":[{"id":1,"part":"a","s":null}]}`))
	f.Add(uint8(2), "$top=999", []byte(`{"value":[],"@nextLink":"//a/upstream?$skiptoken=1#x"}`))
	f.Add(uint8(3), "$first=1", []byte(`<feed><entry/></feed>`))
	f.Add(uint8(5), "fetchXml=<fetch><entity/></fetch>", []byte(`{}`))
	f.Add(uint8(8), "$first=1&$skip=1&$select=s", []byte(`{"value":[{"id":1},{"id":[]},{"id":"a"}]}`))
	r := load(f)
	f.Fuzz(func(t *testing.T, route uint8, rawQuery string, body []byte) {
		m := r.Match(r.Settings().Routes[route%9].Path)
		p, refusal := New(Request{Path: m.Path, Query: rawQuery}, m)
		if refusal != nil {
			return
		}
		sent := parseParams(p.Query, m.Route.Dialect)
		size, _ := query.Int(sent.value(m.Route.Dialect.SizeBy))
		if p.Limit > 100 || size > 100 && p.Paging != policy.ByUpstream && m.Route.Dialect.SizeBy != policy.Other {
			t.Fatalf("the plan asks %s for %d rows", p.Query, p.Limit)
		}
		v := p.Check(Answer{Body: slices.Clone(body)}, &Links{Origin: "http://pub", Path: m.Path, Upstream: m.Upstream, Rules: r})
		if v.Blocked() == nil && (!v.IsPage || int64(v.Rows) > p.Limit) {
			t.Errorf("%s passes", v.Body)
		}
	})
}

// These hashes are in the cursors that clients hold, so they are a part of version 1.
func TestHashesInCursorsStayTheSame(t *testing.T) {
	m := load(t).Match("/offset")
	p, _ := New(Request{Path: m.Path, Query: "$filter=a&$orderby=s+desc"}, m)
	keys := keyIndex{cells: []int{0, 1}}
	keys.add([]value.Value{value.Value("1.0"), value.Value(`"\u0061"`)}, false)
	if got := fmt.Sprint(pathID(p.Path), p.queryID(p.asked, p.order), pageID(p.Path, p.asked), keys.hashes); got != "250493533 478034237 1537579633158807129 [7526168401057839469]" {
		t.Errorf("got %s", got)
	}
}

// checkOf returns a function that checks and links a full page of that many rows.
func checkOf(t testing.TB, rows int) (check func(), bytes int) {
	r := load(t)
	m := r.Match("/large")
	p, _ := New(Request{Path: m.Path, Query: fmt.Sprint("$orderby=status&$first=", rows)}, m)
	page := []byte(`{"value":[`)
	for i := range rows {
		page = fmt.Appendf(page, `{"id":%d,"title":"A title of some length, number %[1]d","status":"s%d","price":%d.50,"active":true,`+
			`"author":"A name with an \u00e9","created":"2020-01-02T03:04:05Z","note":"Text that brings the row to about 220 bytes"},`, i, 3*i/rows, i%90)
	}
	page = append(page[:len(page)-1], "]}"...)
	body, links := make([]byte, len(page), len(page)+1024), &Links{Origin: "http://pub", Path: m.Path, Upstream: m.Upstream, Rules: r}
	copy(body, page)
	return func() {
		copy(body[len(page)-2:], "]}") // where the link went
		if v := p.Check(Answer{Body: body}, links); v.Rows != rows || v.Last || v.Violations != nil {
			t.Fatalf("got %d rows, %v", v.Rows, v.Violations)
		}
	}, len(page)
}

func TestAllocationsDoNotGrowWithTheRows(t *testing.T) {
	// The least of several runs: under the race detector, pools drop some of what they are given.
	least := func(rows int) float64 {
		check, _ := checkOf(t, rows)
		n := testing.AllocsPerRun(1, check)
		for range 20 {
			n = min(n, testing.AllocsPerRun(1, check))
		}
		return n
	}
	if few, many := least(200), least(5000); many > few {
		t.Errorf("200 rows take %v allocations, and 5,000 take %v", few, many)
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, rows := range []int{5, 100, 5000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			check, bytes := checkOf(b, rows)
			b.SetBytes(int64(bytes))
			b.ReportAllocs()
			for b.Loop() {
				check()
			}
		})
	}
}
