package proxy

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pagegate/internal/testonly/standin"
)

var roomy = config{route: "max-page-size: 1000"}

func withMaxTop(rows int64, most int) http.Handler {
	return standin.ASPNET(numbered(rows), standin.ASPNETOptions{MaxTop: &most})
}

func TestSizeThatPagegateChoseYieldsToTheUpstreamsLimit(t *testing.T) {
	unnamed := func(most int) http.Handler {
		return refusing(plainOData(numbered(450)), 400, func(query url.Values) bool { return intParam(query, "$top") > most })
	}
	all := idRange(1, 450)
	runTours(t, []wholeTour{
		{"-1 on dab", dab.with(roomy.route), standin.DABWith(numbered(450), standin.DABOptions{MaxPageSize: 200}), "/Items?$first=-1", 1000, all},
		{"the default", roomy, withMaxTop(450, 50), "/Items", 100, all},
		{"a preference", roomy, withMaxTop(450, 100), "/Items\nPrefer: odata.maxpagesize=500", 500, all},
		{"the seam's rows", roomy, withMaxTop(450, 100), "/Items", 100, all},
		{"the seam's rows under keyset", roomy.with(keyset), withMaxTop(450, 100), "/Items", 100, all},
		{"the seam's rows beside the client's size", roomy, withMaxTop(450, 50), "/Items?$first=50", 50, all},
		{"the seam's rows, and a limit that is not named", roomy, unnamed(100), "/Items", 100, all},
		{"the default, and a limit that is not named", roomy, unnamed(50), "/Items", 100, all},
	})
}

func TestUpstreamsLimitIsRemembered(t *testing.T) {
	g, o := start(t, roomy, withMaxTop(230, 50))
	g.tour("/Items").wantRows(idRange(1, 230), 100)
	learnt := len(o.requests())
	g.tour("/Items").wantRows(idRange(1, 230), 100)
	for _, r := range o.requests()[learnt:] {
		if intParam(r.URL.Query(), "$top") > 50 {
			t.Errorf("the second walk asked for %s", r.RequestURI)
		}
	}
}

func TestRefusedAdditionIsNamedAndNeverDropped(t *testing.T) {
	sortsByKey := func(query url.Values) bool { return strings.HasSuffix(query.Get("$orderby"), "id") }
	for name, test := range map[string]struct {
		api            http.Handler
		request, named string
	}{
		"the size":       {withMaxTop(5, 0), "/Items?$orderby=id", `\$top|size`},
		"the tiebreaker": {refusing(plainOData(tenfold(5)), 400, sortsByKey), "/Items?$top=2&$orderby=v", `\bid\b`},
	} {
		t.Run(name, func(t *testing.T) {
			g, o := start(t, config{}, test.api)
			if r := g.send(test.request); r.status != 400 || !regexp.MustCompile(`(?m)^added:.*(`+test.named+`)`).MatchString(r.notices()) {
				t.Errorf("got %d %s with the notices %q", r.status, r.body, r.notices())
			}
			if i := slices.IndexFunc(o.requests(), func(r received) bool { return !r.URL.Query().Has("$top") || !sortsByKey(r.URL.Query()) }); i >= 0 {
				t.Errorf("the upstream got %s", o.requests()[i].RequestURI)
			}
		})
	}
}

func TestErrorOfTheClientsOwnMakingHasNoNotice(t *testing.T) {
	g, _ := start(t, config{}, plainOData(numbered(5)))
	if r := g.send("/Items?$top=2&$orderby=id&$filter=nonsense"); r.status != 400 || r.notices() != "" {
		t.Errorf("got %d %s with the notices %q", r.status, r.body, r.notices())
	}
}

func TestUpstreamThatIgnoresASizeWhichNobodyAskedForIsHeldToTheMaximum(t *testing.T) {
	api := standin.ASPNET(numbered(200), standin.ASPNETOptions{})
	g, _ := start(t, following.with(roomy.route), api)
	g.tour("/Items").wantRows(idRange(1, 200), 1000)
	g, _ = start(t, following.with("max-page-size: 150"), api)
	g.tour("/Items").wantError(http.StatusBadGateway, "oversize:")
}

func TestSizeThatCannotGoUpstreamIsRefused(t *testing.T) {
	c := config{dialect: "rest", upstream: "params: {cursor: cursor, sort: sort}, rows: data"}
	g, _ := start(t, c, restAPI(numbered(7), standin.RESTOptions{Cursor: "cursor", Cap: 3}))
	g.tour("/Items").wantRows(idRange(1, 7), 3)
	g.tour("/Items?$first=2").wantError(http.StatusBadRequest, "size")
}

func TestTopZeroGivesTheCountAloneWhereTheUpstreamReadsItAsAll(t *testing.T) {
	g, _ := start(t, config{}, editingQuery(plainOData(numbered(230)), func(query url.Values) {
		if query.Get("$top") == "0" {
			query.Del("$top")
		}
	}))
	walk := g.tour("/Items?$top=0&$count=true")
	if walk.wantRows(nil, 0); len(walk.pages) > 1 || walk.last().json(`\@odata\.count`).Int() != 230 {
		t.Errorf("got %v", walk)
	}
}
