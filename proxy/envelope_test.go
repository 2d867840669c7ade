package proxy

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

func TestEnvelopeSpeaksOfThePageAndNotOfItsFetch(t *testing.T) {
	before := func(r *http.Request) string {
		limit, offset := intParam(r.URL.Query(), "limit"), intParam(r.URL.Query(), "offset")
		return fmt.Sprintf("http://%s/Items?limit=%d&offset=%d", r.Host, limit, max(offset-limit, 0))
	}
	echoing := editingJSON(restAPI(numbered(45), standin.RESTOptions{}), func(r *http.Request, body jsonObject) {
		body["meta"] = jsonObject{"limit": intParam(r.URL.Query(), "limit"), "offset": intParam(r.URL.Query(), "offset"), "took": 14}
		body["previous"] = before(r)
	})
	g, _ := start(t, restByOffset, editingAnswer(echoing, func(r *http.Request, answer *httptest.ResponseRecorder) {
		answer.Header().Set("Link", "<"+before(r)+`>; rel="prev"`)
	}))
	third := g.tour("/Items?limit=10").pages[2]
	if got := third.json("meta").Raw; got != `{"limit":10,"offset":20,"took":14}` {
		t.Errorf("the third page has %s", got)
	}
	previous := third.json("previous").Str
	if link := third.header.Get("Link"); !strings.HasPrefix(link, "<"+previous+`>; rel="prev"`) {
		t.Errorf("the body links back to %s, and the header is %s", previous, link)
	}
	g.tour(previous).wantFullPages(idRange(11, 45), 10)
}

func TestFilledPageHasTheRelatedRecordsOfAllItsRowsAndNoValidator(t *testing.T) {
	including := editingJSON(cappedAPI(9, 3), func(_ *http.Request, body jsonObject) {
		included := []any{jsonObject{"of": "all"}}
		for _, row := range body["data"].([]any) {
			included = append(included, jsonObject{"of": row.(map[string]any)["id"]})
		}
		body["included"], body["links"] = included, included
	})
	g, _ := start(t, restByOffset, editingAnswer(including, func(_ *http.Request, answer *httptest.ResponseRecorder) {
		answer.Header().Set("Etag", `"v1"`)
		answer.Header().Set("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT")
	}))
	page := g.send("/Items?limit=5")
	if got := page.json("[data.#.id,included.#.of,links.#]").Raw; got != `[[1,2,3,4,5],["all",1,2,3,4,5],4]` {
		t.Errorf("got %s", page.body)
	}
	if validators := page.header.Get("Etag") + page.header.Get("Last-Modified"); validators != "" {
		t.Errorf("the page has %s, which speak of its first three rows alone", validators)
	}
}

func TestClientThatCountsOffsetsIsToldOfAPageThatIsNotFilled(t *testing.T) {
	g, _ := start(t, restByOffset, cappedAPI(100, 3))
	if page := g.send("/Items?limit=50&offset=0"); !page.hasNotice("short") || page.onward() == "" {
		t.Errorf("got %d rows and the notices %q", len(page.delivered()), page.notices())
	}
	if page := g.send("/Items?limit=5&offset=0"); page.notices() != "" {
		t.Errorf("a full page has the notices %q", page.notices())
	}
}

func TestBodyOfNullHasNothingBesideItsRows(t *testing.T) {
	api := config{dialect: "rest", upstream: "params: {size: limit, offset: offset}, total: header:X-Total"}
	g, _ := start(t, api, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Total", "0")
		_, _ = w.Write([]byte("null"))
	}))
	if page := g.send("/Items?$first=5&$top=2"); page.status != http.StatusOK || page.body != "null" {
		t.Errorf("got %d %s", page.status, page.body)
	}
}
