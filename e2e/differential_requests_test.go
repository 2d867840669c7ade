//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
)

// drawnWalk is a client's next request, and what a sound upstream would answer.
type drawnWalk struct {
	route   *drawnRoute
	request request
	kept    []string // the parameters that the upstream's links repeat

	rows         []drawnRow
	size, offset int
	atom, counts bool
	linking      bool   // the upstream gives links even where pagegate pages
	habit        string // a fault of every page
}

var orders = []string{
	"", "", "", "id", "id desc", "price", "price desc", "price desc", "code", "sold,price desc", "sold desc",
	"at desc,id", "shelf,code desc", "price,id desc",
}

func (c *comparison) drawWalk(route *drawnRoute) *drawnWalk {
	a := route.api
	w := &drawnWalk{
		route: route, size: route.defaultSize, counts: c.percent(35), linking: route.paging == "upstream" || c.percent(12),
		atom:  a.isOData() && a.dialect != "dataverse" && c.percent(15),
		habit: c.maybe(10, "stuck", "stuck", "empty", "no key", "no price"),
	}
	order := c.oneOf(orders...)
	switch {
	case a.sort != "" && c.percent(25):
		order, w.kept = "price desc", []string{a.sort}
	case a.dialect == "rest" && a.sort == "" && route.paging != "memory" && c.percent(90):
		order = ""
	case order != "":
		w.kept = []string{"$orderby=" + strings.ReplaceAll(order, " ", c.oneOf("%20", "+"))}
	}
	w.rows = drawRows(c.IntN(22), order, route.nullsLast)
	w.kept = append(w.kept, nonEmpty(
		c.maybe(20, "$filter=price%20gt%201", "$filter=a+eq+1+or+b+eq+'x)'", "colour=red"),
		c.maybe(15, "$select=code", "$select=id,price", "$select=*", "$select=ID,sold"),
		c.maybe(8, "$expand=lines", "$expand=lines($top=2)"),
	)...)
	params, header := c.drawSize(w)
	params = append(params, w.kept...)
	if w.counts && c.percent(70) {
		params = append(params, c.oneOf("$count=true", "$count=true", "$inlinecount=allpages"))
	}
	if c.percent(12) {
		w.offset = c.IntN(9)
		params = append(params, fmt.Sprint(c.oneOf("$skip", a.position), "=", w.offset))
	}
	if a.dialect == "dataverse" && c.percent(25) {
		params = nonEmpty("fetchXml="+url.QueryEscape(c.drawFetchXML()), c.maybe(20, params...))
	}
	for odds := 25; c.percent(odds); odds = 40 {
		params = append(params, c.oneOf(oddParams...))
	}
	for c.percent(15) {
		header = append(header, c.oneOf(oddHeaders...))
	}
	c.Shuffle(len(params), func(i, j int) { params[i], params[j] = params[j], params[i] })
	target := c.maybe(80, c.site.prefix) + c.drawPath(route.path) + "?" + strings.Join(params, "&")
	w.request = request{method: http.MethodGet, target: strings.TrimSuffix(target, "?"), header: header}
	return w
}

// drawSize asks for a size in one or several of the ways, and notes what will most likely come of it.
func (c *comparison) drawSize(w *drawnWalk) (params, header []string) {
	params = []string{"x=1"}
	if c.percent(15) {
		top := pick(c.dice, 0, 1, 3, 5, 8, 9, 13)
		params, w.size = append(params, fmt.Sprint("$top=", top)), min(top, routeMaximum)
	}
	if c.percent(45) {
		size := pick(c.dice, 1, 2, 2, 3, 3, 4, 5, 8, -1, 9)
		name := c.oneOf(nonEmpty("$first", "$first", "%24FIRST", w.route.api.size, w.route.api.size)...)
		if params, w.size = append(params, fmt.Sprint(name, "=", size)), min(size, routeMaximum); size < 0 {
			w.size = routeMaximum
		}
	}
	if c.percent(15) {
		size := pick(c.dice, 1, 2, 3, 50)
		header, w.size = []string{fmt.Sprint("Prefer: ", c.oneOf("odata.", "", "return=minimal, odata."), "maxpagesize=", size)}, min(w.size, size)
	}
	if c.percent(90) && len(params) > 1 {
		params = params[1:]
	}
	return params, header
}

