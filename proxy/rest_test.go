package proxy

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

func as(dialect string) config { return config{dialect: dialect} }

func described(settings string) config { return config{dialect: "rest", upstream: settings} }

func nextHeader(target string) string { return `Link: <http://pub/Items?` + target + `>; rel="next"` }

func TestARequestIsSpelledAsTheAPITakesIt(t *testing.T) {
	loopback := described(`params: {size: "filter[limit]", offset: "filter[skip]", sort: "filter[order]"}`)
	const window = "filter%5Blimit%5D=100&filter%5Bskip%5D=0"
	socrata := described("params: {size: $limit, offset: $offset, sort: $order, group: $group}")
	scim, snow := as("scim"), as("servicenow").with("key: sys_id")
	run(t, []scenario{
		{config: scim, request: "/Items?count=2&$skip=2", reply: `{"totalResults":0}`, upstream: "/Items?count=2&startIndex=3&sortBy=id&sortOrder=ascending"},
		{config: scim, request: "/Items?count=2&startIndex=0&sortBy=title", reply: `{"totalResults":0}`, upstream: "/Items?count=2&startIndex=1&sortBy=title"},
		{config: scim, request: "/Items?startIndex=-1", status: 400, contains: "1 or more"},
		{config: scim, request: "/Items?$orderby=a,b", status: 400, contains: "sorts by at most 1"},
		{config: scim, request: "/Items?sortBy=a&sortOrder=up", status: 400, contains: "ascending or descending"},

		{config: as("wordpress"), request: "/Items?per_page=10&page=2", reply: `[]`, upstream: "/Items?per_page=10&offset=10"},
		{config: as("wordpress"), request: "/Items?page=2&offset=3", status: 400, contains: "cannot be combined"},
		{config: as("wordpress"), request: "/Items?per_page=2&order=asc", reply: ids(1, 2), upstream: "/Items?per_page=2&order=asc&offset=0"},
		{config: as("wordpress").with("default-order: date desc"), request: "/Items?order=asc", reply: `[]`, upstream: "/Items?order=asc&orderby=date&per_page=100&offset=0"},
		{config: as("wordpress"), request: "/Items?$orderby=id", reply: `[]`, upstream: "/Items?orderby=id&order=asc&per_page=100&offset=0"},
		{name: "posts descend", config: as("wordpress"), request: "/Items?per_page=3&orderby=id", reply: `[{"id":3},{"id":2},{"id":1}]`},
		{name: "and terms ascend", config: as("wordpress"), request: "/Items?per_page=3&orderby=id", reply: ids(1, 3)},
		{name: "but neither does both", config: as("wordpress"), request: "/Items?per_page=3&orderby=id", reply: `[{"id":3},{"id":1},{"id":2}]`, status: 502, contains: "order"},
		{config: as("wordpress"), request: "/Items?per_page=3&orderby=id&order=desc", reply: ids(1, 3), status: 502, contains: "order"},
		{config: as("wordpress"), request: "/Items?per_page=1&_fields[]=slug&_fields[]=date", reply: `[{"slug":"a"}]`, metric: `unchecked_total{reason="key-not-selected",route="items"} 1`},

		{config: as("redmine"), request: "/Items?sort=a:desc,b", reply: `{"issues":[]}`, upstream: "/Items?sort=a:desc,b,id&limit=100&offset=0"},
		{config: as("redmine"), request: "/Items?sort=a,b,c", reply: `{"issues":[]}`, upstream: "/Items?sort=a,b,c&limit=100&offset=0"},
		{config: as("feathers"), request: "/Items?$sort[a]=-1&$sort[b]=1", reply: `[]`, upstream: "/Items?$sort[a]=-1&$sort[b]=1&$sort%5Bid%5D=1&$limit=100&$skip=0"},
		{config: as("feathers"), request: "/Items?$sort[a]=2", status: 400, contains: "is not 1 or -1"},
		{config: snow, request: "/Items?sysparm_query=a=x^^ORDERBYy^ORDERBYDESCb", reply: `{"result":[]}`, upstream: "/Items?sysparm_query=a=x^^ORDERBYy^ORDERBYDESCb%5EORDERBYsys_id&sysparm_limit=100&sysparm_offset=0"},
		{config: snow, request: "/Items?sysparm_query=a=1&$orderby=b", reply: `{"result":[]}`, upstream: "/Items?sysparm_query=a=1%5EORDERBYb%5EORDERBYsys_id&sysparm_limit=100&sysparm_offset=0"},
		{config: snow, request: "/Items?sysparm_query=ORDERBYa&$orderby=b", status: 400, contains: "given twice"},
		{config: loopback, request: "/Items?filter[order][0]=n+DESC", upstream: "/Items?filter%5Border%5D=n%20DESC,id&" + window},
		{config: loopback, request: "/Items?filter[order][1]=m&filter[order][0]=n+DESC", upstream: "/Items?filter%5Border%5D=n%20DESC,m,id&" + window},
		{config: loopback, request: "/Items?filter[order]=m&filter[order]=n", status: 400, contains: "more than once"},
		{config: loopback, request: "/Items?filter[limit][0]=5000", status: 400, contains: "limit of 100"},

		{config: as("sharepoint"), request: "/Items?$skip=2", status: 400, contains: "takes no offset"},
		{config: described("params: {size: _per_page, page: _page}, rows: data, next: next").with("paging: upstream"), request: "/Items?$first=2",
			reply: `{"next":2,"data":` + ids(1, 2) + `}`, upstream: "/Items?_per_page=2", header: nextHeader("_per_page=2&_page=2&pagegate=CURSOR")},
		{config: described("params: {size: n, page: p, offset: o}, rows: data, next: next_offset").with("paging: upstream"), request: "/Items?$first=2",
			reply: `{"next_offset":2,"data":` + ids(1, 2) + `}`, header: nextHeader("n=2&o=2&pagegate=CURSOR")},
		{config: described("params: {size: n, page: p, offset: o}, rows: data, next: meta.next").with("paging: upstream"), request: "/Items?$first=2",
			reply: `{"meta":{"next":2},"data":` + ids(1, 2) + `}`, header: nextHeader("n=2&p=2&pagegate=CURSOR")},
		{config: socrata, request: "/Items?$group=n&$limit=2", reply: `[{"n":1},{"n":2}]`, upstream: "/Items?$group=n&$limit=2&$order=n&$offset=0"},
		{config: socrata, request: "/Items?$group=year(d)&$limit=2", reply: `[{"n":1},{"n":2}]`, upstream: "/Items?$group=year(d)&$limit=2&$offset=0"},
	})
}

