package proxy

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"
)

// startBatching runs a proxy before a service that also takes JSON batches.
// The function sends one read in a batch, which must take one fetch.
func startBatching(t *testing.T, service http.Handler) (*gate, func(target string) response) {
	var upstream atomic.Pointer[origin]
	g, o := start(t, config{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/$batch" {
			service.ServeHTTP(w, r)
			return
		}
		target := gjson.Get(upstream.Load().last().body, "requests.0.url").Str
		part := answerOf(service, "http://"+r.Host+"/"+strings.TrimPrefix(target, "/"))
		replies(fmt.Sprintf(`{"responses":[{"id":"1","status":%d,"body":%s}]}`, part.Code, part.Body))(w, r)
	}))
	upstream.Store(o)
	return g, func(target string) response {
		t.Helper()
		before := len(o.requests())
		r := g.send(fmt.Sprintf("POST /$batch\nContent-Type: application/json\n\n"+`{"requests":[{"id":"1","method":"get","url":%q}]}`, target))
		if n := len(o.requests()) - before; n != 1 {
			t.Errorf("the batch took %d fetches", n)
		}
		return response{status: int(r.json("responses.0.status").Int()), body: r.json("responses.0.body").Raw}
	}
}

func TestBatchPartThatComesShortLinksOn(t *testing.T) {
	g, sendPart := startBatching(t, editingQuery(plainOData(numbered(9)), func(query url.Values) {
		query.Set("$top", fmt.Sprint(min(3, intParam(query, "$top"))))
	}))
	g.resume(sendPart("Items?$first=5")).wantRows(idRange(1, 9), 5)
}

func TestBatchPartWhoseSeamMovedLinksOnOrIsAGap(t *testing.T) {
	table := numbered(60)
	g, sendPart := startBatching(t, plainOData(table))
	link := g.send(g.send("/Items?$first=10").next()).next()
	deleteIDs(table, idRange(1, 15)...)
	g.resume(sendPart(link)).wantRowsOrGap(idRange(21, 60), 10)
}

func TestBatchPartKeepsItsSeamWithinAUsualLimit(t *testing.T) {
	aboveTheLimit := func(query url.Values) bool { return intParam(query, "$top") > 100 }
	_, sendPart := startBatching(t, refusing(plainOData(numbered(350)), http.StatusBadRequest, aboveTheLimit))
	walk := tour{t: t}
	for link := "Items"; link != "" && len(walk.pages) < 10; link = walk.last().onward() {
		walk.pages = append(walk.pages, sendPart(link))
	}
	walk.wantRows(idRange(1, 350), 100)
}
