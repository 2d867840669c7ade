//go:build e2e || bench

package rig

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"testing"
)

// maxPages ends a walk that would not end by itself.
const maxPages = 5000

var client = &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 32}}

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// Fetch sends a GET. Any status is an answer.
func Fetch(url string) (Response, error) { return FetchWith(url, nil) }

// FetchWith is Fetch with request headers.
func FetchWith(url string, header http.Header) (Response, error) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return Response{}, err
	}
	maps.Copy(request.Header, header)
	response, err := client.Do(request)
	if err != nil {
		return Response{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return Response{response.StatusCode, response.Header, body}, err
}

// Rows are rows of which only the id matters.
type Rows []struct{ ID int }

// IDs lists the ids in the rows' order.
func (rows Rows) IDs() []int {
	ids := make([]int, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
	}
	return ids
}

// Page is one page of an OData 4 or Data API builder collection.
type Page struct {
	IDs  []int
	Next string
}

// StatusError is an answer that came in place of a page.
type StatusError struct {
	URL string
	Response
}

func (e *StatusError) Error() string { return fmt.Sprintf("GET %s: %d %s", e.URL, e.Status, e.Body) }

// GetPage fetches a page. Any status but 200 is a *StatusError.
func GetPage(url string) (Page, error) {
	response, err := Fetch(url)
	if err != nil {
		return Page{}, err
	}
	if response.Status != http.StatusOK {
		return Page{}, &StatusError{url, response}
	}
	var body struct {
		Value     Rows
		ODataLink string `json:"@odata.nextLink"`
		DABLink   string `json:"nextLink"`
	}
	if err := json.Unmarshal(response.Body, &body); err != nil {
		return Page{}, fmt.Errorf("GET %s: %w", url, err)
	}
	return Page{body.Value.IDs(), cmp.Or(body.ODataLink, body.DABLink)}, nil
}

// MustGetPage is GetPage for a test that cannot go on without the page.
func MustGetPage(t testing.TB, url string) Page {
	t.Helper()
	page, err := GetPage(url)
	must(t, err)
	return page
}

// Walk follows next links to the end, and returns the ids as they came. It
// calls each, unless that is nil, after every page. Pages count from 1.
func Walk(url string, each func(number int, page Page)) (ids []int, err error) {
	for number := 1; url != ""; number++ {
		if number > maxPages {
			return ids, fmt.Errorf("no end after %d pages, at %s", maxPages, url)
		}
		page, err := GetPage(url)
		if err != nil {
			return ids, err
		}
		if each != nil {
			each(number, page)
		}
		ids, url = append(ids, page.IDs...), page.Next
	}
	return ids, nil
}
