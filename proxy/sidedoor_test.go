package proxy

import (
	"encoding/xml"
	"net/url"
	"strings"
	"testing"
)

func TestPathSpellingsGetTheRoutesRule(t *testing.T) {
	var scenarios []scenario
	for _, path := range []string{"/ITEMS", "//Items/", "/%49tems", "/Items;v=1", "/Items()", "/Items/Shop.Rare", "/Items/$ref", "/Items%2F", "/Items%20"} {
		scenarios = append(scenarios, scenario{request: path + "?$first=500", status: 400, contains: sizeMessage})
	}
	run(t, append(scenarios,
		scenario{request: "/x/../Items", status: 400, contains: "dot segment"},
		scenario{request: "/x/%2e%2E;/Items", status: 400, contains: "dot segment"},
		scenario{request: "get /Items?$first=500", status: 400},
		scenario{request: "/Items\nRange: bytes=0-5", upstream: "/Items?$orderby=id&$top=100"},
		scenario{request: "/Items?$format=csv", status: 400, contains: "$format"},
		scenario{request: "/$crossjoin(Items,Other)", status: 400, contains: "passthrough"},
	))
}

func TestDenyServesOnlyWhatIsListed(t *testing.T) {
	deny := config{top: "unmatched: deny\npassthrough: [/health]"}
	run(t, []scenario{
		{config: deny, request: "/Other", upstream: nowhere, status: 404, contains: `"code":"NotFound"`},
		{config: deny, request: "/Items(1)/lines", upstream: nowhere, status: 404},
		{config: deny, request: "/health", upstream: "/health"},
		{config: deny, request: "PATCH /Items(1)\n\n{}", upstream: "/Items(1)"},
		{config: dab, request: "POST /mcp\n\n{}", status: 400, contains: "passthrough"},
		{config: config{dialect: "dab", top: "passthrough: [/mcp]"}, request: "POST /mcp\n\n{}", upstream: "/mcp"},
	})
}

func TestWildcardRaisesNoAlarmOnWhatIsNoCollection(t *testing.T) {
	all := config{path: "/{path...}"}
	const document = `{"@odata.context":"$metadata","value":[{"name":"Items"},{"name":"Other"}]}`
	run(t, []scenario{
		{config: all, request: "/a/b/Items", upstream: "/a/b/Items?$orderby=id&$top=100"},
		blocked("malformed", "a broken page", all, "/Items", `{"value":[`),
		{config: all, request: "/", reply: document, upstream: "/", body: document},
		{config: all, request: "/shop?$first=1", reply: document, body: document},
		{config: all, request: "/Me", reply: `{"id":1}`, body: `{"id":1}`, metric: `unchecked_total{reason="not-a-collection",route="items"} 1`},
		blocked("malformed", "unless a page was asked for", all, "/Me?$first=1", `{"id":1}`),
		{config: all, request: "/about", reply: "200\nContent-Type: text/html\n\n<p>", body: "<p>"},
	})
	g, o := start(t, all, replies("400\n\n$top is not allowed", `{"id":1}`))
	if r := g.send("/Me?$skip=1"); r.body != `{"id":1}` || o.last().RequestURI != "/Me?$skip=1" {
		t.Errorf("a singleton that refuses paging got %d %s", r.status, r.body)
	}
}

func TestReadsDressedAsWritesAreLimited(t *testing.T) {
	run(t, []scenario{
		{request: "POST /Items?$top=500\nX-HTTP-Method-Override: GET", status: 400, contains: "$top must be"},
		{request: "POST /Items\nX-HTTP-Method: get", upstream: "/Items?$orderby=id&$top=100"},
		{request: "POST /Items?_method=GET", upstream: "/Items?$orderby=id&$top=100"},
		{request: "POST /Items\nX-Method-Override: GET\n\n$top=500", status: 400, contains: "cannot have a body"},
		{request: "POST /Items(1)\nX-HTTP-Method: MERGE\n\n{}", upstream: "/Items(1)"},
		{request: "POST /Items/$query\nContent-Type: text/plain\n\n$top=500", status: 400, contains: "$top must be"},
		{request: "POST /Items/$query?$top=1\nContent-Type: text/plain\n\n$top=2", status: 400, contains: "more than once"},
		{request: "POST /Items/$query\nContent-Type: application/json\n\n{}", status: 400, contains: "text/plain"},
		blocked("oversize", "", config{}, "POST /Items/$query\nContent-Type: text/plain\n\n$top=1", pageOf(ids(1, 2))),
	})
	g, o := start(t, config{}, replies(pageOf(ids(1, 2)), pageOf("[]")))
	first := g.send("POST /Items/$query?$first=2\nContent-Type: text/plain\n\n$filter=a eq 1\n")
	if sent := o.last(); sent.RequestURI != "/Items/$query" || sent.body != "$filter=a%20eq%201&$orderby=id&$top=2" {
		t.Errorf("the upstream got %s with %q", sent.RequestURI, sent.body)
	}
	if r := g.send(first.next()); r.status != 200 || o.last().RequestURI != "/Items?$filter=a%20eq%201&$orderby=id&$top=4" {
		t.Errorf("the link got %d %s by %s", r.status, r.body, o.last().RequestURI)
	}
}

