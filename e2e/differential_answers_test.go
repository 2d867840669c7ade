//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"html"
	"path"
	"slices"
	"strconv"
	"strings"
)

const jsonType = "Content-Type: application/json"

// drawnRow is a row's id, from which its other columns follow.
type drawnRow int

// column is a value as a number that sorts like it. A price of 0 stands for null.
func (r drawnRow) column(name string) int {
	switch n := int(r); name {
	case "price":
		return n * 7 % 5
	case "sold":
		return n % 2
	case "shelf":
		return n / 6
	case "at":
		return 1 + n%4
	default:
		return n
	}
}

func drawRows(n int, order string, nullsLast bool) []drawnRow {
	rows := make([]drawnRow, n)
	for i := range rows {
		rows[i] = drawnRow(i + 1)
	}
	for _, term := range slices.Backward(strings.Split(order, ",")) {
		name, desc := strings.CutSuffix(term, " desc")
		rank := func(r drawnRow) int {
			if name == "price" && nullsLast {
				return cmp.Or(r.column(name), 99)
			}
			return r.column(name)
		}
		slices.SortStableFunc(rows, func(a, b drawnRow) int {
			if desc {
				a, b = b, a
			}
			return rank(a) - rank(b)
		})
	}
	return rows
}

// spell writes a row as JSON or as an Atom entry, with the page's fault if that lies in its rows.
func (r drawnRow) spell(atom bool, fault, nested string) string {
	price := "null"
	if n := r.column("price"); n > 0 {
		price = fmt.Sprintf("%d.5", n)
	}
	columns := [][3]string{
		{"id", "Int32", fmt.Sprint(int(r))}, {"price", "Decimal", price}, {"code", "String", fmt.Sprintf(`"c'%02d"`, r)},
		{"shelf", "Int32", fmt.Sprint(r.column("shelf"))}, {"sold", "Boolean", fmt.Sprint(r.column("sold") == 1)},
		{"at", "DateTime", fmt.Sprintf(`"2024-01-0%dT00:00:00Z"`, r.column("at"))},
	}
	switch fault {
	case "no key":
		columns = append(columns[1:2], columns[3:]...)
	case "no price":
		columns = slices.Delete(columns, 1, 2)
	case "odd values":
		columns[0][2], columns[1][2] = fmt.Sprintf("%d.0", r), `"cheap"`
	case "long":
		columns[2][2] = fmt.Sprintf(`"c%02d%s"`, r, strings.Repeat("x", 700))
	}
	var members []string
	for _, column := range columns {
		switch name, typ, value := column[0], column[1], column[2]; {
		case !atom:
			members = append(members, fmt.Sprintf("%q:%s", name, value))
		case value == "null":
			members = append(members, fmt.Sprintf(`<d:%s m:null="true"/>`, name))
		default:
			members = append(members, fmt.Sprintf(`<d:%s m:type="Edm.%s">%s</d:%[1]s>`, name, typ, strings.Trim(value, `"`)))
		}
	}
	if atom {
		return `<entry><content type="application/xml"><m:properties>` + strings.Join(members, "") + "</m:properties></content></entry>"
	}
	return "{" + strings.Join(members, ",") + nested + "}"
}

var pageFaults = []string{
	"short", "empty", "empty", "oversize", "duplicate", "reversed", "overlap", "stuck", "no key", "no price", "odd values", "long",
	"no link", "wrong total", "null rows", "truncated", "rows twice",
}

