package proxy

import (
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"pagegate/internal/testonly/standin"
)

// These tests are of rows whose sort values change, or cannot be seen.

func byID(id int) any { return int64(id) }

// moveToTheEnd does to the first rows what a work queue does to those that are done.
func moveToTheEnd(table *standin.Table, n int) {
	for id := range int64(n) {
		table.Update(func(row standin.Row) bool { return row["id"] == id+1 }, "v", 1000+id)
	}
}

func hidingTheSortColumn(table *standin.Table) http.Handler {
	return editingJSON(restAPI(table, standin.RESTOptions{}), func(_ *http.Request, body jsonObject) {
		for _, row := range body["data"].([]any) {
			delete(row.(map[string]any), "v")
		}
	})
}

func TestSeamKnowsTheSortValuesThatTheClientLeftOut(t *testing.T) {
	table := valued(30, "int", byID)
	g, _ := start(t, config{}, plainOData(table))
	walk := g.tour("/Items?$first=10&$orderby=v&$select=id", afterPage(1, func() { moveToTheEnd(table, 10) }))
	walk.wantFullPages(slices.Concat(idRange(1, 30), idRange(1, 10)), 10)
	if got := walk.pages[1].json("value.0").Raw; got != `{"id":11}` {
		t.Errorf("the second page begins with %s", got)
	}
}

func TestSeamWithoutSortValuesIsMendedOnlyNearby(t *testing.T) {
	for name, test := range map[string]struct {
		rows  int
		write func(*standin.Table)
		whole bool
	}{
		"an insert":       {30, func(table *standin.Table) { table.Insert(standin.Row{"id": int64(99), "v": int64(0)}) }, true},
		"deletes":         {30, func(table *standin.Table) { deleteIDs(table, idRange(1, 6)...) }, true},
		"moved far":       {30, func(table *standin.Table) { moveToTheEnd(table, 10) }, false},
		"moved past some": {13, func(table *standin.Table) { moveToTheEnd(table, 10) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			table := valued(test.rows, "int", byID)
			g, _ := start(t, restByOffset, hidingTheSortColumn(table))
			if walk := g.tour("/Items?$first=10&$orderby=v", afterPage(1, func() { test.write(table) })); test.whole {
				walk.wantRows(idRange(1, test.rows), 10)
			} else {
				walk.wantError(http.StatusBadGateway, "gap:")
			}
		})
	}
}

func TestOrderByAgeRepeatsNoRow(t *testing.T) {
	for _, test := range []struct {
		paging string
		rows   int
	}{{"offset", 6}, {"offset", 35}, {"keyset", 6}} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			var clock atomic.Int64
			ageing := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				now := 100 * clock.Add(1)
				plainOData(valued(test.rows, "int", func(id int) any { return now + int64(id) })).ServeHTTP(w, r)
			})
			g, _ := start(t, config{route: "types: {id: int, v: int}, not-null: v, paging: " + test.paging}, ageing)
			g.tour("/Items?$first=10&$orderby=v").wantFullPages(idRange(1, test.rows), 10)
		})
	}
}

func TestPageEndsBeforeARowThatItHasAlready(t *testing.T) {
	table := valued(8, "int", byID)
	var requests atomic.Int64
	api := editingJSON(restAPI(table, standin.RESTOptions{Cap: 5}), func(*http.Request, jsonObject) {
		if requests.Add(1) == 1 {
			moveToTheEnd(table, 1)
		}
	})
	g, _ := start(t, restByOffset, api)
	walk := g.tour("/Items?$first=10&$orderby=v")
	if walk.wantRows(append(idRange(1, 8), "1"), 8); !slices.Equal(walk.pages[0].delivered(), idRange(1, 8)) {
		t.Errorf("the first page has %v", walk.pages[0].delivered())
	}
}

func TestKeysetSeesAMisreadLiteralAlthoughItsRowIsGone(t *testing.T) {
	table := valued(12, "decimal", func(id int) any { return standin.Decimal(fmt.Sprintf("5.%02d", 3*id)) })
	api := standin.NewQuirky(table, standin.Quirks{Misreads: standin.RoundedDecimals})
	g, _ := start(t, config{route: "paging: keyset, types: {id: int, v: decimal}, not-null: v"}, api)
	g.tour("/Items?$first=2&$orderby=v", afterPage(1, func() { deleteIDs(table, "2") })).wantRows(idRange(1, 12), 2)
}

func TestKeysetDoesNotEndOnAFilterThatFindsNoRowOnEitherSide(t *testing.T) {
	table := listed("string", "a", "b", "c", "d's", "e", "f")
	api := standin.NewQuirky(table, standin.Quirks{Misreads: standin.DeadQuotes})
	g, _ := start(t, keysetOn("odata", "string"), api)
	g.tour("/Items?$first=2&$orderby=v", afterPage(2, func() { deleteIDs(table, "4") })).wantRowsOrGap(idRange(1, 6), 2)
}

func TestKeysetEndsWellForAClientThatDeletesEachPage(t *testing.T) {
	table := listed("string", "a's", "b's", "c's", "d's", "e's", "f's")
	g, _ := start(t, keysetOn("odata", "string"), plainOData(table))
	g.tour("/Items?$first=2&$orderby=v", func(walk tour) { deleteIDs(table, walk.rows()...) }).wantFullPages(idRange(1, 6), 2)
}

func TestKeysetGoesOnFromADeletedRowWithATextKey(t *testing.T) {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "string"}, nil)
	for id := range 20 {
		table.Insert(standin.Row{"id": fmt.Sprintf("zoë%02d@example.org", id)})
	}
	want := idsBy(table, "")
	g, _ := start(t, config{route: "paging: keyset, types: {id: string}"}, plainOData(table))
	g.tour("/Items?$first=5", func(walk tour) { deleteIDs(table, walk.rows()...) }).wantFullPages(want, 5)
}
