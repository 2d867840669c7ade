//go:build bench

package speed

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"pagegate/internal/testonly/rig"
)

// The proofs keep a proxy from being fast by leaving work out. Each is made on
// the very process that is measured.

func proveDuplicateIsBlocked(t *testing.T, p *server, s scenario) {
	body := fetch(t, p.url+s.firstPage()+"&fault=duplicate", http.StatusBadGateway)
	if !bytes.Contains(body, []byte("duplicate")) {
		t.Fatalf("the page with a duplicate was blocked for another reason: %s", body)
	}
}

// provenURL is the URL to load, once it has given the right answer.
func provenURL(t *testing.T, p *server, s scenario) string {
	if s.refused {
		url := p.url + s.path() + "?$first=0&$orderby=status"
		fetch(t, url, http.StatusBadRequest)
		return url
	}
	url := p.url + s.firstPage()
	if next := provePage(t, p, url, s.ids(false)); s.secondPage {
		url = next
		provePage(t, p, url, s.ids(true))
	}
	return url
}

// provePage wants exactly these rows and, from pagegate, a link to itself.
func provePage(t *testing.T, p *server, url string, ids []string) (next string) {
	var page struct {
		Value     []struct{ ID json.RawMessage }
		ODataLink string `json:"@odata.nextLink"`
		DABLink   string `json:"nextLink"`
	}
	check(t, json.Unmarshal(fetch(t, url, http.StatusOK), &page))
	var got []string
	for _, row := range page.Value {
		got = append(got, string(row.ID))
	}
	if !slices.Equal(got, ids) {
		t.Fatalf("GET %s: the %d rows are not the %d that were asked for", url, len(got), len(ids))
	}
	next = cmp.Or(page.ODataLink, page.DABLink)
	if p.gate != nil && !strings.HasPrefix(next, p.url+"/") {
		t.Fatalf("GET %s: the next link is %q", url, next)
	}
	return next
}

func proveEveryPageWasChecked(t *testing.T, p *server, s scenario, requests int) {
	route := fmt.Sprintf("route=%q", s.path())
	countedEach := func(name string, labels ...string) {
		if got := p.gate.Metric(name, labels...); got < float64(requests) {
			t.Fatalf("%s%v is %v after %d requests", name, labels, got, requests)
		}
	}
	if s.refused {
		countedEach("pagegate_rejections_total", route)
	} else {
		countedEach("pagegate_page_rows_count", route)
		if s.secondPage {
			countedEach("pagegate_seams_total", route, `result="held"`)
		} else {
			countedEach("pagegate_rewrites_total", route, `kind="tiebreaker"`)
		}
	}
	// The one violation is the duplicate of the first proof.
	for name, want := range map[string]float64{"pagegate_violations_total": 1, "pagegate_unchecked_total": 0} {
		if got := p.gate.Metric(name); got != want {
			t.Fatalf("%s is %v, want %v", name, got, want)
		}
	}
}

func fetch(t *testing.T, url string, status int) []byte {
	t.Helper()
	response, err := rig.Fetch(url)
	check(t, err)
	if response.Status != status {
		t.Fatalf("GET %s: want %d, got %d %.300s", url, status, response.Status, response.Body)
	}
	return response.Body
}