func TestWhatIsNoPagePassesWithinTheLimits(t *testing.T) {
	arcgis := as("arcgis").with("max-page-size: 2")
	blog := as("json-server").with("max-page-size: 2")
	run(t, []scenario{
		{config: arcgis, request: "/Items?returnCountOnly=true&f=json", reply: `{"count":5}`, upstream: "/Items?returnCountOnly=true&f=json", body: `{"count":5}`},
		{config: arcgis, request: "/Items?returnCountOnly=false", reply: `{"count":5}`, status: 502, contains: "no array of rows"},
		{name: "a count that is ignored", config: arcgis, request: "/Items?returnCountOnly=true", reply: `{"features":` + ids(1, 3) + `}`, status: 502, contains: "oversize"},
		{name: "a form's empty fields", config: arcgis, request: "/Items?resultOffset=&resultRecordCount=&f=json", reply: `{"features":[]}`, upstream: "/Items?f=json&orderByFields=id&resultRecordCount=2&resultOffset=0"},
		{config: as("stripe"), request: "/Items?ending_before=a&limit=500", status: 400, contains: "limit of 100"},
		{config: arcgis, request: "/Items?f=pbf", status: 400, contains: "Pages in this f cannot"},
		{config: as("fhir"), request: "/Items\nAccept: application/fhir+xml", reply: `<Bundle/>`, status: 406, contains: "Accept"},
		{name: "XML that nobody asked for", config: as("fhir"), request: "/Items", reply: `<Bundle/>`, status: 502, contains: "malformed"},
		{config: as("scim"), request: "/Items?count=0", reply: `{"totalResults":4,"Resources":[]}`, upstream: "/Items?count=0", body: `{"totalResults":4,"Resources":[]}`, header: "Link: "},
		{config: as("scim"), request: "/Items?count=0&count=5000", status: 400},
		{name: "to others 0 means all", config: as("django"), request: "/Items?page_size=0", status: 400},
		{config: arcgis, request: "/Items", reply: `{"error":{"code":498,"message":"Invalid token."}}`, body: `{"error":{"code":498,"message":"Invalid token."}}`, notice: "error: "},
		{config: blog, request: "/Items?_embed=comments&_expand=user", reply: `[{"id":1,"comments":` + ids(1, 3) + `}]`, status: 502, contains: "max-expand-rows"},
		{config: blog, request: "/Items/1?_embed=comments", reply: `{"id":1,"comments":` + ids(1, 3) + `}`, status: 502, contains: "max-expand-rows"},
		{config: blog, request: "/Items?_embed=comments&_embed=tags", reply: `[{"id":1,"tags":[1,2]},{"id":2}]`},
	})
}

