//go:build e2e

// Package e2e drives the built binary between servers and clients that are not
// ours. Run it with `make e2e`, which builds and installs what it needs.
package e2e

import (
	"fmt"
	"slices"
	"testing"

	"pagegate/internal/testonly/rig"
)

// startItems makes a database with the table items. Its status has three
// values and no index, so PostgreSQL picks each page with a top-N heapsort and
// ties fall differently from page to page. Every seventh price is null.
func startItems(t *testing.T, rows int) *rig.Postgres {
	t.Helper()
	db := rig.StartPostgres(t)
	db.SQL(fmt.Sprintf(`
		CREATE TABLE items (id int PRIMARY KEY, status text NOT NULL, name text NOT NULL, price numeric(8, 2));
		INSERT INTO items
		SELECT n, (ARRAY['new', 'open', 'done'])[n %% 3 + 1], 'item ' || n, CASE WHEN n %% 7 > 0 THEN n %% 50 + 0.5 END
		FROM generate_series(1, %d) n;
		ANALYZE items;`, rows))
	return db
}

// itemsRules puts a route before the table. The upstream is a URL or a YAML
// list of them. The text ends at the top level, so settings can be appended.
func itemsRules(upstream, paging string) string {
	return fmt.Sprintf(`
version: 1
upstreams:
  shop:
    url: %s
    dialect: odata
routes:
  - path: /items
    key: id
    paging: %s
    types: {id: int, status: string, name: string, price: decimal}
    not-null: [status, name]
`, upstream, paging)
}

func walk(t *testing.T, url string, each func(int, rig.Page)) []int {
	t.Helper()
	ids, err := rig.Walk(url, each)
	if err != nil {
		t.Fatal(err)
	}
	return ids
}

func fetch(t *testing.T, url string) rig.Response {
	t.Helper()
	response, err := rig.Fetch(url)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// damage counts the rows that came again, and the wanted ones that never came.
func damage[ID comparable](got, want []ID) (repeated, missed int) {
	seen := map[ID]bool{}
	for _, id := range got {
		seen[id] = true
	}
	for _, id := range want {
		if !seen[id] {
			missed++
		}
	}
	return len(got) - len(seen), missed
}

// difference says how a walk departs from the wanted rows in the wanted order.
func difference[ID comparable](got, want []ID) error {
	if len(want) > 0 && slices.Equal(got, want) {
		return nil
	}
	repeated, missed := damage(got, want)
	return fmt.Errorf("the walk is not the sorted collection: %d rows of %d, %d repeated, %d missed", len(got), len(want), repeated, missed)
}

func wantRows[ID comparable](t *testing.T, got, want []ID) {
	t.Helper()
	if err := difference(got, want); err != nil {
		t.Error(err)
	}
}
