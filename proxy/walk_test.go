package proxy

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"pagegate/internal/testonly/standin"
)

// walk follows the links and returns each row's "tag", or else its id. It calls between
// after each page, which reports whether the walk may get a gap from then on.
func (g *gate) walk(t rapid.TB, target string, size int, between func(got []string) bool) (got []string) {
	w, mayBreak := g.dial(), false
	defer w.Close()
	for pages := 0; target != ""; pages++ {
		r := w.send(strings.TrimPrefix(target, "http://pub"))
		if mayBreak && r.status == http.StatusBadGateway && strings.Contains(r.body, "gap: ") {
			t.Skip("the walk has lost its place, and says so")
		}
		rows := r.json("@this")
		for _, path := range []string{"value", "d.results", "data"} {
			if r.json(path).IsArray() {
				rows = r.json(path)
			}
		}
		notices := strings.Count(r.notices(), "size:") < len(r.header.Values(noticeHeader))
		if r.status != 200 || len(rows.Array()) > size || notices && between == nil || pages > 1000 {
			t.Fatalf("page %d of size %d, %s: got %d %s %s", pages, size, target, r.status, r.notices(), r.body)
		}
		for _, row := range rows.Array() {
			got = append(got, cmp.Or(row.Get("tag").String(), row.Get("id").String()))
		}
		if target = r.next(); between != nil {
			mayBreak = between(got) || mayBreak
		}
	}
	return got
}

var columnTypes = map[string]string{
	"id": "int", "part": "string", "tag": "string", "i": "int", "n": "decimal", "s": "string", "g": "guid", "at": "datetime", "day": "date", "b": "bool",
}

// drawRow picks from few values, so that rows tie, and from awkward ones.
func drawRow(t *rapid.T, serial int, tick time.Duration) standin.Row {
	noon := time.Date(2020, 2, 29, 12, 0, 0, 0, time.UTC)
	row := standin.Row{"id": int64(1<<53 + serial*7919%101/2), "part": []string{"a'", "b"}[serial*7919%101%2], "tag": fmt.Sprint("row", serial)}
	for _, column := range []struct {
		name   string
		values []any
	}{
		{"i", []any{int64(-1), int64(9), int64(10)}},
		{"n", []any{standin.Decimal("-0.50"), standin.Decimal("0.10000000000000000001"), standin.Decimal("0.1"), standin.Decimal("10")}},
		{"s", []any{"", "a", "it's", "') or (1 eq 1", "é&=+%#/\\\"", strings.Repeat("long ", 20)}},
		{"g", []any{standin.GUID("d5026a4d-d01c-ed11-b83e-000d3a572421"), standin.GUID("bb55f942-161f-ed11-b83e-000d3a572421")}},
		{"at", []any{noon, noon.Add(tick), noon.AddDate(-60, 0, 0)}},
		{"day", []any{standin.Date("1999-12-31"), standin.Date("2000-01-01")}},
		{"b", []any{false, true}},
	} {
		row[column.name] = rapid.SampledFrom(append(column.values, nil)).Draw(t, column.name)
	}
	return row
}

type walkCase struct {
	dialect, paging, upstream string
	serve                     func(*standin.Table) http.Handler
}

