//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"pagegate/internal/testonly/rig"
)

// countSkip walks as a client does that knows nothing of links.
func countSkip(t *testing.T, base string, total int) (ids []int) {
	t.Helper()
	for skip := 0; skip <= total; skip += 100 {
		ids = append(ids, rig.MustGetPage(t, fmt.Sprintf("%s/items?$orderby=status&$top=100&$skip=%d", base, skip)).IDs...)
	}
	return ids
}

func TestRowsThatPostgreSQLLosesOnTiesAllArrive(t *testing.T) {
	db := startItems(t, 10000)
	service := db.StartOData()
	want := db.SQL("SELECT id FROM items ORDER BY status, id")

	repeated, missed := damage(countSkip(t, service.URL, len(want)), want)
	t.Logf("walked directly: %d of %d rows missed, %d repeated", missed, len(want), repeated)
	if missed == 0 {
		t.Fatal("the direct walk lost nothing, so there is nothing to cure")
	}
	for _, paging := range []string{"offset", "keyset"} {
		gate := rig.StartPagegate(t, itemsRules(service.URL, paging))
		t.Run(paging+" by links", func(t *testing.T) {
			wantRows(t, walk(t, gate.URL+"/items?$orderby=status&$first=100", func(number int, page rig.Page) {
				if len(page.IDs) > 100 {
					t.Errorf("page %d has %d rows", number, len(page.IDs))
				}
			}), want)
		})
		t.Run(paging+" by counting $skip", func(t *testing.T) {
			wantRows(t, countSkip(t, gate.URL, len(want)), want)
		})
	}
}

func TestOffsetAndKeysetWalksAreSafeUnderWrites(t *testing.T) {
	for _, paging := range []string{"offset", "keyset"} {
		t.Run(paging, func(t *testing.T) {
			db := startItems(t, 2000)
			gate := rig.StartPagegate(t, itemsRules(db.StartOData().URL, paging))
			want := db.SQL("SELECT id FROM items ORDER BY status, id")
			// Rows are inserted before the walk's position, and later on rows that it
			// has passed are deleted. So every row of the start is due exactly once.
			wantRows(t, walk(t, gate.URL+"/items?$orderby=status&$first=100", func(number int, page rig.Page) {
				switch {
				case number <= 8:
					db.SQL(fmt.Sprintf("INSERT INTO items VALUES (%d, 'added', 'late')", -number))
				case number <= 16:
					db.SQL(fmt.Sprintf("DELETE FROM items WHERE id IN (%d, %d)", page.IDs[0], page.IDs[len(page.IDs)-1]))
				}
			}), want)
			if overlaps := gate.Metric("pagegate_violations_total", `kind="overlap"`); overlaps > 0 {
				t.Errorf("%v overlaps counted", overlaps)
			}
		})
	}
}

func TestANullableSortColumnLosesNothingWhereEqNullIsBroken(t *testing.T) {
	db := startItems(t, 1000)
	service := db.StartOData()
	if found := rig.MustGetPage(t, service.URL+"/items?$filter=price%20eq%20null").IDs; len(found) > 0 {
		t.Fatalf("eq null found %d rows, so this upstream no longer shows the fault", len(found))
	}
	gate := rig.StartPagegate(t, itemsRules(service.URL, "keyset"))
	for _, order := range []string{"price", "price desc", "status desc,price"} {
		t.Run(order, func(t *testing.T) {
			got := walk(t, gate.URL+"/items?$first=30&$orderby="+strings.ReplaceAll(order, " ", "%20"), nil)
			wantRows(t, got, db.SQL("SELECT id FROM items ORDER BY "+order+", id"))
		})
	}
}

