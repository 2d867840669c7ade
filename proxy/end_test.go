package proxy

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

func TestSilentCapCostsNoRow(t *testing.T) {
	g, _ := start(t, restByOffset, cappedAPI(9, 3))
	g.tour("/Items?limit=5").wantFullPages(idRange(1, 9), 5)
	runTours(t, []wholeTour{
		{"a cap below the seam", restByOffset, cappedAPI(20, 2), "/Items?limit=5", 5, idRange(1, 20)},
		{"page numbers", restByPage, restAPI(numbered(9), standin.RESTOptions{Page: "page", Cap: 3}), "/Items?limit=5", 5, idRange(1, 9)},
	})
}

func TestSilentCapCostsNoRowOfAClientThatCountsItsOwnOffsets(t *testing.T) {
	g, _ := start(t, restByOffset, cappedAPI(9, 3))
	tour{t, []response{g.send("/Items?limit=5&offset=0"), g.send("/Items?limit=5&offset=5")}}.wantFullPages(idRange(1, 9), 5)
}

func TestRowsHiddenAfterTheLimitNeitherRepeatNorEndTheWalk(t *testing.T) {
	linking, counting := restByOffset.with("next: next"), restByOffset.with("total: total")
	withTotal := standin.RESTOptions{Total: "total"}
	runTours(t, []wholeTour{
		{"a link", linking, hidingRows(restAPI(numbered(6), standin.RESTOptions{Next: "next"}), "1"), "/Items?$first=3", 3, idRange(2, 6)},
	})
	runTours(t, []wholeTour{
		{"a total", counting, hidingRows(restAPI(numbered(6), withTotal), "3", "4"), "/Items?$first=2", 2, []string{"1", "2", "5", "6"}},
		{"several empty windows", counting, hidingRows(restAPI(numbered(24), withTotal), idRange(3, 20)...), "/Items?$first=2", 2,
			slices.Concat(idRange(1, 2), idRange(21, 24))},
		{"page numbers", restByPage.with("total: total"), hidingRows(restAPI(numbered(6), standin.RESTOptions{Page: "page", Total: "total"}), "3", "4"),
			"/Items?$first=2", 2, []string{"1", "2", "5", "6"}},
	}, "incomplete")
}

// claimingTotal is a restAPI whose total is wrong.
func claimingTotal(total int, rows int64, options standin.RESTOptions) http.Handler {
	return editingJSON(restAPI(numbered(rows), options), func(_ *http.Request, body jsonObject) { body["total"] = total })
}

func TestFullPageThatReachesTheTotalIsNotTheEnd(t *testing.T) {
	runTours(t, []wholeTour{
		{"offsets", restByOffset.with("total: total"), claimingTotal(4, 7, standin.RESTOptions{}), "/Items?limit=2", 2, idRange(1, 7)},
		{"page numbers", restByPage.with("total: total"), claimingTotal(4, 7, standin.RESTOptions{Page: "page"}), "/Items?limit=2", 2, idRange(1, 7)},
	})
}

func TestFullPageThatReachesATrueTotalLinksToNoEmptyOne(t *testing.T) {
	keyset := config{dialect: "odata", route: "paging: keyset, types: {id: int}"}
	for name, test := range map[string]struct {
		config
		api   func(rows int64) http.Handler
		query string
	}{
		"offsets":      {restByOffset.with("total: total"), func(n int64) http.Handler { return claimingTotal(int(n), n, standin.RESTOptions{}) }, ""},
		"page numbers": {restByPage.with("total: total"), func(n int64) http.Handler { return claimingTotal(int(n), n, standin.RESTOptions{Page: "page"}) }, ""},
		"keyset": {keyset, func(n int64) http.Handler {
			return standin.NewQuirky(numbered(n), standin.Quirks{Total: standin.ExactTotal})
		}, "&$count=true"},
	} {
		for _, c := range []struct{ size, pages int }{{1, 3}, {2, 1}, {2, 3}, {10, 1}, {10, 3}} {
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				g, o := start(t, test.config, test.api(int64(c.size*c.pages)))
				walk := g.tour(fmt.Sprint("/Items?$first=", c.size, test.query))
				if walk.wantFullPages(idRange(1, c.size*c.pages), c.size); len(walk.pages) != c.pages || len(o.requests()) > c.pages+2 {
					t.Errorf("%d pages took %d requests, want %d pages: %v", len(walk.pages), len(o.requests()), c.pages, walk)
				}
			})
		}
	}
}

