//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"strings"
)

// site is what a rules file says above its routes.
type site struct {
	name, settings, limits string
	prefix, basePath       string
}

var sites = []site{
	{name: "plain"},
	{name: "base path", basePath: "/svc/v1", settings: "trusted-proxies: [127.0.0.1]"},
	{name: "public prefix", prefix: "/data", settings: "public-url: https://api.test/data"},
	{name: "prefix and base path", prefix: "/data", basePath: "/svc", settings: "public-url: https://api.test/data"},
	{name: "deny", settings: "unmatched: deny\npassthrough: [/graphql, /static/*]", limits: "max-batch-parts: 4, max-request-bytes: 1500, max-depth: 8"},
	{name: "observe", basePath: "/svc", settings: "unmatched: deny\ndefaults: {mode: observe}"},
	{name: "rewrite and report", settings: "defaults: {on-invalid-size: rewrite, on-violation: report, max-page-size: 50}"},
}

// api is a kind of upstream: its settings, and how it spells a page and a position.
type api struct {
	name, dialect, settings string
	pagers                  string
	// The envelope's format takes the rows, and then the members for the link and the total.
	envelope, next, total string
	position              string // the parameter in its own links
	size, sort            string // a REST API's own parameters
	bare                  bool   // it gives a position in place of a link
}

const (
	valueEnvelope = `{"value":[%s]%s}`
	odataEnvelope = `{"@odata.context":"{root}/$metadata#Items","value":[%s]%s}`
	dataEnvelope  = `{"data":[%s]%s}`
	arrayEnvelope = `[%s]%.0s`
)

var apis = []*api{
	{name: "dab", dialect: "dab", pagers: "upstream keyset memory", envelope: valueEnvelope, next: "nextLink", position: "$after"},
	{
		name: "odata", dialect: "odata", pagers: "upstream offset keyset memory",
		envelope: odataEnvelope, next: "@odata.nextLink", total: "@odata.count", position: "$skiptoken",
	},
	{
		name: "skipping", dialect: "odata", pagers: "upstream offset keyset",
		envelope: odataEnvelope, next: "@nextLink", total: "@count", position: "$skip",
	},
	{
		name: "v2", dialect: "odata-v2", pagers: "upstream offset keyset memory",
		envelope: `{"d":{"results":[%s]%s}}`, next: "__next", total: "__count", position: "$skiptoken",
	},
	{
		name: "crm", dialect: "dataverse", pagers: "upstream keyset memory",
		envelope: odataEnvelope, next: "@odata.nextLink", total: "@odata.count", position: "$skiptoken",
	},
	{
		name: "django", dialect: "rest", pagers: "upstream offset memory",
		settings: "params: {size: limit, offset: offset, sort: sort}, sort-style: prefix, rows: data, next: next, total: count",
		envelope: dataEnvelope, next: "next", total: "count", position: "offset", size: "limit", sort: "sort=-price",
	},
	{
		name: "spring", dialect: "rest", pagers: "upstream offset",
		settings: "params: {size: size, page: page, sort: sort}, first-page: 0, sort-style: repeated, rows: data, next: next, total: count",
		envelope: dataEnvelope, next: "next", total: "count", position: "page", size: "size", sort: "sort=price,desc",
	},
	{
		name: "blog", dialect: "rest", pagers: "upstream offset memory",
		settings: "params: {size: _limit, offset: _start, sort: _sort, direction: _order, forbid: [_end]}, sort-style: paired, total: 'header:X-Total-Count'",
		envelope: arrayEnvelope, position: "_start", size: "_limit", sort: "_sort=price&_order=desc",
	},
	{
		name: "feed", dialect: "rest", pagers: "upstream",
		settings: "params: {size: limit, cursor: cursor, sort: sort}, sort-style: dotted, rows: data",
		envelope: dataEnvelope, position: "cursor", size: "limit", sort: "sort=price.desc",
	},
	{
		name: "tokens", dialect: "rest", pagers: "upstream", settings: "params: {cursor: cursor}, rows: data, next: next",
		envelope: dataEnvelope, next: "next", position: "cursor", bare: true,
	},
	{
		name: "numbers", dialect: "rest", pagers: "upstream offset", settings: "params: {size: size, page: page, sort: sort}, rows: data, next: next",
		envelope: dataEnvelope, next: "next", position: "page", size: "size", sort: "sort=price%20desc", bare: true,
	},
	{name: "legacy", dialect: "rest", pagers: "memory", envelope: arrayEnvelope, position: "page"},
}

