package proxy

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"testing"

	"pagegate/internal/testonly/standin"
)

func TestReadWithoutASizeGetsTheWholeCollectionOrA400(t *testing.T) {
	const whole = "on-missing-size: whole, max-page-size: 230"
	for name, test := range map[string]struct {
		config
		serve func(*standin.Table) http.Handler
	}{
		"offset":       {config{}, plainOData},
		"keyset":       {config{route: keyset}, plainOData},
		"memory":       {config{route: "paging: memory"}, plainOData},
		"dab":          {dab, standin.DAB},
		"a silent cap": {restByOffset, func(table *standin.Table) http.Handler { return restAPI(table, standin.RESTOptions{Cap: 100}) }},
	} {
		t.Run(name, func(t *testing.T) {
			table := numbered(229)
			g, _ := start(t, test.with(whole), test.serve(table))
			for rows := 229; rows <= 230; rows++ {
				walk := g.tour("/Items")
				if walk.wantRows(idRange(1, rows), rows); len(walk.pages) > 1 || walk.last().notices() != "" {
					t.Errorf("want one page and no notice, got %v", walk)
				}
				insertKeys(table, "int", rows+1, rows+1)
			}
			g.tour("/Items").wantError(http.StatusBadRequest, `\$first|\$top`)
			g.tour("/Items?$first=100").wantRows(idRange(1, 231), 100)
		})
	}
}

func TestReadThatTheDefaultSizeCutGetsANotice(t *testing.T) {
	for _, route := range []string{"", "on-missing-size: page"} {
		g, _ := start(t, config{route: route}, plainOData(numbered(230)))
		for request, want := range map[string]bool{"/Items": true, "/Items?$filter=id%20le%2099": false, "/Items?$first=100": false} {
			if r := g.send(request); r.status != 200 || r.hasNotice("size") != want {
				t.Fatalf("%s got %d with the notices %q", request, r.status, r.notices())
			}
		}
	}
}

func TestDefaultOrderServesAReadThatGivesNone(t *testing.T) {
	table := valued(25, "int", func(id int) any { return int64(id % 3) })
	for _, paging := range []string{"offset", "keyset", "memory", "upstream"} {
		c := config{route: `default-order: "v desc", types: {id: int, v: int}, not-null: [v], paging: ` + paging}
		api := standin.OData(table, standin.ODataOptions{ServerPaging: true})
		runTours(t, []wholeTour{
			{paging, c, api, "/Items?$first=4", 4, idsBy(table, "v desc")},
			{paging + " and the client's order", c, api, "/Items?$first=4&$orderby=v", 4, idsBy(table, "v")},
		})
	}
}

func TestDefaultOrderNoneKeepsASearchsRanking(t *testing.T) {
	table := tenfold(25)
	ranking := idsBy(table, "v desc")
	g, _ := start(t, config{route: "default-order: none"}, editingQuery(plainOData(table), func(query url.Values) {
		if query.Del("$search"); !query.Has("$orderby") {
			query.Set("$orderby", "v desc")
		}
	}))
	g.tour("/Items?$search=lamp&$top=1").wantRows(ranking[:1], 1)
	g.tour("/Items?$search=lamp&$first=10").wantFullPages(ranking, 10)
	g.tour("/Items?$search=lamp&$first=10", afterPage(1, func() { deleteIDs(table, ranking[:2]...) })).wantRowsOrGap(ranking, 10)
}

func TestPlainReadOnDABWorksForARoleThatMayNotReadTheKey(t *testing.T) {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "int", "tag": "string"}, nil)
	for id := range int64(230) {
		table.Insert(standin.Row{"id": id + 1, "tag": fmt.Sprint(id + 1)})
	}
	g, o := start(t, dab, standin.DABWith(table, standin.DABOptions{HiddenKey: true}))
	g.tour("/Items").wantRows(idRange(1, 230), 100, "missing-key")
	if slices.ContainsFunc(o.requests(), func(r received) bool { return r.URL.Query().Has("$orderby") }) {
		t.Error("an order went upstream")
	}
}
