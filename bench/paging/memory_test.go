//go:build bench

package paging

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pagegate/internal/testonly/rig"
)

func sequence(n int) []int {
	ids := make([]int, n)
	for i := range ids {
		ids[i] = i + 1
	}
	return ids
}

// collection is a body with a row of about 200 bytes for each id.
func collection(ids []int) []byte {
	body := []byte(`{"value":[`)
	for _, id := range ids {
		body = fmt.Appendf(body, `{"id":%d,"name":"item %07d","price":%d.50,"text":"%0140d"},`, id, id, id%90+10, id)
	}
	return append(body[:len(body)-1], "]}"...)
}

// startBefore starts pagegate before an upstream that answers everything with
// one body. Settings are those of its route.
func startBefore(t *testing.T, body []byte, framing, settings string) *rig.Pagegate {
	t.Helper()
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if framing == "Content-Length" {
			w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		}
		_, _ = w.Write(body) // The client sees a failure.
	}))
	t.Cleanup(upstream.Close)
	// The long waits let every client be served, so that all of them count.
	return rig.StartPagegate(t, fmt.Sprintf(`
version: 1
limits: {buffer-budget: 512MiB, buffer-wait: 5m, write-timeout: 5m}
upstreams:
  fixed: {url: %q, dialect: odata, timeout: 5m}
routes:
  - {path: /items, key: id, %s}
`, upstream.URL, settings))
}

var framings = []string{"Content-Length", "chunked"}

func TestPagingInMemory(t *testing.T) {
	const few, runs = 30_000, 9
	lines := []string{"upstream\trows\tbody\ta page\tagainst a tenth\tat most 12\tidle RSS\tpeak RSS\tagainst the body\tunder 3"}
	for _, framing := range framings {
		var before float64
		for _, rows := range []int{few, 10 * few} {
			ids := sequence(rows)
			rand.New(rand.NewPCG(1, 2)).Shuffle(rows, func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
			body := collection(ids)
			gate := startBefore(t, body, framing, "paging: memory")
			idle := gate.PeakMemory()
			second := rig.MustGetPage(t, gate.URL+"/items?$orderby=name&$first=100").Next
			if got, want := rig.MustGetPage(t, second).IDs, sequence(200)[100:]; !slices.Equal(got, want) {
				t.Fatalf("the second page is %v, want %v", got, want)
			}

			took := medianMilliseconds(t, second, runs)
			peak := gate.PeakMemory()
			growth, share := "\t", float64(peak)/float64(len(body))
			if before > 0 {
				growth = fmt.Sprintf("%.1f\t%s", took/before, verdict(took <= 12*before))
			}
			lines = append(lines, fmt.Sprintf("%s\t%d\t%s\t%.1f ms\t%s\t%s\t%s\t%.1f\t%s",
				framing, rows, mebibytes(len(body)), took, growth, mebibytes(idle), mebibytes(peak), share, verdict(share < 3)))
			before = took
		}
	}
	table(fmt.Sprintf("paging: memory, 100 rows a page, one client, median of %d; RSS is the whole process", runs), lines)
}

func TestManyLargePagesAtOnce(t *testing.T) {
	const clients, rows, budget = 200, 100_000, 512 << 20
	body := collection(sequence(rows))
	lines := []string{"upstream\tserved\ttime\tpeak RSS\tagainst the budget\tunder 2"}
	for _, framing := range framings {
		gate := startBefore(t, body, framing, "paging: offset")
		var served atomic.Int64
		var all sync.WaitGroup
		start := time.Now()
		for range clients {
			all.Go(func() {
				if err := download(fmt.Sprintf("%s/items?$first=%d", gate.URL, rows), len(body)); err != nil {
					t.Error(err)
					return
				}
				served.Add(1)
			})
		}
		all.Wait()
		peak := gate.PeakMemory()
		lines = append(lines, fmt.Sprintf("%s\t%d\t%.1f s\t%s\t%.2f\t%s",
			framing, served.Load(), time.Since(start).Seconds(), mebibytes(peak), float64(peak)/budget, verdict(peak < 2*budget)))
	}
	table(fmt.Sprintf("%d clients at once, pages of %.1f MB, buffer-budget %s", clients, float64(len(body))/1e6, mebibytes(budget)), lines)
}

// download reads a page and keeps none of it.
func download(url string, atLeast int) error {
	response, err := http.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	n, err := io.Copy(io.Discard, response.Body)
	if err == nil && (response.StatusCode != http.StatusOK || n < int64(atLeast)) {
		return fmt.Errorf("status %d with %d bytes", response.StatusCode, n)
	}
	return err
}