func walkCases() (cases []walkCase) {
	add := func(dialect, upstream string, serve func(*standin.Table) http.Handler, pagings ...string) {
		for _, paging := range pagings {
			cases = append(cases, walkCase{dialect, paging, upstream, serve})
		}
	}
	add("dab", "", standin.DAB, "upstream", "keyset", "memory")
	add("dataverse", "", standin.Dataverse, "upstream", "keyset", "memory")
	for dialect, serve := range map[string]func(*standin.Table, standin.ODataOptions) http.Handler{"odata": standin.OData, "odata-v2": standin.ODataV2} {
		with := func(o standin.ODataOptions) func(*standin.Table) http.Handler {
			return func(table *standin.Table) http.Handler { return serve(table, o) }
		}
		add(dialect, "", with(standin.ODataOptions{}), "offset", "keyset", "memory")
		add(dialect, "", with(standin.ODataOptions{Cap: 4}), "offset", "keyset")
		add(dialect, "", with(standin.ODataOptions{ServerPaging: true}), "upstream")
	}
	for _, api := range []struct {
		rules string
		standin.RESTOptions
		pagings string
	}{
		{"params: {size: n_, offset: o, sort: by}", standin.RESTOptions{Offset: "o", NoLinks: true}, "offset"},
		{"params: {size: n_, offset: o, sort: by}, sort-style: prefix, rows: data, next: links.next", standin.RESTOptions{Offset: "o", SortStyle: "prefix", Rows: "data", Next: "links.next", Cap: 4}, "offset upstream"},
		{"params: {size: n_, page: p, sort: by}, sort-style: repeated, first-page: 0, rows: data, total: meta.total", standin.RESTOptions{Page: "p", SortStyle: "repeated", Rows: "data", Total: "meta.total", NoLinks: true, Cap: 4}, "offset"},
		{"params: {size: n_, page: p, sort: by, direction: dir}, total: 'header:Total'", standin.RESTOptions{Page: "p", FirstPage: 1, SortStyle: "paired", Direction: "dir", Total: "header:Total"}, "offset upstream"},
		{"params: {size: n_, cursor: c, sort: by}, sort-style: dotted", standin.RESTOptions{Cursor: "c", SortStyle: "dotted"}, "upstream"},
		{"", standin.RESTOptions{Unpaged: true}, "memory"},
	} {
		api.Size, api.Sort = "n_", "by"
		add("rest", api.rules, func(table *standin.Table) http.Handler { return standin.REST(table, api.RESTOptions) }, strings.Fields(api.pagings)...)
	}
	return cases
}

// seed makes the properties repeat, unless -rapid.seed asks for other cases.
func seed(t *testing.T, checks string) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		must(t, flag.Set("rapid.seed", "1"))
		must(t, flag.Set("rapid.checks", checks))
	}
}

func TestWalkEqualsTheSortedCollection(t *testing.T) {
	seed(t, "25")
	for _, c := range walkCases() {
		t.Run(c.dialect+" "+c.paging, func(t *testing.T) {
			t.Parallel()
			var serving atomic.Pointer[http.Handler]
			o := newOrigin(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*serving.Load()).ServeHTTP(w, r) }))
			gates := map[string]*gate{}
			for _, nulls := range []string{"first", "last"} {
				types, _ := json.Marshal(columnTypes)
				gates[nulls] = newGate(t, parse(t, config{dialect: c.dialect, upstream: c.upstream, route: fmt.Sprintf(
					"paging: %s, key: [id, part], nulls: %s, types: %s, max-page-size: 8, on-invalid-size: rewrite", c.paging, nulls, types)}.text(o.URL)))
			}
			rapid.Check(t, func(t *rapid.T) { c.check(t, gates, &serving) })
		})
	}
}

