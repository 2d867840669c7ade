package proxy

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

func TestNullThatMarksTheEndStays(t *testing.T) {
	for _, paging := range []string{"offset", "upstream"} {
		t.Run(paging, func(t *testing.T) {
			g, _ := start(t, restByOffset.with("next: next, total: count, paging: "+paging), restAPI(numbered(5), standin.RESTOptions{Next: "next", Total: "count"}))
			walk := g.tour("/Items?$first=2")
			if walk.wantRows(idRange(1, 5), 2); walk.last().json("next").Raw != "null" {
				t.Errorf("the last page is %s", walk.last().body)
			}
		})
	}
}

// bareCursors has six rows. Its cursor is the last id that it has read, and is
// there on every page, unless finish changes that.
func bareCursors(finish func(body jsonObject, after int)) http.Handler {
	api := editingQuery(restAPI(numbered(6), standin.RESTOptions{}), func(query url.Values) {
		query.Set("offset", fmt.Sprint(intParam(query, "cursor")))
		query.Del("cursor")
	})
	return editingJSON(api, func(r *http.Request, body jsonObject) {
		after := intParam(r.URL.Query(), "cursor")
		body["token"] = fmt.Sprint(after + len(body["data"].([]any)))
		finish(body, after)
	})
}

var byBareCursor = restByCursor.with("next: token")

func TestPageWithACursorAndNoRowsMemberIsEmpty(t *testing.T) {
	g, _ := start(t, byBareCursor, bareCursors(func(body jsonObject, after int) {
		delete(body, map[int]string{2: "data", 4: "token"}[after])
	}))
	g.tour("/Items?$first=2").wantRows([]string{"1", "2", "5", "6"}, 2)
}

func TestEmptyPageThatHandsBackItsBareCursorIsTheEnd(t *testing.T) {
	g, _ := start(t, byBareCursor, bareCursors(func(jsonObject, int) {}))
	g.tour("/Items?$first=2").wantRows(idRange(1, 6), 2)
}

func TestFullPageOrODataLinkThatLeadsToItselfIsStillALoop(t *testing.T) {
	g, _ := start(t, byBareCursor, bareCursors(func(body jsonObject, _ int) { body["token"] = "2" }))
	g.tour("/Items?$first=2").wantError(http.StatusBadGateway, "loop:")

	g, _ = start(t, following, editingJSON(standin.OData(numbered(4), standin.ODataOptions{Cap: 2}), func(r *http.Request, body jsonObject) {
		if body["@odata.nextLink"] == nil {
			body["value"], body["@odata.nextLink"] = []any{}, "http://"+r.Host+r.RequestURI
		}
	}))
	g.tour("/Items?$first=2").wantError(http.StatusBadGateway, "loop:")
}

func TestLinkThatClientsJoinToABaseKeepsItsForm(t *testing.T) {
	for _, paging := range []string{"offset", "upstream"} {
		for _, root := range []string{"", "/wiki"} {
			t.Run(paging+root, func(t *testing.T) {
				c := restByOffset.with("next: _links.next, paging: " + paging)
				c.path = root + "/Items"
				g, _ := start(t, c, editingJSON(restAPI(numbered(7), standin.RESTOptions{Next: "_links.next"}), func(r *http.Request, body jsonObject) {
					links, base := body["_links"].(jsonObject), "http://"+r.Host+root
					links["base"] = base
					if next, ok := links["next"].(string); ok {
						links["next"] = strings.TrimPrefix(next, base)
					}
				}))
				walk := tour{t: t}
				for link := "/Items?limit=2"; link != "" && len(walk.pages) < 9; link = walk.last().json("_links.next").Str {
					if !strings.HasPrefix(link, "/Items?") {
						t.Fatalf("the link is %s", link)
					}
					walk.pages = append(walk.pages, g.send(root+link))
				}
				walk.wantRows(idRange(1, 7), 2)
			})
		}
	}
}

func TestVersion3InJSONLightIsRead(t *testing.T) {
	light := editingJSON(standin.ODataV2(numbered(25), standin.ODataOptions{Cap: 20}), func(r *http.Request, body jsonObject) {
		d := body["d"].(jsonObject)
		clear(body)
		body["odata.metadata"], body["value"] = "http://"+r.Host+"/$metadata#Items", d["results"]
		if next, ok := d["__next"]; ok {
			body["odata.nextLink"] = next
		}
	})
	runTours(t, []wholeTour{
		{"offset", v2, light, "/Items?$first=10", 10, idRange(1, 25)},
		{"upstream", v2.with("paging: upstream"), light, "/Items", 100, idRange(1, 25)},
	})
}

func TestVersion1WalkHasOneShape(t *testing.T) {
	g, _ := start(t, v2, editingJSON(standin.ODataV2(numbered(5), standin.ODataOptions{}), func(_ *http.Request, body jsonObject) {
		body["d"] = body["d"].(jsonObject)["results"]
	}))
	walk := g.tour("/Items?$first=2")
	walk.wantRows(idRange(1, 5), 2)
	for i, page := range walk.pages {
		if !page.json("d.results").IsArray() {
			t.Errorf("page %d is %s", i+1, page.body)
		}
	}
}

func TestLinkIsSpelledAsTheAnswersOtherAnnotations(t *testing.T) {
	for _, paging := range []string{"offset", "keyset", "memory"} {
		t.Run(paging, func(t *testing.T) {
			g, _ := start(t, config{route: "types: {id: int}, paging: " + paging}, standin.ASPNET(numbered(5), standin.ASPNETOptions{}))
			walk := g.tour("/Items?$first=2&$count=true\nOData-MaxVersion: 4.01")
			walk.wantRows(idRange(1, 5), 2)
			for i, page := range walk.pages {
				if strings.Contains(page.body, "@odata.") || page.json(`\@count`).Int() != 5 {
					t.Fatalf("page %d is %s", i+1, page.body)
				}
			}
		})
	}
}

func TestAcceptCharsetIsNotForwardedForAPage(t *testing.T) {
	g, o := start(t, config{}, editingAnswer(plainOData(listed("string", "é")), func(r *http.Request, answer *httptest.ResponseRecorder) {
		if r.Header.Get("Accept-Charset") == "ISO-8859-1" {
			answer.Header().Set("Content-Type", "application/json; charset=ISO-8859-1")
			replaceInAnswer(answer, "é", "\xe9")
		}
	}))
	if r := g.send("/Items\nAccept-Charset: ISO-8859-1"); r.json("value.0.v").Str != "é" || o.last().Header.Get("Accept-Charset") != "" {
		t.Errorf("got %d %q", r.status, r.body)
	}
}

func TestSnapshotWalkFollowsTheUpstreamsOwnLinks(t *testing.T) {
	for _, paging := range []string{"offset", "keyset"} {
		t.Run(paging, func(t *testing.T) {
			table, options := numbered(25), standin.ODataOptions{ServerPaging: true}
			live, snapshot := standin.OData(table, options), standin.OData(numbered(25), options)
			g, _ := start(t, config{route: "types: {id: int}, paging: " + paging}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Query().Has("$skiptoken") { // only its own links lead back to the snapshot
					snapshot.ServeHTTP(w, r)
				} else {
					live.ServeHTTP(w, r)
				}
			}))
			g.tour("/Items?$first=10\nOData-Isolation: snapshot", afterPage(1, func() { deleteIDs(table, "1", "15") })).wantRows(idRange(1, 25), 10)
		})
	}
}