func TestWalkThatEndsBeforeItsTotalIsIncomplete(t *testing.T) {
	for name, test := range map[string]struct {
		config
		standin.RESTOptions
	}{
		"the links stop":   {restByCursor, standin.RESTOptions{Cursor: "cursor"}},
		"the rows run out": {restByOffset, standin.RESTOptions{}},
	} {
		t.Run(name, func(t *testing.T) {
			api := claimingTotal(9, 4, test.RESTOptions)
			g, _ := start(t, test.with("total: total"), api)
			walk := g.tour("/Items?$first=2")
			if walk.wantRows(idRange(1, 4), 2, "incomplete"); !walk.last().hasNotice("incomplete") {
				t.Fatalf("nothing says that rows are missing: %v", walk)
			}
			g.wantMetrics(`violations_total{kind="incomplete",route="items"} 1`, `walks_finished_total{route="items"} 0`)

			g, _ = start(t, test.with("total: total, on-violation: {incomplete: block}"), api)
			g.tour("/Items?$first=2").wantError(http.StatusBadGateway, "incomplete:")
		})
	}
}

func TestEndMarkerOrAnAgreeingTotalSavesAskingOn(t *testing.T) {
	for name, test := range map[string]struct {
		config
		api            http.Handler
		rows, requests int
	}{
		"the upstream's links":  {restByCursor, restAPI(numbered(25), standin.RESTOptions{Cursor: "cursor"}), 25, 3},
		"dab's links":           {dab, standin.DAB(numbered(25)), 25, 3},
		"a total":               {restByOffset.with("total: total"), claimingTotal(25, 25, standin.RESTOptions{}), 25, 3},
		"a total, and one page": {restByOffset.with("total: total"), claimingTotal(3, 3, standin.RESTOptions{}), 3, 1},
		"no rows at all":        {restByOffset, cappedAPI(0, 100), 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			g, o := start(t, test.config, test.api)
			if g.tour("/Items?$first=10").wantFullPages(idRange(1, test.rows), 10); len(o.requests()) != test.requests {
				t.Errorf("the walk took %d requests, want %d", len(o.requests()), test.requests)
			}
		})
	}
}

func TestShortFirstPageIsTheEndOnceTheRouteHasGivenALongerOne(t *testing.T) {
	for _, paging := range []string{"offset", "keyset"} {
		t.Run(paging, func(t *testing.T) {
			g, o := start(t, config{route: "types: {id: int}, paging: " + paging}, plainOData(numbered(30)))
			cost := func() int {
				before := len(o.requests())
				g.tour("/Items?$first=10&$filter=id%20le%203").wantRows(idRange(1, 3), 10)
				return len(o.requests()) - before
			}
			if n := cost(); n < 2 {
				t.Errorf("with nothing known of the route, a short page took %d request", n)
			}
			g.send("/Items?$first=10")
			if n := cost(); n != 1 {
				t.Errorf("after a longer page, it took %d requests", n)
			}
		})
	}
}

// refusingPage is an API by page numbers that has an error for that page and those after it.
func refusingPage(page, status int, rows int64, total string) http.Handler {
	api := restAPI(numbered(rows), standin.RESTOptions{Page: "page", Total: total})
	return refusing(api, status, func(query url.Values) bool { return intParam(query, "page") >= page })
}

