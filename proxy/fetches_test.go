package proxy

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pagegate/internal/testonly/standin"
)

func TestQuietWalkCostsLittleMoreThanItsPages(t *testing.T) {
	for _, paging := range []string{"offset", "keyset"} {
		for _, test := range []struct{ rows, size, requests int }{
			{6, 1, 6 + 2}, {55, 10, 6 + 2}, {60, 10, 6 + 2}, {480, 98, 5 + 2}, {480, 99, 5 + 2}, {480, 100, 2 * 5}, {500, 100, 2 * 5},
		} {
			t.Run(fmt.Sprint(paging, " ", test.rows, " by ", test.size), func(t *testing.T) {
				g, o := start(t, config{route: "types: {id: int}, paging: " + paging}, plainOData(numbered(int64(test.rows))))
				g.tour(fmt.Sprint("/Items?$first=", test.size)).wantFullPages(idRange(1, test.rows), test.size)
				if n := len(o.requests()); n > test.requests {
					t.Errorf("the walk took %d requests, want at most %d", n, test.requests)
				}
				for _, r := range o.requests() {
					if top := intParam(r.URL.Query(), "$top"); top < 1 || top > 100 {
						t.Errorf("%s is not held to the maximum", r.RequestURI)
					}
				}
			})
		}
	}
}

func TestPreferredSizeDoesNotCutAFetchDownToTheSeam(t *testing.T) {
	g, o := start(t, config{}, standin.ASPNET(numbered(9), standin.ASPNETOptions{PageSize: 50}))
	g.tour("/Items\nPrefer: odata.maxpagesize=2").wantFullPages(idRange(1, 9), 2)
	for _, r := range o.requests() {
		if strings.Contains(r.Header.Get("Prefer"), "maxpagesize") {
			t.Fatalf("%s went upstream with Prefer: %s", r.RequestURI, r.Header.Get("Prefer"))
		}
	}
}

func TestPageWhoseFetchesRunOutIsShortAndLinksOn(t *testing.T) {
	for route, most := range map[string]int{"": 8, "max-fetches: 2": 2} {
		t.Run(fmt.Sprint(most), func(t *testing.T) {
			g, o := start(t, restByOffset.with(route), cappedAPI(120, 6))
			before := 0
			count := func(walk tour) {
				if n := len(o.requests()) - before; n > most || len(walk.pages) == 1 && n < most {
					t.Errorf("page %d took %d fetches, where %d are allowed", len(walk.pages), n, most)
				}
				before = len(o.requests())
			}
			walk := g.tour("/Items?$first=100", count)
			count(walk)
			walk.wantRows(idRange(1, 120), 100)
		})
	}
}

func TestVerifyFalseMakesEachPageOnePlainFetch(t *testing.T) {
	unverified := restByOffset.with("verify: false")
	g, o := start(t, unverified, cappedAPI(25, 100))
	g.tour("/Items?$first=10").wantFullPages(idRange(1, 25), 10)
	for i, r := range o.requests() {
		if query := r.URL.Query(); i > 2 || intParam(query, "limit") != 10 || intParam(query, "offset") != 10*i {
			t.Errorf("fetch %d is %s", i+1, r.RequestURI)
		}
	}
	if n := g.sum("seams_total"); n > 0 {
		t.Errorf("%d seams were counted", n)
	}

	g, o = start(t, unverified, cappedAPI(9, 3))
	if g.tour("/Items?$first=5").wantRows(idRange(1, 3), 5); len(o.requests()) != 1 {
		t.Errorf("a short page took %d fetches", len(o.requests()))
	}
}

// afterOneFetch serves the first request from one handler, and the rest from another.
func afterOneFetch(first, later http.Handler) http.HandlerFunc {
	var begun atomic.Bool
	return func(w http.ResponseWriter, r *http.Request) {
		if begun.Swap(true) {
			later.ServeHTTP(w, r)
		} else {
			first.ServeHTTP(w, r)
		}
	}
}

func TestFailureOfALaterFetchNeverLooksLikeTheEnd(t *testing.T) {
	for name, fail := range map[string]http.Handler{
		"500":     replies("500\n\n{}"),
		"429":     replies("429\n\n{}"),
		"reset":   raw(reset),
		"cut":     raw(says("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n" + `{"data":[]}`)),
		"no JSON": replies(`{"data":[`),
		"timeout": raw(stallsAfter("")),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := restByOffset
			if name == "timeout" {
				c.upstream += ", timeout: 300ms"
			}
			g, _ := start(t, c, afterOneFetch(cappedAPI(9, 3), fail))
			if r := g.send("/Items?$first=5"); r.status < 400 {
				recovered, _ := start(t, restByOffset, cappedAPI(9, 3))
				recovered.resume(r).wantRows(idRange(1, 9), 5)
			}
		})
	}
}

// resume is the tour that starts with a page which the client already has.
func (g *gate) resume(page response) tour {
	g.t.Helper()
	walk := tour{g.t, []response{page}}
	if link := page.onward(); link != "" {
		walk.pages = append(walk.pages, g.tour(link).pages...)
	}
	return walk
}

func TestFetchesOfAPageShareOneTimeout(t *testing.T) {
	c, api := restByOffset, cappedAPI(100, 6)
	c.upstream += ", timeout: 250ms"
	g, o := start(t, c, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(100 * time.Millisecond) // A slow machine only makes for fewer fetches.
		api.ServeHTTP(w, r)
	}))
	r := g.send("/Items?$first=100")
	if endsWell := r.status == 504 || r.status == 200 && r.next() != ""; !endsWell || len(o.requests()) > 3 {
		t.Errorf("after %d fetches, got %d %s with the link %q", len(o.requests()), r.status, r.body, r.next())
	}
}

func TestLaterFetchCountsAgainstMaxConcurrent(t *testing.T) {
	c, api := restByOffset, cappedAPI(9, 3)
	c.upstream += ", max-concurrent: 1, queue-timeout: 10ms"
	held, release, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	hold := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		close(held)
		<-release
		api.ServeHTTP(w, r)
	})
	g, _ := start(t, c, afterOneFetch(api, afterOneFetch(hold, api)))
	w := g.dial()
	go func() {
		defer close(done)
		if r, err := w.exchange("GET /Items?$first=5 HTTP/1.1\r\nHost: pub\r\n\r\n"); err != nil || len(r.delivered()) != 5 {
			t.Errorf("the page is %d %s, %v", r.status, r.body, err)
		}
	}()
	select {
	case <-held:
		if r := g.send("/Items?$first=1"); r.status != http.StatusServiceUnavailable {
			t.Errorf("a request beside the second fetch got %d", r.status)
		}
	case <-done:
		t.Error("there was no second fetch")
	}
	close(release)
	<-done
}

func TestSeamWhoseSizeIsForbiddenIsAskedForInTwoFetches(t *testing.T) {
	aboveTheLimit := func(query url.Values) bool { return intParam(query, "$top") > 100 }
	g, _ := start(t, config{}, refusing(plainOData(numbered(350)), http.StatusForbidden, aboveTheLimit))
	g.tour("/Items?$first=100").wantFullPages(idRange(1, 350), 100)
}