// drawAnswer is the upstream's answer to a walk's next request: mostly a sound page.
func (c *comparison) drawAnswer(w *drawnWalk) message {
	if w.route.wildcard && c.percent(15) || c.percent(5) {
		return c.drawNoPage(w.route)
	}
	fault := cmp.Or(c.maybe(20, pageFaults...), w.habit)
	rows := w.cut(fault)
	link, total := "", ""
	if (w.linking || fault == "empty") && (w.offset < len(w.rows) || c.percent(5)) && fault != "no link" {
		link = c.drawLink(w, fault)
	}
	switch {
	case fault == "wrong total":
		total = c.oneOf("0", "1", "99", "-1", `"many"`)
	case w.counts || fault == "null rows":
		total = strconv.Itoa(len(w.rows))
	}
	nested := ""
	if strings.Contains(w.request.target, "$expand") {
		nested = c.drawNested()
	}
	spelt := make([]string, len(rows))
	for i, row := range rows {
		spelt[i] = row.spell(w.atom, fault, nested)
	}
	m := c.envelop(w, spelt, link, total)
	switch fault {
	case "null rows":
		m.body = strings.Replace(m.body, "[]", "null", 1)
	case "truncated":
		m.body = m.body[:c.IntN(len(m.body))]
	case "rows twice":
		m.body = strings.Replace(m.body, "]", `],"value":[],"data":[],"results":[]`, 1)
	}
	return c.finishAnswer(w.route, m)
}

// cut returns the rows of the next page, and moves the walk past them.
func (w *drawnWalk) cut(fault string) []drawnRow {
	from, size := w.offset, w.size
	if w.route.paging == "memory" {
		from, size = 0, len(w.rows)
	}
	switch fault {
	case "short":
		size /= 2
	case "empty", "null rows":
		size = 0
	case "oversize":
		size += 1 + 8*(w.offset%2)
	case "overlap":
		from = max(from-1, 0)
	}
	from = min(from, len(w.rows))
	rows := slices.Clone(w.rows[from:min(from+size, len(w.rows))])
	switch {
	case fault == "stuck":
		return rows
	case fault == "reversed":
		slices.Reverse(rows)
	case fault == "duplicate" && len(rows) > 1:
		rows[len(rows)/2] = rows[len(rows)/2-1]
	}
	w.offset = from + len(rows)
	return rows
}

func (d dice) drawNested() string {
	return `,"lines":[{"n":1}` + strings.Repeat(`,{"n":2}`, pick(d, 0, 0, 1, 2, 9)) + "]" + d.maybe(40, `,"lines@odata.nextLink":"{root}/Lines?$skip=2"`)
}

// drawLink is the upstream's own link, in one of the ways in which servers write them.
func (c *comparison) drawLink(w *drawnWalk, fault string) string {
	a, position := w.route.api, w.offset
	if a.position == "page" {
		position = w.offset/max(w.size, 1) + 1
	}
	if fault == "empty" {
		position += c.IntN(3)
	}
	if a.bare && c.percent(85) {
		return c.maybe(10, "t/") + strconv.Itoa(position)
	}
	params := []string{fmt.Sprint(a.position, "=", position)}
	if c.percent(80) {
		params = append(slices.Clone(w.kept), params...)
	}
	params = nonEmpty(append(params, c.maybe(30, fmt.Sprint(cmp.Or(a.size, "$top"), "=", w.size)), c.maybe(8, "$skip=2", "$skip=9"), c.maybe(4, oddParams...))...)
	start := "{base}" + w.route.path
	if c.percent(30) {
		own := c.site.basePath + w.route.path
		start = c.oneOf("", path.Base(own), "../"+path.Base(own), own, "http://alias.test"+own, "https://unknown.test"+own, "http://"+clientHost+own,
			"http://gateway.test/outer"+w.route.path, "https://api.test"+c.site.prefix+w.route.path, "{base}/elsewhere", "http://unknown.test")
	}
	return start + "?" + strings.Join(params, "&") + c.maybe(2, "#end")
}

const atomFeed = `<feed xmlns="http://www.w3.org/2005/Atom" xml:base="{root}/" ` +
	`xmlns:m="http://schemas.microsoft.com/ado/2007/08/dataservices/metadata" xmlns:d="http://schemas.microsoft.com/ado/2007/08/dataservices">`

