//go:build bench

package paging

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	"pagegate/internal/testonly/rig"
	"pagegate/internal/testonly/standin"
)

const (
	fetchRows, fetchMaximum = 500, 50
	// Keys are drawn from a range far above the rows, so that inserts fall anywhere.
	fetchKeys = 2000
)

func TestFetchesForEachPage(t *testing.T) {
	const walksUnderWrites = 50
	lines := []string{"paging\tkey\tsize\tupstream\twalks\trequests a page\twhole\tended in an error\tsilently wrong"}
	small := []string{"paging\tkey\ton a new route\tafter a longer page"}
	for _, paging := range []string{"offset", "keyset"} {
		for _, key := range []string{"id", "name"} {
			route, kind := startFetchRoute(t, paging, key), map[string]string{"id": "number", "name": "text"}[key]
			cold := route.smallFirstPage(t)
			for _, size := range []int{20, fetchMaximum} {
				quiet, busy := route.walks(t, size, 1, 0), route.walks(t, size, walksUnderWrites, 5)
				if quiet.whole != 1 || busy.silent > 0 {
					t.Errorf("%s with %s keys, size %d: quiet %+v, under writes %+v", paging, kind, size, quiet, busy)
				}
				name := fmt.Sprintf("%s\t%s\t%d", paging, kind, size)
				lines = append(lines, name+"\tquiet\t"+quiet.cells(), name+"\twritten to\t"+busy.cells())
			}
			small = append(small, fmt.Sprintf("%s\t%s\t%d\t%d", paging, kind, cold, route.smallFirstPage(t)))
		}
	}
	table(fmt.Sprintf("Upstream requests: %d rows in a stand-in with no total or links, a maximum of %d, up to 5 inserts and 5 deletes between pages",
		fetchRows, fetchMaximum), lines)
	table("Upstream requests for a first page of 3 rows, with 20 asked for", small)
}

// fetchRoute is a route whose upstream gets a new table for each walk.
type fetchRoute struct {
	url, key string
	upstream atomic.Pointer[standin.Quirky]
}

func startFetchRoute(t *testing.T, paging, key string) *fetchRoute {
	route := &fetchRoute{key: key}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { route.upstream.Load().ServeHTTP(w, r) }))
	t.Cleanup(server.Close)
	route.url = rig.StartPagegate(t, fmt.Sprintf(`
upstreams:
  shop: {url: %q, dialect: odata}
routes:
  - {path: /items, key: %s, paging: %s, max-page-size: %d, types: {id: int, name: string}}
limits: {drain-delay: 1ms}
`, server.URL, key, paging, fetchMaximum)).URL + "/items?$first="
	return route
}

func fetchRow(id int) standin.Row {
	return standin.Row{"id": int64(id), "name": fmt.Sprintf("k%04d", id)}
}

func (r *fetchRoute) serve(ids []int) *standin.Table {
	rows := standin.NewTable([]string{r.key}, map[string]string{"id": "int", "name": "string"}, nil)
	for _, id := range slices.Sorted(slices.Values(ids)) {
		rows.Insert(fetchRow(id))
	}
	r.upstream.Store(standin.NewQuirky(rows, standin.Quirks{}))
	return rows
}

func (r *fetchRoute) smallFirstPage(t *testing.T) (requests int) {
	r.serve([]int{1, 2, 3})
	if ids, err := rig.Walk(r.url+"20", nil); err != nil || len(ids) != 3 {
		t.Fatalf("got %v, %v", ids, err)
	}
	return r.upstream.Load().Requests()
}

type fetchTally struct{ pages, requests, whole, failed, silent int }

func (f fetchTally) cells() string {
	return fmt.Sprintf("%d\t%.2f\t%d\t%d\t%d", f.whole+f.failed+f.silent, float64(f.requests)/float64(f.pages), f.whole, f.failed, f.silent)
}

// walks tallies seeded walks, with up to so many inserts and as many deletes after each page.
func (r *fetchRoute) walks(t *testing.T, size, count, writes int) (tally fetchTally) {
	for seed := range uint64(count) {
		random := rand.New(rand.NewPCG(seed, 0))
		keys := random.Perm(fetchKeys)
		first, unused := keys[:fetchRows], keys[fetchRows:]
		rows, present := r.serve(first), slices.Clone(first)

		got, err := rig.Walk(fmt.Sprint(r.url, size), func(int, rig.Page) {
			tally.pages++
			for range random.IntN(writes + 1) {
				rows.Insert(fetchRow(unused[0]))
				present, unused = append(present, unused[0]), unused[1:]
			}
			for range random.IntN(writes + 1) {
				i := random.IntN(len(present))
				rows.Delete(func(row standin.Row) bool { return row["id"] == int64(present[i]) })
				present = slices.Delete(present, i, i+1)
			}
		})
		tally.requests += r.upstream.Load().Requests()

		switch _, refused := errors.AsType[*rig.StatusError](err); {
		case refused:
			tally.pages++
			tally.failed++
		case err != nil:
			t.Fatal(err)
		case cameOnce(got, first, present):
			tally.whole++
		default:
			tally.silent++
		}
	}
	return tally
}

// cameOnce reports whether a walk got once each row that was there both before and after it.
func cameOnce(got, before, after []int) bool {
	times := map[int]int{}
	for _, id := range got {
		times[id]++
	}
	return !slices.ContainsFunc(before, func(id int) bool { return times[id] != 1 && slices.Contains(after, id) })
}