func (c *comparison) drawPath(collection string) string {
	switch n := c.IntN(100); {
	case n < 3:
		return strings.ToUpper(collection)
	case n < 7:
		return collection + c.oneOf("/", "()", ";v=1", ".json", "/Shop.Special")
	case n < 13:
		return collection + c.oneOf("(1)", "(1)", "/id/1", "/7", "/$count", "(1)/lines", "/$ref", "/../x")
	}
	return collection
}

var oddParams = strings.Fields(`
	$first=0 $first=-2 $first= $first=abc $first=1.5 $first=99999999999999999999 $first=2 first=2 limit=0 size=99 _end=9
	$top=-1 $top=x $top=0 $top=2 $top=20 top=3 $TOP=4 $skip=-1 $skip=x $skip=0 $skip=7 skip=2 $SKIP=1 page=0 page=2 page=x offset=3
	$after= $after=junk pagegate= pagegate=junk $skiptoken=abc $skiptoken= skiptoken=4 cursor=abc $deltatoken=d1 !deltatoken=d1
	$orderby= $orderby=, $orderby=price%20sideways $orderby=length(code) $orderby=Owner/id $orderby=_owner_value $orderby=unknown
	$orderby=@p&@p=price $orderby=price,sold,at orderby=price $OrderBy=id $orderby=price%20nulls%20last sort=code SORT=id _order=asc sort=,
	$filter=(a $filter=a)%20or%20(b $filter= filter=a%20eq%201 $search=blue $compute=a%20as%20b @v=1 $select= $select=( $select=Owner
	$apply=groupby((shelf),aggregate(price%20with%20sum%20as%20total)) $apply=filter(sold) $apply=orderby(price%20desc) $apply=groupby((price))
	$apply=aggregate($count%20as%20n) $apply=groupby(( $apply=custom(1) $count=true $count=false
	$expand=lines $expand=lines($top=99) $expand=lines($top=@n)&@n=1 $expand=lines( $expand=*
	$format=json $format=atom $format=xml $format=csv sql=select%201 savedQuery=1 userQuery=2 fetchXml=%3Cfetch
	& = a=%zz a=b,c a="b" _method=GET`)

var oddHeaders = []string{
	"Prefer: odata.maxpagesize=0", "Prefer: odata.maxpagesize=x", "Prefer: odata.track-changes", "Prefer: respond-async, wait=5",
	"Prefer: omit-values=nulls", `Prefer: odata.include-annotations="*"`, "Range: bytes=0-9", "Range: items=0-9", `If-Range: "v1"`,
	"Accept-Encoding: gzip", "Accept-Encoding: gzip, compress;q=0.5, *", "Accept: application/json", "Authorization: Bearer t", "Cookie: a=1",
	"X-Forwarded-Host: edge.test", "X-Forwarded-Prefix: /edge", "X-Forwarded-For: 192.0.2.1", "Forwarded: proto=https;host=edge.test",
	"X-Request-Id: mine", "Connection: X-Hop", "X-Hop: 1", "X-Original-URL: /other", "Connection: upgrade", "Upgrade: websocket", "Connection: close",
}

func (d dice) drawFetchXML() string {
	attributes := nonEmpty("fetch",
		d.maybe(50, `count="3"`, `count="3"`, `count="0"`, `count="99"`, `count="-1"`), d.maybe(20, `top="2"`, `top="99"`),
		d.maybe(40, `page="1"`, `page="2"`, `page="9"`, `page="x"`), d.maybe(20, `distinct="true"`, `aggregate="true"`))
	return "<" + strings.Join(attributes, " ") + `><entity name="item"><attribute name="code"/>` +
		d.maybe(50, `<order attribute="price" descending="true"/>`, `<order attribute="id"/>`, `<order attribute="at"/><order attribute="code"/>`) +
		d.maybe(20, `<link-entity name="line" alias="l"><order attribute="n"/></link-entity>`) + "</entity>" + d.maybe(95, "</fetch>")
}

