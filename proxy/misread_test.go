package proxy

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pagegate/internal/testonly/standin"
)

func keysetOn(dialect, kind string) config {
	return config{dialect: dialect, route: "paging: keyset, not-null: [v], types: {id: int, v: " + kind + "}"}
}

func timesApart(n int, step time.Duration) *standin.Table {
	return valued(n, "datetime", func(id int) any { return time.Date(2024, 1, 1, 10, 0, 0, 0, time.UTC).Add(time.Duration(id) * step) })
}

func TestKeysetNeverSendsDABAFractionOfASecond(t *testing.T) {
	table, fraction := timesApart(60, 300*time.Millisecond), regexp.MustCompile(`:\d\d\.\d*[1-9]`)
	api := editingQuery(standin.DAB(table), func(query url.Values) {
		if fraction.MatchString(query.Get("$filter")) {
			t.Errorf("the upstream got the filter %s", query.Get("$filter"))
		}
	})
	runTours(t, bothWays("300ms apart", keysetOn("dab", "datetime"), table, api, 3))
}

func TestKeysetSurvivesARoundedDecimal(t *testing.T) {
	type d = standin.Decimal
	table, doubles := listed("decimal", d("5"), d("261210.08"), d("261210.08"), d("261210.09"), d("300000")), []string{"v"}
	onDAB, onOData := keysetOn("dab", "decimal"), keysetOn("odata", "decimal")
	for size := 1; size <= 2; size++ {
		runTours(t, slices.Concat(
			bothWays("dab", onDAB, table, standin.DAB(table), size),
			bothWays("ASP.NET", onOData, table, standin.ASPNET(table, standin.ASPNETOptions{}), size),
			// These refuse the M that makes a decimal exact.
			bothWays("a double on dab", onDAB, table, standin.DABWith(table, standin.DABOptions{Doubles: doubles}), size),
			bothWays("a double on ASP.NET", onOData, table, standin.ASPNET(table, standin.ASPNETOptions{Doubles: doubles}), size),
		))
	}
}

func TestKeysetGoesOnInAnotherWayWhenItsLiteralIsRefused(t *testing.T) {
	days := valued(25, "date", func(id int) any { return standin.Date(fmt.Sprint("2024-01-", 10+id/2)) })
	times, zoneless := timesApart(25, time.Hour), []string{"v"}
	wantsOffsets := refusing(standin.ODataV2(times, standin.ODataOptions{}), 400, filterHas("datetime'"))
	onOData := keysetOn("odata", "datetime")
	runTours(t, slices.Concat(
		bothWays("a 500 from dab", keysetOn("dab", "date"), days, standin.DAB(days), 10),
		bothWays("a body that breaks off", onOData, times, standin.ASPNET(times, standin.ASPNETOptions{DateTimes: zoneless}), 10),
		bothWays("an empty 500", onOData, times, standin.ASPNET(times, standin.ASPNETOptions{DateTimes: zoneless, PageSize: 50}), 10),
		bothWays("a 400 from version 2", keysetOn("odata-v2", "datetime"), times, wantsOffsets, 10),
	))
}

func TestRefusedFilterIsAGapWhereThereIsNoOtherWay(t *testing.T) {
	g, _ := start(t, keysetOn("dataverse", "int"), refusing(standin.Dataverse(tenfold(25)), 400, filterHas("v ")))
	g.tour("/Items?$first=10&$orderby=v").wantError(http.StatusBadGateway, "gap:")
}

func TestDABsRoundedTokenCostsNoRow(t *testing.T) {
	table := numbered(0)
	for i := range int64(230) {
		table.Insert(standin.Row{"id": 1<<53 + 1 + i})
	}
	runTours(t, []wholeTour{
		{"ascending", dab, standin.DAB(table), "/Items?$first=7", 7, idsBy(table, "")},
		{"descending", dab, standin.DAB(table), "/Items?$first=7&$orderby=id%20desc", 7, idsBy(table, "id desc")},
	})

	// The token has 0.1 for all of these, which does not look rounded.
	long := valued(9, "decimal", func(id int) any { return standin.Decimal(fmt.Sprint("0.1000000000000000000", id/2)) })
	runTours(t, bothWays("a long decimal", dab, long, standin.DAB(long), 2))
}

func TestPlusInDABsTokenIsEscaped(t *testing.T) {
	table := valued(9, "string", func(id int) any { return strings.Repeat("~", 3+id%3) })
	runTours(t, bothWays("tildes", dab, table, standin.DAB(table), 2))
}