func TestExpandIsLimited(t *testing.T) {
	two := config{route: "max-expand-rows: 2"}
	run(t, []scenario{
		{request: "/Items?$expand=a($select=x;$expand=b(TOP=101))", status: 400, contains: "max-expand-rows limit of 100"},
		{request: "/Items(1)?$expand=a($top=@n)&@n=101", status: 400, contains: "Actual value: 101"},
		{request: "/Items?$expand=a($filter=s%20eq%20';$top=999')"},
		blocked("oversize", "in a page", two, "/Items?$expand=a($expand=b)", pageOf(`[{"id":1,"a":{"b":`+ids(1, 3)+`}}]`)),
		blocked("oversize", "by key", two, "/Items(1)?$expand=*", `{"id":1,"a":`+ids(1, 3)+`}`),
		blocked("oversize", "in V2", v2.with("max-expand-rows: 2"), "/Items?$expand=a", `{"d":{"results":[{"id":1,"a":{"results":`+ids(1, 3)+`}}]}}`),
		{name: "an array that is no expansion", config: two, request: "/Items?$expand=a", reply: pageOf(`[{"id":1,"tags":[1,2,3],"a":` + ids(1, 2) + `}]`)},
	})
}

func TestFetchXMLIsLimitedAndOrdered(t *testing.T) {
	target := func(fetch string) string { return "/Items?fetchXml=" + url.QueryEscape(fetch) }
	g, o := start(t, dataverse, replies(pageOf("[]")))
	for fetch, want := range map[string]string{
		`<fetch><entity name="a"/></fetch>`: `<fetch count="100"><entity name="a"><order attribute="id"/></entity></fetch>`,
		`<fetch count='5' page='2' paging-cookie='&lt;c count="999"&gt;'><entity><order attribute="id" descending="true"/></entity></fetch>`:        "",
		`<fetch top="-1"><entity><order attribute="n"/></entity></fetch>`:                                                                           `<fetch top="100"><entity><order attribute="n"/><order attribute="id"/></entity></fetch>`,
		`<fetch count="5" distinct="true"><entity><attribute name="n"/><link-entity alias="l"><attribute name="m"/></link-entity></entity></fetch>`: `<fetch count="5" distinct="true"><entity><attribute name="n"/><link-entity alias="l"><attribute name="m"/></link-entity><order attribute="n"/><order attribute="m" entityname="l"/></entity></fetch>`,
		`<fetch count="5" aggregate="1"><entity><attribute alias="c" groupby="true"/><attribute alias="n" aggregate="count"/></entity></fetch>`:     `<fetch count="5" aggregate="1"><entity><attribute alias="c" groupby="true"/><attribute alias="n" aggregate="count"/><order alias="c"/></entity></fetch>`,
		`<fetch count="5"><entity><link-entity alias="l"><order attribute="m" descending="true"/></link-entity></entity></fetch>`:                   `<fetch count="5"><entity><link-entity alias="l"></link-entity><order attribute="m" entityname="l" descending="true"/><order attribute="id"/></entity></fetch>`,
	} {
		if want == "" {
			want = fetch
		}
		if r := g.send(target(fetch)); r.status != 200 || o.last().URL.Query().Get("fetchXml") != want || len(o.last().URL.Query()) != 1 {
			t.Errorf("got %d %s; the upstream got\n  %s, want\n  %s", r.status, r.body, o.last().URL.Query(), want)
		}
	}
	joined := target(`<fetch count="2"><entity><link-entity name="l"/></entity></fetch>`)
	run(t, []scenario{
		{config: dataverse, request: target(`<fetch count="5000"><entity/></fetch>`), status: 400, contains: sizeMessage + "5000"},
		{config: dataverse, request: target(`<fetch top="&#49;01"><entity/></fetch>`), status: 400, contains: sizeMessage + "101"},
		{config: dataverse, request: target(`<fetch count="1" COUNT="999"><entity/></fetch>`), status: 400, contains: "twice"},
		{config: dataverse, request: target(`<!DOCTYPE fetch><fetch><entity/></fetch>`), status: 400, contains: "DOCTYPE"},
		{config: dataverse, request: target(`<fetch><entity>`), status: 400, contains: "well-formed"},
		{name: "a join repeats keys", config: dataverse, request: joined, reply: pageOf(`[{"id":1},{"id":1}]`)},
		blocked("oversize", "", dataverse, joined, pageOf(ids(1, 3))),
	})
}