// follow aims a walk at a link, which a careless client may spoil.
func (c *comparison) follow(w *drawnWalk, link string) {
	link, _, _ = strings.Cut(link, "#")
	before, _, _ := strings.Cut(w.request.target, "?")
	switch _, rest, absolute := strings.Cut(link, "://"); {
	case absolute:
		link = rest[max(strings.IndexByte(rest, '/'), 0):]
	case strings.HasPrefix(link, "?"):
		link = before + link
	case !strings.HasPrefix(link, "/"):
		link = path.Dir(before) + "/" + link
	}
	switch n := c.IntN(100); {
	case n < 5:
		link += "&" + c.oneOf(oddParams...)
	case n < 8:
		w.size = 1 + c.IntN(4)
		link = strings.NewReplacer("$first=", "was=", "size=", "was=").Replace(link) + "&$first=" + strconv.Itoa(w.size)
	case n < 9:
		link = link[:len(link)-1]
	case n < 11:
		link = strings.Replace(link, w.route.path, pick(c.dice, c.routes...).path, 1)
	case n < 13:
		link, _, _ = strings.Cut(link, "&pagegate=")
	case n < 20:
		w.request.header = nil
	}
	w.request.target = link
}

// dress sometimes sends a read as something other than a GET.
func (d dice) dress(r request) request {
	r.header = slices.Clone(r.header)
	collection, query, _ := strings.Cut(r.target, "?")
	switch n := d.IntN(100); {
	case n < 2:
		r.method = http.MethodHead
	case n < 7:
		r.method, r.target, r.body = http.MethodPost, collection+"/$query"+d.maybe(10, "?$first=2"), query
		r.header = append(r.header, "Content-Type: "+d.oneOf("text/plain", "text/plain", "text/plain", "application/x-www-form-urlencoded", "application/json"))
	case n < 9:
		r.method, r.body = http.MethodPost, d.maybe(20, "a=1")
		r.header = append(r.header, d.oneOf("X-HTTP-Method-Override: GET", "X-HTTP-Method: get", "X-Method-Override: HEAD"))
	case n < 10:
		r.method, r.target = d.oneOf("POST", "POST", "QUERY"), collection+"?_method=GET&"+query
	}
	return r
}

// tryOther sends what is no read of a collection.
func (c *comparison) tryOther(route *drawnRoute) {
	root := path.Join("/", route.api.name)
	r := request{
		method: c.oneOf("GET", "GET", "GET", "POST", "PATCH", "DELETE", "OPTIONS"),
		target: c.site.prefix + c.oneOf(route.path, route.path+"(1)", route.path+"(1)?$expand=lines", route.path+"/$query", root+"/$metadata", root+"/",
			root+"/other", root+"/$all", root+"/$batch", "/odata/export", "/static/a.css", "/mcp", "/a/./b", "/a#b"),
	}
	if r.method != http.MethodGet {
		r.header, r.body = nonEmpty("Content-Type: application/json", c.maybe(10, "Content-Encoding: gzip")), c.maybe(80, `{"code":"new"}`)
	}
	if c.percent(3) {
		c.explain(route.yaml, r)
	}
	c.exchange(route.yaml, r, c.encode(c.drawNoPage(route)))
}

func (c *comparison) tryGraphQL() {
	field := path.Base(pick(c.dice, c.routes[:15]...).path)
	first := c.maybe(80, "(first: 3)", "(first: 0)", "(first: -1)", "(first: 99)", "(first: $n)")
	query := fmt.Sprintf("query($n: Int = 9) { %s%s { items { id %s } } %s", field, first, c.maybe(40, "lines(first: 7) { items { n } }"), c.maybe(95, "}"))
	r := request{method: http.MethodGet, target: "/graphql?query=" + url.QueryEscape(query)}
	if c.percent(5) {
		c.explain("GraphQL", r)
	}
	if c.percent(70) {
		body := fmt.Sprintf(`{"query":%q%s}`, query, c.maybe(40, `,"variables":{"n":2}`, `,"variables":{"n":500}`))
		r = request{http.MethodPost, "/graphql", []string{"Content-Type: application/json"}, body}
	}
	if c.percent(4) {
		r.header = append(r.header, "Connection: upgrade", "Upgrade: websocket")
	}
	c.exchange("GraphQL", r, c.encode(message{"200 OK", []string{jsonType}, `{"data":{}}`}))
}