func TestRowsAreFoundWhereverTheyStand(t *testing.T) {
	fhir := as("fhir").with("key: _id, max-page-size: 2")
	const match, include = `{"resource":{"id":"1"}}`, `{"resource":{"id":"1"},"search":{"mode":"include"}}`
	run(t, []scenario{
		{config: as("aip"), request: "/Items?$first=2", reply: `{"unreachable":["x"],"books":` + ids(1, 3) + `}`, status: 502, contains: "oversize"},
		{name: "rows of text", config: as("aip"), request: "/Items?$first=2", reply: `{"gone":[],"names":["a","b","c"]}`, status: 502, contains: "oversize"},
		{name: "two arrays", config: as("aip"), request: "/Items", reply: `{"a":` + ids(1, 1) + `,"b":` + ids(1, 1) + `}`, status: 502, contains: "two arrays"},
		{name: "no rows", config: as("aip"), request: "/Items", reply: `{}`, body: `{}`},
		{name: "no object", config: as("aip"), request: "/Items", reply: `"busy"`, status: 502},
		{name: "none yet, behind a wildcard", config: config{dialect: "aip", path: "/{name}"}, request: "/Items", reply: `{"nextPageToken":"b"}`, header: nextHeader("page_size=100&page_token=b&pagegate=CURSOR")},
		{config: fhir, request: "/Items?_count=1", reply: `{"entry":[` + include + "," + match + `]}`},
		{name: "too many includes", config: fhir, request: "/Items?_count=1", reply: `{"entry":[` + strings.Repeat(include+",", 3) + match + `]}`, status: 502, contains: "max-expand-rows"},
		{name: "they stay in a page that is cut", config: fhir, request: "/Items?$first=2&$top=1", reply: `{"entry":[` + include + "," + match + `,{"resource":{"id":"2"}}]}`, body: `{"entry":[` + match + "," + include + `]}`},
		{config: as("jsonapi"), request: "/Items?$first=2&sort=n", reply: `{"data":[{"id":"1","attributes":{"n":2}},{"id":"2","attributes":{"n":1}}]}`, status: 502, contains: "order"},
		{config: as("spring"), request: "/Items?size=2", reply: `{"_embedded":{"b":[{"_links":{"self":{"href":"x"}}},{"_links":{"self":{"href":"x"}}}]}}`, status: 502, contains: "duplicate"},
		{name: "OData as a bare array", request: "/Items?$first=2", reply: ids(1, 2), body: ids(1, 2), header: nextHeader("$first=2&$after=CURSOR")},
		{name: "where $top is still a total", request: "/Items?$top=2", reply: ids(1, 2), upstream: "/Items?$top=2&$orderby=id", body: ids(1, 2), header: "Link: "},
	})
}

