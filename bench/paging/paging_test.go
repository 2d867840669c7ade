//go:build bench

// Package paging measures what deep pages and large pages cost, through the
// built binary. Run it with `make bench-paging`, on an idle machine.
//
// A missed target is printed, not failed: only a wrong answer fails a run.
package paging

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"pagegate/internal/testonly/rig"
)

// table prints a title and rows of tab-separated cells, the first as a heading.
func table(title string, rows []string) {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "\n%s\n\n%s\n\n", title, strings.Join(rows, "\n"))
	w.Flush()
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

func mebibytes(n int) string { return fmt.Sprintf("%.1f MiB", float64(n)/(1<<20)) }

// medianMilliseconds times a GET, after one that warms the caches.
func medianMilliseconds(t *testing.T, url string, runs int) float64 {
	t.Helper()
	var times []float64
	for range runs + 1 {
		start := time.Now()
		response, err := rig.Fetch(url)
		if err != nil || response.Status != http.StatusOK {
			t.Fatalf("GET %s: %v %d %s", url, err, response.Status, response.Body)
		}
		times = append(times, time.Since(start).Seconds()*1000)
	}
	return slices.Sorted(slices.Values(times[1:]))[runs/2]
}
