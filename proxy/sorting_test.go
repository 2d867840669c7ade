package proxy

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pagegate/internal/testonly/standin"
)

func TestKeyInAnotherCaseIsNotAddedAgain(t *testing.T) {
	table := numbered(25)
	api := standin.ASPNET(table, standin.ASPNETOptions{PageSize: 50})
	for _, paging := range []string{"offset", "keyset", "upstream"} {
		runTours(t, []wholeTour{{paging, config{route: "types: {id: int}, paging: " + paging}, api, "/Items?$first=10&$orderby=Id%20desc", 10, idsBy(table, "id desc")}})
	}
}

func TestTimesInOrderByTheClockPassAcrossAChangeToSummerTime(t *testing.T) {
	// As text these sort by the clock, as a column without a zone does.
	c, table := config{route: "types: {v: datetime}"}, listed("string",
		"2024-03-31T01:30:00+01:00", "2024-03-31T02:30:00.000004+01:00", "2024-03-31T03:00:00.000005+02:00", "2024-03-31T04:00:00+02:00")
	for _, size := range []int{2, 4} { // across a seam, and within a page
		runTours(t, bothWays("an hour apart", c, table, plainOData(table), size))
	}
	g, _ := start(t, c, plainOData(listed("string", "2024-03-31T02:30:00+01:00", "2024-03-31T03:00:00+05:00")))
	g.tour("/Items?$orderby=v").wantError(http.StatusBadGateway, "order:")
}

// labelled has rows that show these labels in v, and sort as the labels are listed.
func labelled(rows int, labels ...string) http.Handler {
	table := valued(rows, "int", func(id int) any { return int64(id % len(labels)) })
	return standin.ASPNET(table, standin.ASPNETOptions{Enums: map[string][]string{"v": labels}})
}

func TestMemoryRefusesAnOrderThatItWouldGetWrong(t *testing.T) {
	for name, test := range map[string]struct {
		api   http.Handler
		order string
	}{
		"a column in another case":    {standin.ASPNET(tenfold(6), standin.ASPNETOptions{}), "V"},
		"a path that is not expanded": {plainOData(tenfold(6)), "Owner/name"},
		"durations":                   {labelled(3, "PT9H", "PT10H", "P1DT3H1.5S"), "v"},
		"an enumeration":              {labelled(6, "Open", "Closed", "Archived"), "v"},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, config{route: "paging: memory"}, test.api)
			g.tour("/Items?$first=4&$orderby="+test.order).wantError(http.StatusBadRequest, `\b`+test.order+`\b`)
		})
	}
}

func TestMemoryStillSortsPlainTextAndEmptyCollections(t *testing.T) {
	memory, table := config{route: "paging: memory"}, listed("string", "b", "a", "c", "a", "b", "c")
	runTours(t, bothWays("text that ties", memory, table, standin.ASPNET(table, standin.ASPNETOptions{}), 4))
	runTours(t, []wholeTour{{"no rows", memory, plainOData(tenfold(0)), "/Items?$orderby=v", 100, nil}})
}

// expandingLines serves one order. Its expansion has five lines, sorted only as
// asked, while the link to the rest leads to a set that adds the key.
func expandingLines(lines *standin.Table, path string) http.Handler {
	innerOrder := regexp.MustCompile(`\$orderby=([^;)]*)`)
	mux := http.NewServeMux()
	mux.Handle(path, standin.ASPNET(lines, standin.ASPNETOptions{PageSize: 5}))
	mux.Handle("/Items", editingJSON(editingQuery(plainOData(keyedBy("int", 1)), func(query url.Values) { query.Del("$expand") }), func(r *http.Request, body jsonObject) {
		query := "?$orderby=" + url.PathEscape(innerOrder.FindStringSubmatch(r.URL.Query().Get("$expand"))[1])
		for _, order := range body["value"].([]any) {
			order.(jsonObject)["Lines"] = json.RawMessage(gjson.Get(answerOf(plainOData(lines), path+query+"&$top=5").Body.String(), "value").Raw)
			order.(jsonObject)["Lines@odata.nextLink"] = "http://" + r.Host + path + query + "&$skip=5"
		}
	}))
	return mux
}

func TestInnerOrderGetsTheKeyOfTheNavigationsRoute(t *testing.T) {
	for _, route := range []string{"/Items({id})/Lines", "/Items/{id}/Lines"} {
		t.Run(route, func(t *testing.T) {
			lines := standin.NewTable([]string{"tag"}, map[string]string{"tag": "int", "qty": "int"}, nil)
			for tag := range int64(8) {
				lines.Insert(standin.Row{"tag": tag + 1, "qty": int64(1)})
			}
			g, _ := start(t, config{top: fmt.Sprintf("  - {path: %q, key: tag}", route)}, expandingLines(lines, strings.Replace(route, "{id}", "101", 1)))
			order := g.send("/Items?$expand=Lines($orderby=qty)").json("value.0")
			nested := response{status: 200, body: pageOf(order.Get("Lines").Raw, `"nextLink":`+order.Get(`Lines\@odata\.nextLink`).Raw)}
			g.resume(nested).wantRows(idRange(1, 8), 5)
		})
	}
}