func TestTheNextPageIsNamedWhereClientsLook(t *testing.T) {
	const own, rows = "http://pub/Items?$first=2&$after=CURSOR", `"data":[{"id":1},{"id":2}]`
	offsets := func(more string) config {
		return described("params: {size: n, offset: o, sort: s}, rows: data, " + more)
	}
	list, hal := offsets(`next: "links[rel=next].href"`), offsets("next: _links.next.href")
	cursors := func(more string) config { return described("params: {size: n, cursor: c}, rows: data, " + more) }
	run(t, []scenario{
		{name: "a list gains it", config: list, request: "/Items?$first=2", reply: `{"links":[],` + rows + `}`, body: `{"links":[{"rel":"next","href":"` + own + `"}],` + rows + `}`, header: nextHeader("$first=2&$after=CURSOR")},
		{name: "the list is made", config: list, request: "/Items?$first=2", reply: `{` + rows + `}`, body: `{` + rows + `,"links":[{"rel":"next","href":"` + own + `"}]}`},
		{name: "a list loses it", config: list, request: "/Items?$top=2", reply: `{"links":[{"rel":"next","href":"UP/Items?o=2","also":"UP/x"},{"rel":"up"}],` + rows + `}`, body: `{"links":[{"rel":"up"}],` + rows + `}`},
		{name: "HAL loses it", config: hal, request: "/Items?$top=2", reply: `{"_links":{"next":{"href":"UP/Items?o=2"}},` + rows + `}`, body: `{"_links":{},` + rows + `}`},
		{name: "an object in JSON:API", config: as("jsonapi"), request: "/Items?$first=2", reply: `{"links":{"next":{"href":"UP/Items?p=2"}},` + rows + `}`, body: `{"links":{"next":{"href":"` + own + `"}},` + rows + `}`},
		{name: "a flag and a link share a new object", config: offsets("next: meta.next, more: meta.more").with("verify: false"), request: "/Items?$first=2", reply: `{` + rows + `}`, body: `{` + rows + `,"meta":{"more":true,"next":"` + own + `"}}`},
		{name: "a flag is lowered", config: offsets("more: more"), request: "/Items?$top=2", reply: `{"more":true,` + rows + `}`, body: `{"more":false,` + rows + `}`},
		{name: "an offset stays one", config: offsets("next: next"), request: "/Items?n=2&o=4", reply: `{"next":6,` + rows + `}`, body: `{"next":6,` + rows + `}`, header: nextHeader("n=2&$after=CURSOR")},
		{name: "a relative link is whole in the header", config: cursors("next: next"), request: "/Items?n=2", reply: `{"next":"?c=x",` + rows + `}`, body: `{"next":"?c=x&pagegate=CURSOR",` + rows + `}`, header: nextHeader("c=x&pagegate=CURSOR")},
		{name: "a cursor in a header", config: cursors("next: header:X-Next"), request: "/Items?n=2", reply: "200\nX-Next: a+b\n\n{" + rows + "}", header: nextHeader("n=2&c=a%2Bb&pagegate=CURSOR")},
		{name: "which stays", config: cursors("next: header:X-Next"), request: "/Items?n=2", reply: "200\nX-Next: a+b\n\n{" + rows + "}", header: "X-Next: a+b"},
		{name: "a link in a header", config: cursors("next: header:X-Next"), request: "/Items?n=2", reply: "200\nX-Next: UP/Items?c=x\n\n{" + rows + "}", header: "X-Next: http://pub/Items?c=x&pagegate=CURSOR"},
		{name: "a flag beats a cursor", config: cursors("next: c, more: more"), request: "/Items?n=2", reply: `{"c":"x","more":false,` + rows + `}`, body: `{"c":"x","more":false,` + rows + `}`, header: "Link: "},
		{name: "a flag without a cursor", config: cursors("next: c, more: more"), request: "/Items?n=2", reply: `{"more":true,` + rows + `}`, status: 502, contains: "rows may remain"},
		{name: "a last row without a key", config: as("stripe"), request: "/Items", reply: `{"has_more":true,"data":[{}]}`, status: 502, contains: "last row's key"},
		{name: "a cursor that a client hands back has the first page's order", config: described("params: {size: n, cursor: c, sort: s}, rows: data, next: c"), request: "/Items?c=x", reply: `{` + rows + `}`, upstream: "/Items?c=x&s=id&n=100"},
	})
}

