package rules

import (
	"strings"
	"testing"

	"pagegate/internal/request/policy"
)

// wantMatches takes the paths, apart by spaces, for each outcome.
func wantMatches(t *testing.T, text string, outcomes map[string]string) {
	t.Helper()
	r := mustParse(t, text)
	for want, paths := range outcomes {
		for path := range strings.FieldsSeq(paths) {
			m := r.Match(path)
			got := [...]string{
				policy.Unrouted: "passes to " + m.Upstream.Name, policy.Collection: "rows", policy.Member: "member", policy.Batch: "batch",
				policy.GraphQLAPI: "graphql", policy.Denied: "denied", policy.Refused: "refused",
			}[m.Target]
			if m.Route != nil {
				got += " of " + m.Route.Name
			}
			if got != want {
				t.Errorf("%s: %s, want %s", path, got, want)
			}
		}
	}
}

func TestMostSpecificRouteWinsInAnySpelling(t *testing.T) {
	wantMatches(t, file("dialect: odata", "name: any, path: '/svc/{set}'", "name: items, path: /svc/Items",
		"name: lines, path: '/svc/Orders({id})/lines'", "name: notes, path: '/svc/{set}/notes'"), map[string]string{
		"rows of items": `/svc/Items /SVC/itemS/ //svc///Items /svc/%49tems /svc/%2549tems /svc%2FItems /svc\Items /svc;a/Items;b=c /svc/Items() /svc/Items%28%29
			/svc/Items/Shop.Rare /svc/Items/$ref /svc/Items/$query /svc/Items/$filter(@f) /svc/Items/$filter(a/b) /svc/Items(%20) /svc/Items. /svc/Items.json /svc/Items%00x /svc/Item%C5%BF`,
		"member of items": `/svc/Items(1) /svc/items('a;b%2Fc') /svc/Items/7 /svc/Items/$count /svc/Items/%24count /svc/Items(1)/$value /svc/Items(1)/Shop.Act`,
		"rows of lines":   `/svc/Orders(1)/lines /svc/orders('a%2Fb')/LINES/ /svc/Orders/1/lines /svc/Orders(1)/Shop.Rush/lines`,
		"member of lines": `/svc/Orders(1)/lines(2) /svc/Orders(1)/lines/$count`,
		"rows of notes":   `/svc/Items/notes /svc/Other(1)/notes`,
		"rows of any":     `/svc/Other /svc/Other() /svc/Itemsx`,
		"member of any":   `/svc/Other(1) /svc/Other/$count /svc/openapi`,
		"passes to up":    `/ /svc /svc/$metadata /svc/Items(1)/Owner /Items`,
		"batch":           `/svc/$batch /svc/%24BATCH/ /svc%2F$batch`,
		"refused":         `/svc/./Items /svc/a/../Items /svc/%2e%2e/x /svc/..;/x /svc/Items('%2F..%2F') /svc/$all`,
	})
}

func TestDenyLeavesRoutesAndServiceDocuments(t *testing.T) {
	wantMatches(t, file("dialect: odata", "name: items, path: /svc/Items", "name: mine, path: /svc/Me/orders")+"unmatched: deny\npassthrough: [/health, /static/*]", map[string]string{
		"passes to up":    `/svc /svc/ /svc/$metadata /health /static/a/b`,
		"member of items": `/svc/Items(1) /svc/Items/$count`,
		"batch":           `/svc/$batch`,
		"denied":          `/svc/Other /svc/Me /svc/Items(1)/lines /svc/Items/1/lines /health/x /healthy /other/$metadata /other/$batch /svc/$all /svc/$entity`,
	})
}

func TestDABPathsAndSideDoors(t *testing.T) {
	wantMatches(t, `
upstreams: {old: {url: 'http://old', dialect: odata}, dab: {url: 'http://dab', dialect: dab}}
routes:
  - {name: books, path: /api/books, upstream: dab, key: id}
  - {name: items, path: /odata/Items, upstream: old}`, map[string]string{
		"rows of books":   `/api/books /apibooks /api//books/`,
		"member of books": `/api/books/id/1 /apibooks/id/1`,
		"passes to dab":   `/api/openapi /api/books/1`,
		"passes to old":   `/odata/$metadata /`,
		"graphql":         `/graphql /GRAPHQL/x /graphql%2F`,
		"refused":         `/mcp /mcp/sse`,
	})
}

func TestOneRuleForEveryCollectionTellsThemFromTheRest(t *testing.T) {
	all := func(dialect string) string {
		return file("dialect: "+dialect, "name: all, path: '/{path...}', key: id")
	}
	wantMatches(t, all("odata"), map[string]string{
		"rows of all":   `/Items /a/b/Items /Orders(1)/lines /Shop.svc/Items/Shop.Rare`,
		"member of all": `/Items(1) /Items('a%2Fb') /Items/7 /Items/$count /favicon.ico`,
		"passes to up":  `/ /odata /api/data/v9.2/ /Shop.svc /$metadata /odata/$metadata`,
		"batch":         `/$batch /odata/$batch`,
	})
	wantMatches(t, all("dab"), map[string]string{
		"rows of all": `/api/books`, "member of all": `/api/books/id/abc /api/openapi`, "graphql": `/graphql`,
	})
}
