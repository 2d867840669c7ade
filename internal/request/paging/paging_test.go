package paging

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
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
  - {path: /dab-keyset, dialect: dab, paging: keyset}
  - {path: /large, key: id, max-page-size: 100000}
`))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func decide(r *rules.Rules, req ask.Request) Decision {
	m := r.Match(req.Path)
	return Decide(new(Read), req, &m, &link.Mapper{Origin: "http://pub", Path: m.Path, Upstream: m.Upstream, Rules: r})
}

// seed makes the properties repeat, unless other cases are asked for.
func seed() {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		_, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "2000")
	}
}

func TestRewritingTwiceEqualsRewritingOnce(t *testing.T) {
	seed()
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
		req := ask.Request{Path: rapid.SampledFrom(paths).Draw(t, "path"), Query: strings.Join(rapid.Permutation(params).Draw(t, "order"), "&")}
		if prefer := rapid.SampledFrom([]string{"", "maxpagesize=4", "x, odata.maxpagesize=0"}).Draw(t, "prefer"); prefer != "" {
			req.Header = header.Fields{{Name: "Prefer", Value: prefer}}
		}
		first := decide(r, req)
		if first.Refusal != nil {
			return
		}
		once := first.Read.Fetch()
		second := decide(r, once)
		if second.Refusal != nil {
			t.Fatalf("%v becomes %v, which is refused: %v", req, once, second.Refusal)
		}
		if twice := second.Read.Fetch(); twice.Query != once.Query || !slices.Equal(twice.Header, once.Header) {
			t.Fatalf("%v becomes\n  %v and then\n  %v", req, once, twice)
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
		rule := r.Settings().Routes[route%9]
		read := decide(r, ask.Request{Path: rule.Path, Query: rawQuery}).Read
		if read == nil {
			return
		}
		for done := false; !done; done = read.Take(Response{Status: 200, Body: append([]byte{}, body...)}) {
			sent := read.Fetch().Query
			size, _ := query.Int(rule.Dialect.Parse(sent).Value(rule.Dialect.SizeBy))
			if ours := read.Plan.Paging != policy.ByUpstream && rule.Dialect.SizeBy != dialect.Other; read.Limit() > 100 || ours && size > 100 {
				t.Fatalf("%s asks for %d rows", sent, read.Limit())
			}
		}
		if v := read.Finish(); v.Blocked() == "" && (!v.IsPage || v.Rows > 100) {
			t.Errorf("%s passes", v.Body)
		}
	})
}

// These hashes are in the cursors that clients hold, so they are a part of the cursor's format.
func TestHashesInCursorsStayTheSame(t *testing.T) {
	r := load(t)
	cursorOf := func(prefer, body, parameter string) (c cursor.Cursor) {
		read := decide(r, ask.Request{Path: "/offset", Query: "$filter=a&$orderby=s+desc&$first=1", Header: header.Fields{{Name: "Prefer", Value: prefer}}}).Read
		read.Take(Response{Status: 200, Body: []byte(body)})
		_, text, _ := strings.Cut(read.Finish().Next, parameter+"=")
		if err := (cursor.Codec{}).Open(text, &c); err != nil {
			t.Fatal(err)
		}
		return c
	}
	own := cursorOf("", `{"value":[{"id":1.0,"part":"\u0061"}]}`, "$after")
	carried := cursorOf("odata.track-changes", `{"value":[],"@nextLink":"?$skiptoken=2"}`, "pagegate")
	if got := fmt.Sprint(own.Route, own.Query, own.Seam[0].Key, carried.Trail.First); got != "250493533 478034237 7526168401057839469 1537579633158807129" {
		t.Errorf("got %s", got)
	}
}

// checkOf returns a function that checks and links a full page of that many rows.
func checkOf(t testing.TB, rows int) (check func(), bytes int) {
	r := load(t)
	req := ask.Request{Path: "/large", Query: fmt.Sprint("$orderby=status&$first=", rows)}
	page := []byte(`{"value":[`)
	for i := range rows {
		page = fmt.Appendf(page, `{"id":%d,"title":"A title of some length, number %[1]d","status":"s%d","price":%d.50,"active":true,`+
			`"author":"A name with an \u00e9","created":"2020-01-02T03:04:05Z","note":"Text that brings the row to about 220 bytes"},`, i, 3*i/rows, i%90)
	}
	page = append(page[:len(page)-1], "]}"...)
	body := make([]byte, len(page), len(page)+1024)
	copy(body, page)
	return func() {
		copy(body[len(page)-2:], "]}") // where the link went
		read := decide(r, req).Read
		read.Take(Response{Status: 200, Body: body})
		if v := read.Finish(); v.Rows != int64(rows) || v.Next == "" || v.Violations != nil {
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
