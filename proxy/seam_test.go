package proxy

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"pagegate/internal/testonly/standin"
)

func (g *gate) seams(result string) int {
	g.t.Helper()
	return g.sum(`seams_total{result="` + result + `",route="items"}`)
}

func (g *gate) wantSeams(mended, broken int) {
	g.t.Helper()
	if m, b := g.seams("mended"), g.seams("broken"); m != mended || b != broken {
		g.t.Errorf("%d seams were mended and %d broken, want %d and %d", m, b, mended, broken)
	}
}

func TestSeamsOfAQuietWalkHold(t *testing.T) {
	for _, paging := range []string{"offset", "keyset"} {
		for _, kind := range []string{"int", "string"} {
			t.Run(paging+" "+kind, func(t *testing.T) {
				table := keyedBy(kind, 35)
				g, _ := start(t, config{route: fmt.Sprintf("paging: %s, types: {id: %s}", paging, kind)}, plainOData(table))
				g.tour("/Items?$first=10").wantFullPages(idsBy(table, ""), 10)
				if g.wantSeams(0, 0); g.seams("held") < 3 {
					t.Errorf("%d seams held between four pages", g.seams("held"))
				}
			})
		}
	}
}

func TestSeamThatMovedIsMended(t *testing.T) {
	for _, kind := range []string{"int", "string"} {
		for _, moved := range []int{1, 15, -1, -15} {
			t.Run(fmt.Sprint(kind, " keys by ", moved), func(t *testing.T) {
				table := keyedBy(kind, 75)
				want := idsBy(table, "")
				g, _ := start(t, config{}, plainOData(table))
				g.tour("/Items?$first=10", afterPage(3, func() {
					insertKeys(table, kind, 1, moved)
					deleteIDs(table, want[:max(0, -moved)]...)
				})).wantRows(want, 10)
				g.wantSeams(1, 0)
			})
		}
	}
}

func TestSeamThatIsGoneIsMendedByItsSortValues(t *testing.T) {
	byTime := func() *standin.Table {
		return valued(45, "datetime", func(id int) any { return time.Unix(int64(id/2), 0).UTC() })
	}
	for name, test := range map[string]struct {
		table *standin.Table
		order string
		from  int // the first of the twenty delivered rows that is deleted
	}{
		"numbers":           {numbered(45), "id", 14},
		"descending":        {numbered(45), "id desc", 14},
		"times that tie":    {byTime(), "v", 14},
		"back to the start": {numbered(45), "id", 0},
	} {
		t.Run(name, func(t *testing.T) {
			want := idsBy(test.table, test.order)
			g, _ := start(t, config{route: "types: {v: datetime}"}, plainOData(test.table))
			g.tour("/Items?$first=10&$orderby="+url.PathEscape(test.order), afterPage(2, func() { deleteIDs(test.table, want[test.from:20]...) })).wantRows(want, 10)
			g.wantSeams(1, 0)
		})
	}
}

func TestSeamThatIsGoneIsAGapWhereNothingCanBeCompared(t *testing.T) {
	table := keyedBy("string", 45)
	want := idsBy(table, "")
	g, _ := start(t, config{}, plainOData(table))
	walk := g.tour("/Items?$first=10", afterPage(2, func() { deleteIDs(table, want[14:20]...) }))
	walk.wantError(http.StatusBadGateway, "gap:")
	walk.wantStartOf(want)
	g.wantSeams(0, 1)
	g.wantMetrics(`violations_total{kind="gap",route="items"} 1`)
}

func TestDeletesBehindAnOffsetWalkCostNoRow(t *testing.T) {
	for name, from := range map[string]int{"a page's first rows": 0, "its last": 7} {
		t.Run(name, func(t *testing.T) {
			table := numbered(100)
			g, _ := start(t, config{}, plainOData(table))
			g.tour("/Items?$first=10", func(walk tour) {
				if rows := walk.last().delivered(); len(rows) == 10 {
					deleteIDs(table, rows[from:from+3]...)
				}
			}).wantFullPages(idRange(1, 100), 10)
		})
	}
}

func TestClientMayDeleteEachPageThatItHasRead(t *testing.T) {
	for _, test := range []struct {
		paging, kind string
		judge        func(tour, []string, int)
	}{
		{"offset", "int", tour.wantFullPages},
		{"offset", "string", tour.wantRowsOrGap},
		{"keyset", "int", tour.wantFullPages},
		{"keyset", "string", tour.wantFullPages},
	} {
		t.Run(test.paging+" "+test.kind, func(t *testing.T) {
			table := keyedBy(test.kind, 100)
			want := idsBy(table, "")
			g, _ := start(t, config{route: fmt.Sprintf("paging: %s, types: {id: %s}", test.paging, test.kind)}, plainOData(table))
			test.judge(g.tour("/Items?$first=10", func(walk tour) { deleteIDs(table, walk.last().delivered()...) }), want, 10)
		})
	}
}