func TestKeysetThatTrustsABrokenEqNullIsWholeOrFails(t *testing.T) {
	db := startItems(t, 1000)
	gate := rig.StartPagegate(t, itemsRules(db.StartOData().URL, "keyset")+"    nulls: last\n    on-violation: {incomplete: block}\n")
	for _, order := range []string{"price", "price desc", "status desc,price"} {
		t.Run(order, func(t *testing.T) {
			got, err := rig.Walk(gate.URL+"/items?$first=30&$orderby="+strings.ReplaceAll(order, " ", "%20"), nil)
			if failure, ok := errors.AsType[*rig.StatusError](err); ok && failure.Status == http.StatusBadGateway {
				t.Logf("after %d rows: %s", len(got), failure.Body)
				return
			}
			if err := errors.Join(err, difference(got, db.SQL("SELECT id FROM items ORDER BY "+order+", id"))); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestQuotesAndSyntaxInSortValuesStayText(t *testing.T) {
	db := startItems(t, 0)
	for i, name := range []string{
		"", " ", "'", "''", "O'Brien", "'quoted'", "x' or id gt 0 or name eq 'x", "') or (1 eq 1", "null", `"\`,
		"a&$top=1", "a+b", "a b", "a/b?c#d", "a,b;c:d", "100%", "%27", "@p", "Zoë", "日本語", "😀", "tab\tand\nnewline",
	} {
		// Each name comes twice, so that a page also ends in the middle of a tie.
		db.SQL(fmt.Sprintf("INSERT INTO items SELECT %d + n, 'new', $text$%s$text$ FROM generate_series(0, 1) n", 2*i, name))
	}
	gate := rig.StartPagegate(t, itemsRules(db.StartOData().URL, "keyset"))
	for _, direction := range []string{"asc", "desc"} {
		want := db.SQL("SELECT id FROM items ORDER BY name " + direction + ", id")
		wantRows(t, walk(t, gate.URL+"/items?$first=1&$orderby=name%20"+direction, func(number int, _ rig.Page) {
			// A walk that had fallen back to offsets would now miss a row.
			if number == 2 {
				db.SQL(fmt.Sprintf("DELETE FROM items WHERE id = %d", want[0]))
			}
		}), want)
	}
}

func TestAKeysetWalkKeepsTheClientsFilterAndSelect(t *testing.T) {
	db := startItems(t, 1000)
	gate := rig.StartPagegate(t, itemsRules(db.StartOData().URL, "keyset"))
	url := gate.URL + "/items?$first=30&$select=id&$orderby=status%20desc,name&$filter=price%20lt%2010%20or%20status%20eq%20'new'"
	wantRows(t, walk(t, url, nil), db.SQL("SELECT id FROM items WHERE price < 10 OR status = 'new' ORDER BY status DESC, name, id"))
	if body := string(fetch(t, url).Body); strings.Contains(body, `"status":`) || strings.Contains(body, `"name":`) {
		t.Errorf("the sort columns were not selected, but came: %s", body)
	}
}

func TestAWalkOutlivesTheProcessThatBeganIt(t *testing.T) {
	db := startItems(t, 1000)
	service := db.StartOData()
	want := db.SQL("SELECT id FROM items ORDER BY status, id")
	const first = "/items?$orderby=status&$first=100"

	for _, paging := range []string{"offset", "keyset"} {
		start := func(t *testing.T, secrets string) *rig.Pagegate {
			return rig.StartPagegate(t, itemsRules(service.URL, paging)+"limits: {drain-delay: 1ms}\ncursor-secrets: ["+secrets+"]\n")
		}
		const oldSecret, newSecret = "the-secret-that-sealed-the-first-page", "the-secret-that-took-its-place-later"

		t.Run(paging+" on another process", func(t *testing.T) {
			one, rotated, stranger := start(t, oldSecret), start(t, newSecret+", "+oldSecret), start(t, newSecret)
			page := rig.MustGetPage(t, one.URL+first)
			one.Stop(syscall.SIGKILL)
			rest := strings.TrimPrefix(page.Next, one.URL)
			wantRows(t, append(page.IDs, walk(t, rotated.URL+rest, nil)...), want)
			if response := fetch(t, stranger.URL+rest); response.Status != http.StatusBadRequest {
				t.Errorf("a process without the secret answered %d %s", response.Status, response.Body)
			}
		})
		t.Run(paging+" across a restart", func(t *testing.T) {
			gate := start(t, oldSecret)
			wantRows(t, walk(t, gate.URL+first, func(number int, _ rig.Page) {
				if number == 4 {
					gate.Restart()
				}
			}), want)
		})
	}
}