func TestAShortPageWithAFlagGoesOn(t *testing.T) {
	feature := func(id int) string { return fmt.Sprintf(`{"attributes":{"OBJECTID":%d}}`, id) }
	g, _ := start(t, as("arcgis").with("key: OBJECTID"), replies(
		`{"features":[],"exceededTransferLimit":true}`,
		`{"features":[`+feature(3)+`],"exceededTransferLimit":true}`,
		`{"features":[`+feature(3)+","+feature(5)+`],"exceededTransferLimit":true}`,
		`{"error":{"code":498,"message":"secret"}}`))
	r := g.send("/Items?resultRecordCount=2")
	if got := r.json("features.#.attributes.OBJECTID").Raw; got != "[3,5]" || !r.json("exceededTransferLimit").Bool() {
		t.Fatalf("got %s", r.body)
	}
	// To a client that follows links, a 200 without one would be the end.
	if r = g.send(r.linked()); r.status != 502 || !strings.Contains(r.body, "498") || strings.Contains(g.logs.String(), "secret") {
		t.Errorf("an error in mid-walk is %d %s", r.status, r.body)
	}
}

func TestAnAPIThatNamesNoNextPageIsCountedOn(t *testing.T) {
	for _, c := range []struct {
		settings string
		options  standin.RESTOptions
		requests int
	}{
		{"params: {page: p, sort: s}", standin.RESTOptions{Page: "p", FirstPage: 1}, 6},
		{"params: {offset: o, sort: s}", standin.RESTOptions{Offset: "o"}, 6},
		{"params: {page: p, sort: s}, first-page: 0, total: 'header:Total'", standin.RESTOptions{Page: "p", Total: "header:Total"}, 6},
	} {
		table := tiedRows(14)
		c.options.Sort, c.options.Cap, c.options.NoLinks = "s", 4, true
		g, o := start(t, described(c.settings), standin.REST(table, c.options))
		ownClient{request: "/Items?$orderby=rank", ids: "#.id", next: byLinkHeader}.wantWhole(t, g, 4, idsOf(table, "rank", nil))
		if n := len(o.requests()); n != c.requests {
			t.Errorf("%s takes %d requests, want %d", c.settings, n, c.requests)
		}
	}
	g, _ := start(t, described("params: {page: p}"), replies(ids(1, 2)))
	if _, last, _ := (ownClient{request: "/Items", ids: "#.id", next: byLinkHeader}).walk(t, g, 2); last.status != 502 || !strings.Contains(last.body, "loop") {
		t.Errorf("an ignored page number ends with %d %s", last.status, last.body)
	}
}

func TestAClientMaySignEachLinkAnew(t *testing.T) {
	g, o := start(t, described("params: {size: n, offset: o, sort: s, volatile: [sig]}").with("verify: false"), replies(ids(1, 2), ids(3, 4)))
	link := g.send("/Items?n=2&a=1&sig=old").linked()
	for _, again := range []string{link + "&sig=new", strings.Replace(link, "old", "new", 1)} {
		if r := g.send(again); r.status != 200 || strings.Join(o.last().URL.Query()["sig"], ",") != "new" {
			t.Errorf("%s gets %d, and sends %s", again, r.status, o.last().URL)
		}
	}
	if r := g.send(strings.Replace(link, "a=1", "a=2", 1)); r.status != 400 {
		t.Errorf("another filter gets %d", r.status)
	}
}

func TestACursorIsBoundToAFilterInTheSortParameter(t *testing.T) {
	g, _ := startNamed(t, "servicenow", "", tiedRows(30))
	link := g.send("/items?$first=2&sysparm_query=status=new").linked()
	if r := g.send(strings.Replace(link, "new", "open", 1)); r.status != 400 || !strings.Contains(r.body, "another query") {
		t.Errorf("got %d %s", r.status, r.body)
	}
}

