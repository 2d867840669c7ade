package proxy

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

func fiveRanks(nullsLast bool) *standin.Table {
	table := listed("int", int64(9), int64(8), int64(7), nil, nil)
	table.NullsLast = nullsLast
	return table
}

// bothWays is a tour of the table by v, and one by v descending.
func bothWays(name string, c config, table *standin.Table, api http.Handler, size int) (tours []wholeTour) {
	for _, order := range []string{"v", "v desc"} {
		request := fmt.Sprintf("/Items?$first=%d&$orderby=%s", size, url.PathEscape(order))
		tours = append(tours, wholeTour{fmt.Sprint(name, " by ", order, " in ", size), c, api, request, size, idsBy(table, order)})
	}
	return tours
}

func TestCursorThatCannotCrossANullGoesOnWithTheOtherRun(t *testing.T) {
	first, last := fiveRanks(false), fiveRanks(true)
	for size := 1; size <= 4; size++ {
		runTours(t, bothWays("dab with nulls first", dab, first, standin.DAB(first), size))
		runTours(t, bothWays("dab with nulls last", dab, last, standin.DAB(last), size))
	}
	runTours(t, bothWays("$skiptoken", following, last, standin.ASPNET(last, standin.ASPNETOptions{PageSize: 50, SkipToken: true}), 2))
}

func TestOtherRunKeepsTheClientsFilter(t *testing.T) {
	g, _ := start(t, dab, standin.DAB(fiveRanks(true)))
	g.tour("/Items?$first=2&$orderby=v&$filter=id%20le%203%20or%20id%20eq%205").wantRows([]string{"3", "2", "1", "5"}, 2)
}

func TestOtherRunDeliversOnlyItsOwnRows(t *testing.T) {
	g, _ := start(t, dab, editingQuery(standin.DAB(tenfold(5)), func(query url.Values) { query.Del("$filter") }))
	g.tour("/Items?$first=2&$orderby=v").wantRows(idRange(1, 5), 2)
}

func TestOtherRunIsNotAskedForWhereThereCanBeNone(t *testing.T) {
	for route, request := range map[string]string{"not-null: [v]": "/Items?$first=2&$orderby=v", "": "/Items?$first=9&$orderby=v"} {
		g, o := start(t, dab.with(route), standin.DAB(tenfold(5)))
		walk := g.tour(request)
		if walk.wantRows(idRange(1, 5), 9); len(o.requests()) != len(walk.pages) {
			t.Errorf("%s: %d pages took %d requests", request, len(walk.pages), len(o.requests()))
		}
	}
}

func TestWalkWhoseOtherRunIsRefusedEndsUnchecked(t *testing.T) {
	g, _ := start(t, dab, refusing(standin.DAB(tenfold(5)), 400, filterHas("null")))
	if g.tour("/Items?$first=2&$orderby=v").wantRows(idRange(1, 5), 2); g.sum("unchecked_total") == 0 {
		t.Error("nothing was counted as unchecked")
	}
}

func TestNullInALaterSortColumnOnDABIsNotLostSilently(t *testing.T) {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "int", "group": "int", "v": "int"}, nil)
	table.NullsLast = true
	for i, v := range []any{int64(2), nil, int64(1), nil, int64(3)} {
		table.Insert(standin.Row{"id": int64(i + 1), "group": int64(i / 3), "v": v})
	}
	g, _ := start(t, dab, standin.DAB(table))
	walk := g.tour("/Items?$first=1&$orderby=group,v")
	if !slices.ContainsFunc(walk.pages, func(r response) bool { return r.hasNotice("incomplete") }) {
		walk.wantRows(idsBy(table, "group,v"), 1)
	}
}

// someNulls has ties, and a null in every seventh row.
func someNulls(n int) *standin.Table {
	return valued(n, "int", func(id int) any {
		if id%7 == 0 {
			return nil
		}
		return int64(id % 5)
	})
}

const keysetNullsFirst = "paging: keyset, types: {id: int, v: int}, nulls: first"

func TestKeysetSurvivesRulesThatPutNullsAtTheWrongEnd(t *testing.T) {
	table := someNulls(60)
	table.NullsLast = true
	runTours(t, bothWays("nulls last", config{route: keysetNullsFirst}, table, standin.ASPNET(table, standin.ASPNETOptions{}), 5))
}

// andBindsLast brackets a filter as a parser does that reads "a and b or c" as "a and (b or c)".
func andBindsLast(filter string) string {
	var words []string
	opened := []int{0} // by each "and", at each depth
	for _, word := range strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace("(" + filter + ")")) {
		switch depth := len(opened) - 1; word {
		case "(":
			opened = append(opened, 0)
		case "and":
			word += " ("
			opened[depth]++
		case ")":
			word += strings.Repeat(")", opened[depth])
			opened = opened[:depth]
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func TestKeysetDoesNotRelyOnPrecedence(t *testing.T) {
	table := someNulls(230)
	api := editingQuery(plainOData(table), func(query url.Values) {
		if query.Has("$filter") {
			query.Set("$filter", andBindsLast(query.Get("$filter")))
		}
	})
	runTours(t, bothWays("nulls first", config{route: keysetNullsFirst}, table, api, 20))
}

func TestKeysetDoesNotTakeAnOmittedDefaultForNull(t *testing.T) {
	table := listed("int", int64(2), int64(1), int64(0), int64(0), int64(-1))
	g, _ := start(t, config{route: keysetNullsFirst}, editingAnswer(plainOData(table), func(r *http.Request, answer *httptest.ResponseRecorder) {
		if strings.Contains(strings.Join(r.Header.Values("Prefer"), ","), "omit-values=defaults") {
			answer.Header().Set("Preference-Applied", "omit-values=defaults")
			replaceInAnswer(answer, `,"v":0`, "")
		}
	}))
	g.tour("/Items?$first=3&$orderby=v%20desc\nPrefer: omit-values=defaults").wantRows(idRange(1, 5), 3)
}

func TestKeysetTestsWhereTheNullsOfALaterSortColumnStand(t *testing.T) {
	for name, test := range map[string]struct {
		values []any
		order  string
		lossy  bool
	}{
		"not where the rules say": {[]any{nil, nil, int64(1), int64(2)}, "group,v desc", true},
		"every value is null":     {[]any{nil, nil, nil, nil}, "group,v", false},
	} {
		t.Run(name, func(t *testing.T) {
			table := standin.NewTable([]string{"id"}, map[string]string{"id": "int", "group": "int", "v": "int"}, nil)
			table.NullsLast = true
			for i, v := range append(test.values, nil) {
				table.Insert(standin.Row{"id": int64(i + 1), "group": int64(i / 4), "v": v})
			}
			g, _ := start(t, config{route: "paging: keyset, types: {id: int, group: int, v: int}, not-null: group, nulls: first"}, plainOData(table))
			walk := g.tour("/Items?$first=2&$orderby=" + url.QueryEscape(test.order))
			if !test.lossy {
				walk.wantRows(idsBy(table, test.order), 2)
			} else if !walk.last().hasNotice("incomplete") {
				t.Errorf("nothing says that rows are missing: %v", walk)
			}
		})
	}
}