func (d dice) envelop(w *drawnWalk, rows []string, link, total string) message {
	a, m := w.route.api, message{start: "200 OK", header: []string{jsonType}}
	if w.atom {
		m.header, m.body = []string{"Content-Type: application/atom+xml"}, atomFeed
		if total != "" {
			m.body += "<m:count>" + total + "</m:count>"
		}
		if m.body += strings.Join(rows, ""); link != "" {
			m.body += `<link rel="next" href="` + html.EscapeString(link) + `"/>`
		}
		m.body += "</feed>"
		return m
	}
	members := ""
	switch {
	case total == "":
	case a.total == "":
		m.header = append(m.header, "X-Total-Count: "+d.maybe(20, "0-2/")+total)
	default:
		members += fmt.Sprintf(",%q:%s", a.total, total)
	}
	switch {
	case link != "" && a.next == "":
		m.header = append(m.header, "Link: <"+link+`>; rel="next"`)
	case link != "":
		members += fmt.Sprintf(",%q:%q", a.next, link)
	case a.next != "":
		members += d.maybe(15, fmt.Sprintf(",%q:null", a.next), `,"@odata.deltaLink":"{base}{path}?$deltatoken=d2"`)
	}
	m.body = fmt.Sprintf(a.envelope, strings.Join(rows, ","), members)
	if d.percent(3) {
		m.start = "206 Partial Content"
	}
	return m
}

// drawNoPage is an entity, an error, a redirect or the like.
func (c *comparison) drawNoPage(route *drawnRoute) message {
	entity := `{"@odata.context":"{root}/$metadata#Items/$entity","id":1` + c.drawNested() + c.maybe(20, `,"value":[1]`) + "}"
	location := "Location: " + c.oneOf("{base}{path}/?"+echoQuery, "{base}{path}(1)", "http://alias.test{path}", "https://login.test{path}?"+echoQuery, "next")
	return c.finishAnswer(route, pick(c.dice,
		message{"200 OK", []string{jsonType, "OData-Version: 4.0"}, entity},
		message{"200 OK", []string{jsonType}, entity},
		message{"201 Created", []string{jsonType, location}, entity},
		message{"200 OK", []string{jsonType}, `{"@odata.context":"{root}/$metadata","value":[{"name":"Items"}],"@odata.nextLink":"{root}/x?a=1"}`},
		message{"200 OK", []string{jsonType}, c.oneOf("", "{}", "17", `{"error":"busy"}`, `{"value":[[[[[[[[[[1]]]]]]]]]]}`, `{"id":`)},
		message{"200 OK", []string{"Content-Type: " + c.oneOf("text/html", "text/csv", "image/png", "text/event-stream")}, strings.Repeat("<p>id</p>", pick(c.dice, 1, 300))},
		message{c.oneOf("301 Moved Permanently", "307 Temporary Redirect"), []string{location}, ""},
		message{c.oneOf("400 Bad Request", "404 Not Found", "429 Too Many Requests", "500 Internal Server Error", "304 Not Modified"), []string{jsonType}, `{"error":{}}`},
	))
}

// finishAnswer adds headers that need work, and fills in the upstream's own URLs.
func (c *comparison) finishAnswer(route *drawnRoute, m message) message {
	for c.percent(25) {
		m.header = append(m.header, c.oneOf(`ETag: "v1"`, `ETag: W/"v1"`, "Content-Digest: sha-256=:AAAA:", "Set-Cookie: a=1", "Keep-Alive: timeout=5",
			"Connection: X-Hop", "X-Hop: 1", "X-Request-Id: theirs", "Content-Location: {base}{path}", "OData-EntityId: http://unknown.test{path}(1)",
			`Link: <{base}{path}?page=1>; rel="first", <https://docs.test/>; rel="help"`, `Link: <{base}{path}?page=77>; rel="next"`))
	}
	base := c.upstream.origin + c.site.basePath
	urls := strings.NewReplacer("{base}", base, "{root}", base+"/"+route.api.name, "{path}", route.path)
	for i, field := range m.header {
		m.header[i] = urls.Replace(field)
	}
	m.body = urls.Replace(m.body)
	return m
}
