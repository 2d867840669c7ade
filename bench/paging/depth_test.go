//go:build bench

package paging

import (
	"fmt"
	"slices"
	"testing"

	"pagegate/internal/testonly/rig"
)

func TestDeepPages(t *testing.T) {
	const rows, size, runs = 1_000_000, 100, 51
	db := rig.StartPostgres(t)
	db.SQL(fmt.Sprintf(`
		CREATE TABLE items AS
		SELECT n AS id, md5(n::text) AS name, (ARRAY['new', 'open', 'done'])[n %% 3 + 1] AS status FROM generate_series(1, %d) n;
		ALTER TABLE items ADD PRIMARY KEY (id), ALTER name SET NOT NULL, ALTER status SET NOT NULL;
		CREATE INDEX ON items (name, id);
		CREATE INDEX ON items (status, id);
		VACUUM ANALYZE items;
		CHECKPOINT;`, rows))
	service := db.StartOData()

	lines := []string{"paging\torder\tfirst page\tat row 650,000\tlast page\tlast / first\tat most 2"}
	for _, paging := range []string{"keyset", "offset"} {
		gate := rig.StartPagegate(t, fmt.Sprintf(`
version: 1
upstreams:
  shop: {url: %q, dialect: odata}
routes:
  - path: /items
    key: id
    paging: %s
    types: {id: int, name: string, status: string}
    not-null: [name, status]
`, service.URL, paging))
		for _, by := range []struct{ column, about string }{{"id", "the key"}, {"name", "all distinct"}, {"status", "three values"}} {
			first := fmt.Sprintf("%s/items?$orderby=%s&$first=%d", gate.URL, by.column, size)
			// The page before holds the link that a whole walk would come to.
			timePageAt := func(offset int) float64 {
				link := rig.MustGetPage(t, fmt.Sprintf("%s&$skip=%d", first, offset-size)).Next
				want := db.SQL(fmt.Sprintf("SELECT id FROM items ORDER BY %s, id OFFSET %d LIMIT %d", by.column, offset, size))
				if got := rig.MustGetPage(t, link).IDs; !slices.Equal(got, want) {
					t.Fatalf("%s by %s: the page at %d is %v, want %v", paging, by.column, offset, got, want)
				}
				return medianMilliseconds(t, link, runs)
			}

			// Node.js is slow until it has compiled the code for both kinds of query.
			medianMilliseconds(t, first, 500)
			medianMilliseconds(t, rig.MustGetPage(t, first).Next, 500)
			// Row 650,000 is late in a run of equal statuses, where an index helps least.
			shallow, middle, deep := medianMilliseconds(t, first, runs), timePageAt(650_000), timePageAt(rows-size)
			target := "no target"
			if paging == "keyset" {
				target = verdict(deep <= 2*shallow)
			}
			lines = append(lines, fmt.Sprintf("%s\t%s (%s)\t%.1f ms\t%.1f ms\t%.1f ms\t%.1f\t%s", paging, by.column, by.about, shallow, middle, deep, deep/shallow, target))
		}
	}
	table(fmt.Sprintf("%d indexed PostgreSQL rows behind odata-v4-pg, %d a page, median of %d", rows, size, runs), lines)
}