func (c walkCase) check(t *rapid.T, gates map[string]*gate, serving *atomic.Pointer[http.Handler]) {
	tick, serial := 100*time.Nanosecond, 0
	if c.dialect == "odata-v2" {
		tick = time.Millisecond // all that /Date()/ holds
	}
	newRow := func() standin.Row { serial++; return drawRow(t, serial, tick) }
	table := standin.NewTable([]string{"id", "part"}, columnTypes, nil)
	for range rapid.IntRange(0, 30).Draw(t, "rows") {
		table.Insert(newRow())
	}
	nulls := rapid.SampledFrom([]string{"first", "last"}).Draw(t, "nulls")
	table.NullsLast, table.SQLServerGUIDs = nulls == "last", c.paging != "memory"
	serving.Store(new(c.serve(table)))

	columns := []string{"id", "part", "i", "n", "s", "g", "at", "day", "b"}
	most := 3
	if c.dialect == "dab" && c.paging != "memory" {
		most = 1 // its own cursor passes over a null in a later column, and keyset needs it for some literals
	}
	terms := rapid.SliceOfNDistinct(rapid.SampledFrom(columns), 0, most, rapid.ID).Draw(t, "order")
	for i := range terms {
		terms[i] += rapid.SampledFrom([]string{"", " desc"}).Draw(t, "direction")
	}
	order, size := strings.Join(terms, ","), rapid.IntRange(1, 10).Draw(t, "size")
	target := fmt.Sprintf("/Items?$first=%d&$orderby=%s", size, url.PathEscape(order))
	if c.dialect != "rest" && rapid.Bool().Draw(t, "select") {
		target += "&$select=tag"
	}
	var want []string
	for _, row := range table.Sorted(order) {
		want = append(want, row["tag"].(string))
	}

	var between func(got []string) bool
	switch extra := rapid.SampledFrom([]string{"", "top", "writes"}).Draw(t, "extra"); {
	case extra == "top" && c.dialect != "dab":
		top := rapid.IntRange(1, 35).Draw(t, "top")
		target, want = fmt.Sprint(target, "&$top=", top), want[:min(top, len(want))]
	case extra == "writes" && (c.paging == "keyset" || c.paging == "memory"):
		between = func(got []string) bool {
			if serial >= 60 {
				return false
			}
			table.Insert(newRow())
			gone := fmt.Sprint("row", rapid.IntRange(1, serial).Draw(t, "deleted"))
			table.Delete(func(row standin.Row) bool { return row["tag"] == gone })
			want = slices.DeleteFunc(want, func(tag string) bool { return tag == gone })
			// These keys are too long to trust in a filter, and text and nulls cannot be placed by value.
			unplaceable := c.paging == "keyset" && order != "" && !strings.HasPrefix(order, "id")
			return unplaceable && len(got) > 0 && got[len(got)-1] == gone
		}
	}
	got := gates[nulls].walk(t, target, min(size, 8), between)
	if between != nil { // only the rows that were there throughout are promised
		got = slices.DeleteFunc(got, func(tag string) bool { return !slices.Contains(want, tag) })
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%s delivers\n  %v, want\n  %v", target, got, want)
	}
}

func numbered(n int64) *standin.Table {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "int"}, nil)
	for id := range n {
		table.Insert(standin.Row{"id": id + 1})
	}
	return table
}

func TestSizeThatTheProxyChoseComesWithLinks(t *testing.T) {
	g, _ := start(t, config{}, standin.OData(numbered(250), standin.ODataOptions{}))
	if got := g.walk(t, "/Items", 100, nil); len(got) != 250 {
		t.Errorf("got %d rows", len(got))
	}
}

func TestPageNumberWalkStaysRightWhenItsSizeChanges(t *testing.T) {
	c := config{dialect: "rest", upstream: "params: {size: n, page: p, sort: s}", route: "max-page-size: 10, on-invalid-size: rewrite"}
	g, _ := start(t, c, standin.REST(numbered(45), standin.RESTOptions{Size: "n", Page: "p", FirstPage: 1, Sort: "s"}))
	want := g.walk(t, "/Items?n=500", 10, nil)
	var counted []string
	for page := 1; page <= 6; page++ { // a client that counts pages by itself
		for _, id := range g.send(fmt.Sprint("/Items?n=500&p=", page)).json("#.id").Array() {
			counted = append(counted, id.String())
		}
	}
	resized := g.walk(t, strings.Replace(g.send("/Items?n=10").next(), "n=10", "n=7", 1), 7, nil)
	if len(want) != 45 || !slices.Equal(counted, want) || !slices.Equal(resized, want[10:]) {
		t.Errorf("by links %v, by counting %v, after a change of size %v", want, counted, resized)
	}
}