func feed(more string, entries ...string) string {
	for i, properties := range entries {
		entries[i] = `<entry><content type="application/xml"><m:properties>` + properties + `</m:properties></content></entry>`
	}
	return `<?xml version="1.0"?><feed xml:base="UP/" xmlns="http://www.w3.org/2005/Atom" xmlns:d="d" xmlns:m="m">` + strings.Join(entries, "") + more + "</feed>"
}

func TestAtomFeedsAreCountedCheckedAndLinked(t *testing.T) {
	id := func(n string) string { return `<d:id m:type="Edm.Int32">` + n + `</d:id>` }
	public := func(s string) string { return strings.ReplaceAll(s, "UP/", "http://pub/") }
	run(t, []scenario{
		{name: "full", config: v2, request: "/Items?$first=2", reply: feed("", id("1"), id("2")),
			body: public(feed(`<link rel="next" href="UP/Items?$first=2&amp;$after=CURSOR"/>`, id("1"), id("2")))},
		{name: "a count proves the end", config: v2, request: "/Items?$first=2", reply: feed("<m:count>1</m:count>", id("1")), body: public(feed("<m:count>1</m:count>", id("1")))},
		{name: "the upstream's link", config: v2.with("paging: upstream"), request: "/Items", reply: feed(`<link href="Items?a=1&amp;$skiptoken=1" rel="next"></link>`, id("1")),
			body: public(feed(`<link rel="next" href="Items?a=1&amp;$skiptoken=1&amp;pagegate=CURSOR"/>`, id("1")))},
		{name: "in memory", config: v2.with("paging: memory"), request: "/Items?$select=s&$top=2", upstream: "/Items?$select=s,id",
			reply: feed("", id("10")+"<d:s>c</d:s>", "<d:s>b</d:s>"+id("9"), id("1")+"<d:s>a</d:s>"), body: public(feed("", "<d:s>a</d:s>", "<d:s>b</d:s>"))},
		blocked("oversize", "", v2, "/Items?$first=1", feed("", id("1"), id("2"))),
		blocked("duplicate", "", v2, "/Items", feed("", "<d:id>a</d:id>", "<d:id>&#97;</d:id>")),
		blocked("order", "", v2, "/Items", feed("", id("10"), id("9"))),
		blocked("malformed", "", v2, "/Items", strings.TrimSuffix(feed("", id("1")), "</feed>")),
	})

	inline := `<entry><link rel="related"><m:inline><feed><entry><content><m:properties>` + id("1") +
		`</m:properties></content></entry><link rel="next" href="UP/Items(7)/lines?x"/></feed></m:inline></link><m:properties>` + id("7") + `</m:properties></entry>`
	g, o := start(t, v2.with("paging: keyset, types: {id: int}"), replies(feed(inline, id("1")), feed("")))
	var got struct {
		Link struct {
			Href string `xml:"href,attr"`
		} `xml:"link"`
	}
	first := g.send("/Items?$first=2&$expand=lines")
	must(t, xml.Unmarshal([]byte(first.body), &got))
	if g.send(got.Link.Href); o.last().URL.Query().Get("$filter") != "id gt 7" || !strings.Contains(first.body, "http://pub/Items(7)/lines?x") {
		t.Errorf("after %s the upstream got %s", first.body, o.last().RequestURI)
	}
}

func TestGraphQLIsLimitedByGETAndPOST(t *testing.T) {
	const post = "POST /graphql\nContent-Type: application/json\n\n"
	run(t, []scenario{
		{config: dab, request: post + `{"query":"{items(first: 500){items{id}}}"}`, status: 400,
			body: `{"errors":[{"message":"` + sizeMessage + `500","extensions":{"code":"BadRequest"}}]}`},
		{config: dab, request: "/GraphQL/?query=%7Bitems(first:-1)%7Bitems%7Bid%7D%7D%7D", upstream: "/GraphQL/?query=%7Bitems(first:100)%7Bitems%7Bid%7D%7D%7D", notice: "maximum"},
		{config: dab, request: "/graphql\nConnection: Upgrade\nUpgrade: websocket", status: 400, contains: `{"errors":`},
		{config: dab, request: "/graphql", upstream: "/graphql"},
		{config: dab.with("mode: observe"), request: post + `{"query":"{a(first: 0){items{id}}}"}`, upstream: "/graphql", metric: `rejections_total{reason="invalid-size",route="graphql"} 1`},
	})
	g, o := start(t, dab, replies("{}"))
	if g.send(post + `{"query":"{items{items{id}}}"}`); o.last().body != `{"query":"{items(first: 100){items{id}}}"}` {
		t.Errorf("the upstream got %s", o.last().body)
	}
}