func TestLaterPagesAtAnotherPathStayChecked(t *testing.T) {
	bundle := func(rows string) string {
		return `{"link":[{"relation":"next","url":"UP/base?_getpages=x&n=1"},{"relation":"previous","url":"UP/base?_getpages=x&n=0"}],"entry":` + rows + `}`
	}
	g, o := start(t, config{dialect: "fhir", path: "/base/Patient", top: "unmatched: deny"}, replies(bundle(ids(1, 2)), bundle(ids(3, 5))))
	first := g.send("/base/Patient?_count=2")
	if got := first.json("link.1.url").Str; got != "http://pub/base/Patient?_getpages=x&n=0" {
		t.Errorf("the link back is %s", got)
	}
	if r := g.send(first.json("link.0.url").Str); r.status != 502 || !strings.Contains(r.body, "oversize") || o.last().RequestURI != "/base?_getpages=x&n=1&_count=2" {
		t.Errorf("%s gets %d %s", o.last().RequestURI, r.status, r.body)
	}
	if r := g.send("/base?_getpages=x&_count=5000"); r.status != http.StatusNotFound {
		t.Errorf("the other path itself gets %d", r.status)
	}
}

func TestMemoryGivesItsCursorToTheClientsOfATokenAPI(t *testing.T) {
	g, _ := start(t, as("aip").with("paging: memory"), replies(`{"books":`+ids(1, 5)+`}`))
	c := ownClients["aip"]
	c.request, c.ids = "/Items?page_size=SIZE&order_by=id+desc", "books.#.id"
	c.wantWhole(t, g, 2, []int64{5, 4, 3, 2, 1})
}

func TestAClientThatTakesXMLOrJSONGetsJSON(t *testing.T) {
	g, o := start(t, as("fhir"), replies(`{"resourceType":"Bundle"}`))
	g.send("/Items\nAccept: application/fhir+xml;q=1.0, application/fhir+json;q=1.0")
	if got := o.last().Header.Get("Accept"); got != "application/fhir+json;q=1.0" {
		t.Errorf("the upstream is asked for %s", got)
	}
}

func TestMemoryGathersByTheLastKeyWithoutAFlag(t *testing.T) {
	g, _ := start(t, described("params: {after: after}").with("paging: memory"), replies(ids(1, 2), ids(1, 2), ids(3, 4), ids(3, 4), ids(5, 5), ids(5, 5), `[]`))
	if r := g.send("/Items?$orderby=id+desc"); r.json("#.id").Raw != "[5,4,3,2,1]" {
		t.Errorf("got %d %s", r.status, r.body)
	}
	if r := g.send("/Items?after=3"); r.status != 400 {
		t.Errorf("a client's own key gets %d %s", r.status, r.body)
	}
}

func TestPageThatComesAgainIsALoopEvenAsTheLast(t *testing.T) {
	g, _ := start(t, described("params: {size: limit, after: after}, rows: data, more: more"),
		replies(`{"data":`+ids(1, 2)+`,"more":true}`, `{"data":`+ids(1, 2)+`,"more":false}`))
	g.tour("/Items?$first=2").wantError(http.StatusBadGateway, "loop:")
}

func TestRowThatAPositionNamesIsNotDeliveredAgain(t *testing.T) {
	inclusive := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		from, _ := strconv.Atoi(cmp.Or(r.FormValue("from"), "1"))
		size, _ := strconv.Atoi(r.FormValue("limit"))
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"data":%s,"more":%t}`, ids(from, min(from+size-1, 7)), from+size <= 7)
	})
	for _, flag := range []string{"", ", more: more"} {
		g, _ := start(t, described("params: {size: limit, after: from}, rows: data"+flag), inclusive)
		for size := 2; size <= 8; size++ {
			g.tour(fmt.Sprint("/Items?$first=", size)).wantRows(idRange(1, 7), size)
		}
		g.tour("/Items?$first=3&$top=4").wantRows(idRange(1, 4), 3)
		g.tour("/Items?$first=3&from=3").wantRows(idRange(3, 7), 3) // a client's own position is its own affair
	}
}