func TestRowsWhoseSortValuesChangedAreNotTheSeam(t *testing.T) {
	table, moved := tenfold(30), idRange(7, 10)
	g, _ := start(t, config{}, plainOData(table))
	walk := g.tour("/Items?$first=10&$orderby=v", afterPage(1, func() {
		deleteIDs(table, moved...)
		for id := int64(7); id <= 10; id++ {
			table.Insert(standin.Row{"id": id, "v": 144 + id}) // together and in order, behind row 15
		}
	}))
	walk.wantRows(slices.Concat(idRange(1, 15), moved, idRange(16, 30)), 10, "overlap")
}

func TestSeamIsNotMendedInAnOrderThatLacksTheKey(t *testing.T) {
	table := tenfold(35)
	g, _ := start(t, config{route: "tiebreaker: false"}, plainOData(table))
	g.tour("/Items?$first=10&$orderby=v").wantFullPages(idRange(1, 35), 10)
	g.tour("/Items?$first=10&$orderby=v", afterPage(1, func() { deleteIDs(table, "1", "2") })).wantError(http.StatusBadGateway, "gap:")
	g.wantSeams(0, 1)
}

func TestReshuffledTiesEndInAnErrorThatNamesTheOrder(t *testing.T) {
	for page, c := range map[string]config{"": restByOffset, "page": restByPage} {
		t.Run(cmp.Or(page, "offset"), func(t *testing.T) {
			table := valued(230, "string", func(id int) any { return fmt.Sprint("status", id%3) })
			g, _ := start(t, c.with("tiebreaker: false"), restAPI(table, standin.RESTOptions{Page: page}))
			g.tour("/Items?$first=20&$orderby=v").wantError(http.StatusBadGateway, "(gap|overlap):.*order")
		})
	}
}

func TestOverlapBlocksByDefaultOnlyWhereTiesMayHaveCausedIt(t *testing.T) {
	byPage, byCursor := standin.RESTOptions{Page: "page"}, standin.RESTOptions{Cursor: "cursor"}
	for name, test := range map[string]struct {
		config
		standin.RESTOptions
		status int
	}{
		"the order lacks the key":     {restByPage.with("tiebreaker: false"), byPage, 502},
		"the order has the key":       {restByPage, byPage, 200},
		"the rules say report":        {restByPage.with("tiebreaker: false, on-violation: {overlap: report}"), byPage, 200},
		"the upstream's cursor pages": {restByCursor.with("tiebreaker: false"), byCursor, 200},
	} {
		t.Run(name, func(t *testing.T) {
			table := tenfold(25)
			g, _ := start(t, test.config, restAPI(table, test.RESTOptions))
			first := g.send("/Items?$first=10&$orderby=v")
			table.Insert(standin.Row{"id": int64(99), "v": int64(0)})
			if r := g.send(first.next()); r.status != test.status || !strings.Contains(r.body+r.notices(), "overlap:") {
				t.Errorf("got %d %s %s, want %d", r.status, r.notices(), r.body, test.status)
			}
		})
	}
}

func TestWalkThatAllowsNoSeamIsCountedAsUnchecked(t *testing.T) {
	for name, test := range map[string]struct {
		config
		api http.Handler
	}{
		"page numbers": {restByPage, restAPI(numbered(25), standin.RESTOptions{Page: "page"})},
		"no key":       {config{route: "key: []"}, plainOData(numbered(25))},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, test.config, test.api)
			g.tour("/Items?$first=10&$orderby=id").wantFullPages(idRange(1, 25), 10)
			if unchecked := g.sum(`unchecked_total{reason="no-seam",route="items"}`); unchecked == 0 || g.sum("seams_total") > 0 {
				t.Errorf("%d pages were counted as having no seam, and %d seams", unchecked, g.sum("seams_total"))
			}
		})
	}
}

func TestCursorFromBeforeSeamsStillOpens(t *testing.T) {
	const (
		offsetLink = "/Items?$first=10&$after=AQBpBm9mZnNldGAoZl9RdrnfCgEKCgABAjEwBPeOjXfMzbvxlmAEBoFH848l0b6JP8EqLiSDIhv-OmLME--p542AYzoT76nnjYBjOhPvqeeNgGM6AAAAAAAAAAAAAAAAAAAAAAAAAABSd0Qg"
		keysetLink = "/Items?$first=10&$after=AQBpBmtleXNldGAoZl9RdrnfCgEACgABAjEwBPeOjXfMzbvxlmAEBoFH848l0b6JP8EqLiSDIhv-OmLM6FG9ae2Asa7oUb1p7YCxruhRvWntgLGuAAAAAAAAAAAAAAAAAAAAAAAAAACI77ir"
	)
	runTours(t, []wholeTour{
		{"offset", config{}, plainOData(numbered(25)), offsetLink, 10, idRange(11, 25)},
		{"keyset", config{route: keyset}, plainOData(numbered(25)), keysetLink, 10, idRange(11, 25)},
	})
}
