package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
)

const walked = "/api/books?$orderby=status&$first=100"

// Show walks the library directly and through the proxy, and prints what arrived and what to try next.
func Show(ctx context.Context, out io.Writer, direct, proxy, admin string) error {
	client := &http.Client{Transport: &http.Transport{}} // not by way of any HTTP_PROXY
	defer client.CloseIdleConnections()
	fmt.Fprintf(out, "A legacy API with %d books runs at %s. Walking %s\n\n", Books, direct, walked)
	for _, way := range []struct{ name, base string }{{"directly:", direct}, {"through pagegate:", proxy}} {
		rows, distinct, err := walk(ctx, client, way.base+walked)
		if err != nil {
			return fmt.Errorf("the walk %s %w", way.name, err)
		}
		fmt.Fprintf(out, "  %-18s %d rows, %d repeated, %d missed\n", way.name, rows, rows-distinct, Books-distinct)
	}
	fmt.Fprintf(out, `
Rows with the same status tie, and the API breaks the ties differently on each page.
pagegate adds the key to the order. Try:

  curl '%[1]s/api/books?$orderby=price%%20desc&$first=3'   # a page and its link
  curl '%[1]s/api/books?$first=0'                         # a clear error
  curl -s '%[2]s/metrics' | grep '^pagegate_.*_total'

Status page: %[2]s/
Serving on %[1]s until Ctrl-C.
`, proxy, admin)
	return nil
}

func walk(ctx context.Context, client *http.Client, url string) (rows, distinct int, err error) {
	seen := map[int]bool{}
	for url != "" {
		page, err := get(ctx, client, url)
		if err != nil {
			return 0, 0, err
		}
		for _, b := range page.Value {
			seen[b.ID] = true
		}
		rows, url = rows+len(page.Value), page.NextLink
	}
	return rows, len(seen), nil
}

func get(ctx context.Context, client *http.Client, url string) (page envelope, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return page, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return page, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return page, fmt.Errorf("got %s", resp.Status)
	}
	err = json.NewDecoder(resp.Body).Decode(&page)
	return page, err
}