func TestErrorPastTheEndIsTheEnd(t *testing.T) {
	byPage := restAPI(numbered(25), standin.RESTOptions{Page: "page", Next: "next"})
	withoutRows := editingJSON(byPage, func(_ *http.Request, body jsonObject) {
		if len(body["data"].([]any)) == 0 {
			delete(body, "data")
		}
	})
	startingOver := editingQuery(byPage, func(query url.Values) {
		if intParam(query, "page") > 3 {
			query.Set("page", "1")
		}
	})
	runTours(t, []wholeTour{
		{"no rows member", restByPage.with("next: next"), withoutRows, "/Items?$first=10", 10, idRange(1, 25)},
		{"the first page again", restByPage.with("next: next"), startingOver, "/Items?$first=10", 10, idRange(1, 25)},
		{"422 after a short page", restByPage, refusingPage(3, 422, 15, ""), "/Items?$first=10", 10, idRange(1, 15)},
		{"204", restByPage, refusingPage(3, 204, 20, ""), "/Items?$first=10", 10, idRange(1, 20)},
		{"500 at the total", restByPage.with("total: total"), refusingPage(3, 500, 20, "total"), "/Items?$first=10", 10, idRange(1, 20)},
		{"404", restByPage, refusingPage(3, 404, 20, ""), "/Items?$first=10", 10, idRange(1, 20)},
		{"416", restByPage, refusingPage(3, 416, 20, ""), "/Items?$first=10", 10, idRange(1, 20)},
		{"400 after a short page", restByPage, refusingPage(3, 400, 15, ""), "/Items?$first=10", 10, idRange(1, 15)},
		{"400 after a short first page", restByPage, refusingPage(2, 400, 5, ""), "/Items?$first=10", 10, idRange(1, 5)},
		{"400 at the total", restByPage.with("total: total"), refusingPage(3, 400, 20, "total"), "/Items?$first=10", 10, idRange(1, 20)},
	})
}

func TestErrorInMidCollectionIsNeverTheEnd(t *testing.T) {
	deep := func(query url.Values) bool { return intParam(query, "offset") > 200 }
	linking := hidingRows(restAPI(numbered(600), standin.RESTOptions{Page: "page", Next: "next"}), "200")
	third := func(query url.Values) bool { return intParam(query, "page") > 2 }
	for name, test := range map[string]struct {
		config
		api     http.Handler
		status  int
		message string
	}{
		"after a short page that links on": {restByPage.with("next: next"), refusing(linking, 400, third), 400, "refused"},
		"a 500 after a short page":         {restByPage, refusingPage(3, 500, 150, ""), 500, "refused"},
		"MaxSkip":                          {config{}, standin.ASPNET(numbered(600), standin.ASPNETOptions{MaxSkip: new(200)}), 400, "for Skip query"},
		"after a full page":                {restByPage, refusingPage(3, 400, 600, ""), 400, "refused"},
		"before the total":                 {restByPage.with("total: total"), refusingPage(3, 400, 600, "total"), 400, "refused"},
		"a 404 beside a seam":              {restByOffset, refusing(cappedAPI(600, 1000), 404, deep), 404, "refused"},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, test.config, test.api)
			walk := g.tour("/Items?$first=100")
			walk.wantError(test.status, test.message)
			walk.wantStartOf(idRange(1, 600))
		})
	}
}

func TestAnswerWithNothingNewIsTheEndWhateverItsLinkSays(t *testing.T) {
	endless := func(rows int64) http.Handler {
		return editingJSON(plainOData(numbered(rows)), func(r *http.Request, body jsonObject) {
			query := r.URL.Query()
			query.Set("$skip", fmt.Sprint(intParam(query, "$skip")+intParam(query, "$top")))
			body["@odata.nextLink"] = "http://" + r.Host + "/Items?" + query.Encode()
		})
	}
	runTours(t, []wholeTour{
		{"a short last page", config{}, endless(25), "/Items?$first=10", 10, idRange(1, 25)},
		{"a full one", config{}, endless(20), "/Items?$first=10", 10, idRange(1, 20)},
	})
}

func TestLinkThatDropsTheFilterBringsNoOtherRows(t *testing.T) {
	g, _ := start(t, following, editingJSON(standin.ASPNET(numbered(12), standin.ASPNETOptions{PageSize: 2}), func(r *http.Request, body jsonObject) {
		if body["@odata.nextLink"] != nil {
			body["@odata.nextLink"] = fmt.Sprint("http://", r.Host, "/Items?$skip=", intParam(r.URL.Query(), "$skip")+2)
		}
	}))
	if walk := g.tour("/Items?$filter=id%20gt%208&$first=2"); !walk.failed() {
		walk.wantRows(idRange(9, 12), 2)
	} else {
		walk.wantStartOf(idRange(9, 12))
	}
}

