package proxy

import (
	"cmp"
	"net/url"
	"strings"
	"testing"

	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/value"
)

const keyset = "paging: keyset, types: {id: int, n: decimal, s: string, g: guid, at: datetime, on: date, b: bool}"

func TestKeysetFilterFollowsTheLastRow(t *testing.T) {
	const guid = "01234567-89ab-cdef-0123-456789abcdef"
	certain := "not-null: [n, s, g, at, on, b]"
	for _, test := range []struct{ dialect, route, query, row, want string }{
		{row: `"id":9007199254740993`, want: "id ge 9007199254740993"},
		{route: certain + ", verify: false", row: `"id":1`, want: "id gt 1"},
		{query: "$filter=a eq 1 or b eq ')'", row: `"id":1`, want: "(a eq 1 or b eq ')') and (id ge 1)"},
		{query: "$orderby=n desc", row: `"id":1,"n":1.230e-3`, want: "(n le 0.00123 and (n lt 0.00123 or id ge 1))"},
		{query: "$orderby=s,id desc", row: `"id":1,"s":"') or (1 eq 1&é+"`, want: "(s ge ''') or (1 eq 1&é+' and (s gt ''') or (1 eq 1&é+' or id le 1))"},
		{query: "$orderby=at,g,on", row: `"id":1,"at":"2020-01-01T01:00:00.1234567+01:00","g":"` + guid + `","on":"2020-02-03T00:00:00+02:00"`,
			want: "(at ge 2020-01-01T00:00:00.1234567Z and (at gt 2020-01-01T00:00:00.1234567Z or (g ge G and (g gt G or (on ge 2020-02-03 and (on gt 2020-02-03 or id ge 1))))))"},
		{query: "$orderby=b", row: `"id":1,"b":false`, want: "(b eq true or (b eq false and id ge 1))"},
		{route: "nulls: last", query: "$orderby=n", row: `"id":1,"n":5`, want: "((n ge 5 and (n gt 5 or id ge 1)) or n eq null)"},
		{route: "nulls: last", query: "$orderby=n", row: `"id":1,"n":null`, want: "(n eq null and id ge 1)"},
		{route: "nulls: first", query: "$orderby=n", row: `"id":1,"n":null`, want: "(n ne null or (n eq null and id ge 1))"},
		{dialect: "dab", query: "$orderby=on", row: `"id":1,"on":"2020-02-03"`, want: "(on ge 2020-02-03T00:00:00Z and (on gt 2020-02-03T00:00:00Z or id ge 1))"},
		{dialect: "odata-v2", query: "$orderby=n,g,at", row: `"id":"7","n":"1.50","g":"` + guid + `","at":"\/Date(-1500)\/"`,
			want: "(n ge 1.5M and (n gt 1.5M or (g ge guid'G' and (g gt guid'G' or (at ge datetime'1969-12-31T23:59:58.5' and (at gt datetime'1969-12-31T23:59:58.5' or id ge 7L))))))"},
	} {
		page := pageOf("[{" + test.row + "}]")
		if test.dialect == "odata-v2" {
			page = `{"d":{"results":[{` + test.row + `}]}}`
		}
		g, o := start(t, config{dialect: test.dialect, route: keyset + ", " + cmp.Or(test.route, certain)}, replies(page, emptyPage(test.dialect)))
		g.send(g.send("/Items?$first=1&" + strings.ReplaceAll(test.query, " ", "%20")).next())
		second := o.requests()[1]
		if got := second.URL.Query().Get("$filter"); got != strings.ReplaceAll(test.want, "G", guid) || strings.Contains(second.RequestURI, "+") {
			t.Errorf("after %s the filter is\n  %s, want\n  %s", test.row, got, test.want)
		}
	}
}

func TestKeysetFallsBackWhereItIsNotSafe(t *testing.T) {
	const counted = `unchecked_total{reason="keyset-fallback",route="items"} 1`
	c := config{route: keyset}
	run(t, []scenario{
		{name: "nullable", config: c, request: "/Items?$orderby=n", metric: counted},
		{name: "untyped", config: c.with("nulls: last"), request: "/Items?$orderby=x", metric: counted},
		{name: "dab follows its own links", config: dab.with(keyset), request: "/Items?$orderby=n", reply: pageOf(ids(1, 1), `"nextLink":"UP/Items?$orderby=n,id&$after=t"`), contains: "$after=t&pagegate=CURSOR", metric: counted},
		{name: "a filter cannot leave its parentheses", config: c, request: "/Items?$filter=a)%20or%20(b", status: 400, contains: "parentheses"},
		blocked("missing-key", "a column that no row shows is not taken for null", c.with("nulls: last"), "/Items?$first=1&$orderby=n", pageOf(`[{"id":1,"N":5}]`)),
		{name: "unless nulls are left out", config: c.with("nulls: last"), request: "/Items?$first=1&$orderby=n\nPrefer: omit-values=nulls", reply: pageOf(ids(1, 1)), contains: "$after="},
		{name: "a column selected in another case stays", config: c, request: "/Items?$select=ID", reply: pageOf(ids(1, 1)), body: pageOf(ids(1, 1))},
		blocked("missing-key", "a value of another type stops the walk", c, "/Items?$first=1", pageOf(`[{"id":"1 or true"}]`)),
	})
}