func (a *api) isOData() bool { return a.dialect != "dab" && a.dialect != "rest" }

type drawnRoute struct {
	api         *api
	yaml        string
	path        string // of a collection on it
	paging      string
	wildcard    bool
	defaultSize int
	nullsLast   bool
}

const routeMaximum = 8

// drawRoutes gives each pager of each API a few routes with settings of their own.
func drawRoutes(d dice) (routes []*drawnRoute) {
	for _, a := range apis {
		variants := 5
		if a.dialect == "rest" {
			variants = 3
		}
		for paging := range strings.FieldsSeq(strings.Repeat(a.pagers+" ", variants)) {
			routes = append(routes, drawRoute(d, a, paging, fmt.Sprintf("/%s/r%d", a.name, len(routes))))
		}
	}
	return routes
}

func drawRoute(d dice, a *api, paging, path string) *drawnRoute {
	r := &drawnRoute{api: a, path: path, paging: paging, wildcard: d.percent(20), defaultSize: 2 + d.IntN(3)}
	if r.wildcard {
		r.path, path = path+"/Items", path+d.oneOf("/{entity}", "/{path...}")
	}
	key := "key: " + d.oneOf("id", "id", "id", "id", "code", "[shelf, id]")
	types := "types: {id: int, code: string, shelf: int, price: decimal, sold: bool, at: datetime, _owner_value: guid}"
	nulls := d.maybe(70, "nulls: first", "nulls: last")
	r.nullsLast = nulls == "nulls: last"
	tiebreaker := ""
	if paging == "upstream" || paging == "offset" {
		key, types, tiebreaker = d.maybe(90, key), d.maybe(50, types), d.maybe(10, "tiebreaker: false")
	}
	r.yaml = "{" + strings.Join(nonEmpty(
		fmt.Sprintf("path: %q, upstream: %s, paging: %s, default-page-size: %d, max-page-size: %d", path, a.name, paging, r.defaultSize, routeMaximum),
		key, types, nulls, tiebreaker,
		d.maybe(80, "not-null: [code, shelf, sold, at]", "not-null: [shelf, sold, at]", "not-null: [price, sold]"),
		d.maybe(18, "mode: observe", "mode: observe", "mode: enforce"),
		d.maybe(45, "on-invalid-size: rewrite", "on-invalid-size: rewrite", "on-invalid-size: reject"),
		d.maybe(45, "on-violation: report", "on-violation: block", "on-violation: {overlap: block, oversize: report}",
			"on-violation: {loop: report, malformed: report, too-large: report}", "on-violation: {missing-key: block, order: report, duplicate: report}"),
		d.maybe(15, "max-offset: 6"), d.maybe(12, "sortable: [price, sold]"), d.maybe(12, "max-sort-terms: 1"),
		d.maybe(30, "max-expand-rows: 2"), d.maybe(15, "max-response-bytes: 2KiB"),
	), ", ") + "}"
	return r
}

func (s site) rules(origin string, routes []*drawnRoute) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\nlimits: {drain-delay: 1ms, %s}\nupstreams:\n", s.settings, s.limits)
	for _, a := range apis {
		fmt.Fprintf(&b, "  %s: {url: %q, dialect: %s, aliases: [alias.test], %s}\n",
			a.name, origin+s.basePath, a.dialect, cmp.Or(a.settings, "timeout: 20s"))
	}
	b.WriteString("routes:\n  - {path: /odata/export, upstream: odata, paging: none}\n")
	for _, r := range routes {
		fmt.Fprintf(&b, "  - %s\n", r.yaml)
	}
	return b.String()
}
