//go:build e2e

package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"pagegate/internal/testonly/rig"
)

func TestAnOffsetWalkOfALargeTableUnderWritesIsWholeWhereTheDirectOneIsNot(t *testing.T) {
	const rows, size = 100_000, 1000
	db := startItems(t, rows)
	db.SQL("CREATE INDEX ON items (status, id)")
	service := db.StartOData()

	// The writer inserts before the first row, and deletes rows of the page that was
	// just read, at times its last. So every row of the start is due exactly once.
	added := 0
	write := func(number int, page rig.Page) {
		inserts, deletes := number%6, min(number*number%7, len(page.IDs))
		gone := page.IDs[:deletes]
		// Text cannot be compared, so some of the seam's four rows must stay.
		if number%3 == 0 && deletes < 4 {
			gone = page.IDs[len(page.IDs)-deletes:]
		}
		db.SQL(fmt.Sprintf("INSERT INTO items SELECT -n, 'added', 'late' FROM generate_series(%d, %d) n; %s", added+1, added+inserts, deleteItems(gone)))
		added += inserts
	}
	const sorted = "SELECT id FROM items ORDER BY status, id"

	// The direct walk has a tiebreaker, so only the writes can harm it.
	want, direct := db.SQL(sorted), []int(nil)
	for number := 1; len(direct) == (number-1)*size; number++ {
		page := rig.MustGetPage(t, fmt.Sprintf("%s/items?$orderby=status,id&$top=%d&$skip=%d", service.URL, size, len(direct)))
		direct = append(direct, page.IDs...)
		write(number, page)
	}
	repeated, missed := damage(direct, want)
	t.Logf("walked directly: %d of %d rows missed, %d repeated", missed, len(want), repeated)
	if missed == 0 || repeated == 0 {
		t.Fatal("the direct walk did not both miss and repeat rows, so the writer proves too little")
	}

	db.SQL("DELETE FROM items WHERE id < 0")
	gate := rig.StartPagegate(t, itemsRules(service.URL, "offset"))
	want = db.SQL(sorted)
	wantRows(t, walk(t, fmt.Sprint(gate.URL, "/items?$orderby=status&$first=", size), write), want)
	if gate.Metric("pagegate_seams_total", `result="mended"`) == 0 {
		t.Error("no seam was counted as mended")
	}
}

func TestAClientThatDeletesWhatItHasReadGetsEveryRow(t *testing.T) {
	db := startItems(t, 1000)
	db.SQL("CREATE TABLE original AS TABLE items")
	service := db.StartOData()
	for _, paging := range []string{"offset", "keyset"} {
		gate := rig.StartPagegate(t, itemsRules(service.URL, paging))
		for _, order := range []string{"id", "id desc"} {
			t.Run(paging+" by "+order, func(t *testing.T) {
				want := db.SQL("TRUNCATE items; INSERT INTO items TABLE original; SELECT id FROM items ORDER BY " + order)
				wantRows(t, walk(t, gate.URL+"/items?$first=50&$orderby="+url.PathEscape(order), func(_ int, page rig.Page) {
					db.SQL(deleteItems(page.IDs))
				}), want)
			})
		}
	}
}

func deleteItems(ids []int) string {
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(ids), "[]"), " ", ",")
	return "DELETE FROM items WHERE id = ANY ('{" + list + "}');"
}