func TestKeysetWidensSelectAndKeepsTheCount(t *testing.T) {
	g, o := start(t, config{route: keyset + ", not-null: [n]"}, replies(
		`{"@odata.count":3,"value":[{"id":1,"s":"a","n@x.Note":"five","n":5}]}`, `{"value":[{"id":1,"s":"a","n":5},{"n":6, "s" : "b","id":2}]}`))
	first := g.send("/Items?$first=1&$select=s&$orderby=n&$count=true")
	second := g.send(first.next())
	if got := o.last().URL.Query(); got.Get("$select") != "s,id,n" || got.Has("$count") {
		t.Errorf("the upstream got %v", got)
	}
	if !strings.HasPrefix(first.body, `{"@odata.count":3,"value":[{"s":"a"}],`) || !strings.HasPrefix(second.body, `{"@odata.count":3,"value":[{"s" : "b"}],`) {
		t.Errorf("got %s and %s", first.body, second.body)
	}
}

func TestForgedCursorGainsNothing(t *testing.T) {
	g, o := start(t, config{route: keyset + ", not-null: [s]"}, replies(pageOf(`[{"id":1,"s":"a"}]`), pageOf("[]")))
	link, err := url.Parse(g.send("/Items?$first=1&$orderby=s").next())
	must(t, err)
	forge := func(change func(*cursor.Cursor)) response {
		var c cursor.Cursor
		must(t, cursor.Codec{}.Open(link.Query().Get("$after"), &c))
		change(&c)
		return g.send("/Items?$orderby=s&$after=" + cursor.Codec{}.Seal(&c))
	}
	forge(func(c *cursor.Cursor) {
		c.Size, c.Left, c.Last[0], c.Token = 1e9, 1e9, value.Value(`"' or true&$top=9"`), "$skiptoken=t&$top=999&$filter=true"
	})
	if got := o.requests()[1].URL.Query().Encode(); got != (url.Values{"$orderby": {"s,id"}, "$top": {"100"}, "$skiptoken": {"t"},
		"$filter": {"(s ge ''' or true&$top=9' and (s gt ''' or true&$top=9' or id gt 1))"}}).Encode() {
		t.Errorf("the upstream got %s", got)
	}
	if r := forge(func(c *cursor.Cursor) { c.Last[1] = value.Value(`"1 or true"`) }); r.status != 400 {
		t.Errorf("text in place of a number got %d", r.status)
	}
}

func TestMemoryCutsThePageAndKeepsTheEnvelope(t *testing.T) {
	memory := config{dialect: "rest", upstream: "rows: data, next: links.next", route: "paging: memory"}
	run(t, []scenario{
		{config: memory, request: "/Items?$first=2&$orderby=s%20desc&q=1", upstream: "/Items?q=1",
			reply: `{"a":1,"data":[{"id":3,"s":"x"}, {"id":9},{ "id":2,"s":"x"},{"id":1,"s":"a"}],"z":2}`,
			body:  `{"a":1,"data":[{ "id":2,"s":"x"},{"id":3,"s":"x"}],"z":2,"links":{"next":"http://pub/Items?$first=2&$orderby=s%20desc&q=1&$after=CURSOR"}}`},
		{config: memory, request: "/Items?$skip=1&$first=2", reply: `{"data":` + ids(1, 3) + `}`, body: `{"data":` + ids(2, 3) + `}`},
		blocked("duplicate", "a tie at the cut would lose a row", memory, "/Items?$first=1", `{"data":[{"id":1},{"id":1}]}`),
		blocked("malformed", "the upstream pages after all", memory, "/Items", `{"data":[],"links":{"next":"UP/Items?p=2"}}`),
		blocked("malformed", "or caps its answer", config{route: "paging: memory"}, "/Items", pageOf(ids(1, 3), `"@odata.count":50`)),
		blocked("too-large", "", memory.with("max-response-bytes: 50"), "/Items?$first=1", `{"data":`+ids(1, 50)+`}`),
	})
}