func TestLinkThatSkipsTheServersOwnPageSizeCostsNoRow(t *testing.T) {
	api := editingJSON(standin.ASPNET(numbered(600), standin.ASPNETOptions{PageSize: 200}), func(r *http.Request, body jsonObject) {
		if link, ok := body["@odata.nextLink"].(string); ok {
			before, _, _ := strings.Cut(link, "$skip=")
			body["@odata.nextLink"] = fmt.Sprint(before, "$skip=", intParam(r.URL.Query(), "$skip")+200)
		}
	})
	g, _ := start(t, following.with("max-page-size: 1000"), api)
	g.tour("/Items").wantRows(idRange(1, 600), 200)
}

func TestWhatPagegateCutItLinks(t *testing.T) {
	api := plainOData(numbered(230))
	asEntity := editingAnswer(api, func(_ *http.Request, answer *httptest.ResponseRecorder) {
		replaceInAnswer(answer, `#Items"`, `#Items/$entity"`)
	})
	as203 := editingAnswer(api, func(_ *http.Request, answer *httptest.ResponseRecorder) {
		answer.Code = http.StatusNonAuthoritativeInfo
	})
	runTours(t, []wholeTour{
		{"a collection labelled as an entity", config{path: "/{set}"}, asEntity, "/Items?$filter=id%20gt%200", 100, idRange(1, 230)},
		{"status 203", config{}, as203, "/Items", 100, idRange(1, 230)},
	})
}

func TestPageWithStatus203IsChecked(t *testing.T) {
	run(t, []scenario{blocked("duplicate", "a key twice", config{}, "/Items", "203\n\n"+pageOf(`[{"id":1},{"id":1}]`))})
}

func TestRedirectLacksWhatPagegateAdded(t *testing.T) {
	api := plainOData(numbered(230))
	for target, size := range map[string]int{"/Items?$filter=id%20gt%200": 100, "/Items?$first=50": 50} {
		t.Run(target, func(t *testing.T) {
			g, _ := start(t, config{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Query().Has("lang") {
					api.ServeHTTP(w, r)
					return
				}
				http.Redirect(w, r, "http://"+r.Host+r.RequestURI+"&lang=en", http.StatusFound)
			}))
			location := g.send(target).header.Get("Location")
			if !strings.Contains(location, "lang=en") || strings.Contains(location, "top=") || strings.Contains(location, "orderby=") {
				t.Fatalf("the client is sent to %q", location)
			}
			g.tour(location).wantFullPages(idRange(1, 230), size)
		})
	}
}

func TestRowsThatLookAlikeAreNoLoopUnderMaxOffset(t *testing.T) {
	g, _ := start(t, config{route: "max-offset: 40"}, plainOData(valued(100, "int", func(int) any { return int64(1) })))
	g.tour("/Items?$first=5&$select=v&$top=30").wantFullPages(make([]string, 30), 5)
}

func TestUnpagedListWithoutKeysIsDeliveredOnce(t *testing.T) {
	const list = `[{"n":1},{"n":2},{"n":3},{"n":4},{"n":5},{"n":6}]`
	run(t, []scenario{
		{config: config{route: "key: []"}, request: "/Items", reply: pageOf(list), body: pageOf(list)},
		{config: config{route: "key: [], max-offset: 5000"}, request: "/Items", reply: pageOf(list), upstream: "/Items?$skip=5000&$top=100", body: pageOf(list)},
	})
}

func TestTotalProvesNoEndWhereTheSeamHasMoved(t *testing.T) {
	api := standin.NewQuirky(numbered(6), standin.Quirks{IgnoresOffset: true, Hidden: []int{0}, Total: standin.ExactTotal, Links: standin.SoundLinks})
	g, _ := start(t, config{route: "max-page-size: 5, on-violation: {incomplete: block}"}, api)
	g.tour("/Items?$first=4&$count=true").wantError(http.StatusBadGateway, "loop:|gap:|incomplete:")
}
