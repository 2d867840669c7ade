package proxy

import (
	"cmp"
	"testing"
)

const sizeMessage = "Invalid number of items requested, first argument must be either -1 or a positive number within the max page size limit of 100. Actual value: "

func TestFirstFollowsItsTableInBothModes(t *testing.T) {
	var scenarios []scenario
	for _, row := range []struct{ query, actual, reject, rewrite, notice string }{
		{query: "", reject: "10"},
		{query: "$first=1", reject: "1"},
		{query: "$first=100", reject: "100"},
		{query: "$first=%2B5", reject: "5"},
		{query: "$first=+05", reject: "5"},
		{query: "%24first=5", reject: "5"},
		{query: "$FIRST=5", reject: "5"},
		{query: "$first=-1", reject: "100", notice: "maximum of 100"},
		{query: "$first=0", actual: "0", rewrite: "10", notice: "default of 10"},
		{query: "$first=-2", actual: "-2", rewrite: "10", notice: "default"},
		{query: "$first=", rewrite: "10", notice: "default"},
		{query: "$first", rewrite: "10", notice: "default"},
		{query: "$first=1.5", actual: "1.5", rewrite: "10", notice: "default"},
		{query: "$first=%22a%0A", actual: `\"a\u000a`, rewrite: "10", notice: "default"},
		{query: "$first=101", actual: "101", rewrite: "100", notice: "maximum"},
		{query: "$first=18446744073709551621", actual: "18446744073709551621", rewrite: "100", notice: "maximum"},
		{query: "$first=5&$first=6", actual: "5,6"},
		{query: "$first=5&%24FIRST=5", actual: "5,5"},
	} {
		for mode, size := range map[string]string{"reject": row.reject, "rewrite": cmp.Or(row.rewrite, row.reject)} {
			s := scenario{name: mode + " " + row.query, config: dab.with("default-page-size: 10, on-invalid-size: " + mode), request: "/Items?$orderby=id&" + row.query}
			if row.query == "" {
				s.request = "/Items?$orderby=id"
			}
			if size == "" {
				s.status, s.body = 400, `{"error":{"code":"BadRequest","message":"`+sizeMessage+row.actual+`","status":400}}`
			} else {
				s.upstream, s.notice = "/Items?$orderby=id&$first="+size, row.notice
			}
			scenarios = append(scenarios, s)
		}
	}
	run(t, scenarios)
}

func TestFirstIsTranslatedForEachDialect(t *testing.T) {
	run(t, []scenario{
		{name: "odata", request: "/Items?$first=7", upstream: "/Items?$orderby=id&$top=7"},
		{name: "odata by its own links", config: following, request: "/Items?$first=7", upstream: "/Items?$orderby=id | odata.maxpagesize=7"},
		{name: "odata-v2", config: v2, request: "/Items?$first=7", upstream: "/Items?$orderby=id&$top=7"},
		{name: "dataverse", config: dataverse, request: "/Items?$first=7", upstream: "/Items?$orderby=id | odata.maxpagesize=7"},
		{name: "rest", config: rest, request: "/Items?$first=7", upstream: "/Items?ordering=id&limit=7&offset=0"},
		{name: "odata's envelope", request: "/Items?$first=0", status: 400, body: `{"error":{"code":"BadRequest","message":"` + sizeMessage + `0"}}`},
		{name: "V2's envelope", config: v2, request: "/Items?$first=0", status: 400, body: `{"error":{"code":"BadRequest","message":{"lang":"en-US","value":"` + sizeMessage + `0"}}}`},
		{name: "HEAD is limited too", request: "HEAD /Items", upstream: "/Items?$orderby=id&$top=100"},
	})
}

func TestTopIsATotal(t *testing.T) {
	run(t, []scenario{
		{request: "/Items?$top=3", reply: pageOf(ids(1, 3)), upstream: "/Items?$top=3&$orderby=id", body: pageOf(ids(1, 3))},
		{name: "above the default", config: rewriting, request: "/Items?$top=50", upstream: "/Items?$top=50&$orderby=id"},
		{request: "/Items?$top=0", upstream: "/Items?$top=1&$orderby=id", body: `{"value":[]}`},
		{name: "negative", config: rewriting, request: "/Items?$top=-1", status: 400, contains: "$top must be"},
		{request: "/Items?$top=500", status: 400, contains: "limit of 100"},
		{request: "/Items?top=500", status: 400, contains: "Actual value: 500"},
		{request: "/Items?$TOP=500", status: 400, contains: "Actual value: 500"},
		{request: "/Items?%24top=500", status: 400, contains: "Actual value: 500"},
		{request: "/Items?%u0024top%20=500", status: 400, contains: "Actual value: 500"},
		{request: "/Items?top=5", upstream: "/Items?$top=5&$orderby=id"},
		{request: "/Items?$top=5&top=6", status: 400, contains: "more than once"},
		{name: "split", config: rewriting, request: "/Items?$top=500", reply: pageOf(ids(1, 100)), upstream: "/Items?$top=100&$orderby=id", contains: "$after=CURSOR", notice: "pages of 100"},
		{name: "dataverse gets no Prefer, which would cancel it", config: dataverse, request: "/Items?$top=3", upstream: "/Items?$top=3&$orderby=id"},
		{name: "nor the client's", config: dataverse, request: "/Items?$top=3\nPrefer: odata.maxpagesize=50, x", upstream: "/Items?$top=3&$orderby=id | x"},
		{name: "rest is never asked for no rows", config: rest, request: "/Items?$top=0", reply: ids(1, 1), upstream: "/Items?ordering=id&limit=1&offset=0", body: "[]"},
	})
}

func TestOffsetsAreLimited(t *testing.T) {
	limited := config{route: "max-offset: 50"}
	run(t, []scenario{
		{config: limited, request: "/Items?skip=50&$top=5", upstream: "/Items?$skip=50&$top=5&$orderby=id"},
		{config: limited, request: "/Items?$skip=51", status: 400, contains: "max-offset limit of 50"},
		{request: "/Items?$skip=-1", status: 400, contains: "$skip must be"},
		{request: "/Items?$skip=99999999999999999999", status: 400, contains: "$skip must be"},
		{config: rest.with("max-offset: 50"), request: "/Items?offset=51", status: 400, contains: "max-offset"},
	})
	g, _ := start(t, limited, replies(pageOf(ids(1, 60))))
	if r := g.send(g.send("/Items?$first=60").next()); r.status != 400 {
		t.Errorf("a link past max-offset got %d %s", r.status, r.body)
	}
}

func TestPreferredSizeIsLoweredAndNeverRefused(t *testing.T) {
	const sent = "/Items?$orderby=id | "
	run(t, []scenario{
		{config: dataverse, request: "/Items\nPrefer: odata.maxpagesize=20", upstream: sent + "odata.maxpagesize=20"},
		{config: dataverse, request: "/Items\nPrefer: odata.maxpagesize=9999", upstream: sent + "odata.maxpagesize=100", notice: "preferred"},
		{config: dataverse, request: "/Items\nPrefer: maxpagesize=0", upstream: sent + "odata.maxpagesize=100", notice: "preferred"},
		{config: dataverse, request: "/Items\nPrefer: maxpagesize", upstream: sent + "odata.maxpagesize=100", notice: "preferred"},
		{config: dataverse, request: "/Items\nprefer: odata.include-annotations=\"a,b\", odata.maxpagesize=7\nPrefer: MaxPageSize=\"5\"",
			upstream: sent + `odata.include-annotations="a,b", odata.maxpagesize=5`},
		{config: dataverse, request: "/Items?$first=50\nPrefer: odata.maxpagesize=5", upstream: sent + "odata.maxpagesize=5"},
		{request: "/Items\nPrefer: maxpagesize=5", upstream: "/Items?$orderby=id&$top=5", header: "Preference-Applied: odata.maxpagesize=5"},
		{name: "a page is not fetched later from a monitor", request: "/Items?$first=1\nPrefer: respond-async, x", upstream: "/Items?$orderby=id&$top=1 | x"},
		{name: "Connection cannot take the size away", config: dataverse, request: "/Items\nConnection: Prefer", upstream: sent + "odata.maxpagesize=100"},
	})
}

func TestRESTParametersAreLimitedLikeFirst(t *testing.T) {
	numbered := config{dialect: "rest", upstream: "params: {size: size, page: page, sort: sort}, sort-style: repeated, first-page: 0", route: "on-invalid-size: rewrite"}
	run(t, []scenario{
		{config: rest, request: "/Items?limit=500&offset=0", status: 400, contains: sizeMessage + "500"},
		{config: rest, request: "/Items?limit[]=500", status: 400, contains: sizeMessage},
		{config: rest, request: "/Items?limit=-1", upstream: "/Items?limit=100&ordering=id&offset=0", notice: "maximum"},
		{config: rest, request: "/Items?limit=5&$first=5", status: 400, contains: sizeMessage + "5,5"},
		{config: rest, request: "/Items?_END=9999", status: 400, contains: "_END is not allowed"},
		{config: rest, request: "/Items\nRange: items=0-9999", status: 400, contains: "Range"},
		{config: numbered, request: "/Items?page=2&size=500", upstream: "/Items?page=2&size=100&sort=id", notice: "maximum"},
		{config: numbered, request: "/Items?$skip=30&$first=20", upstream: "/Items?sort=id&size=10&page=3"},
		{config: numbered, request: "/Items?page=-1", status: 400, contains: "page must be"},
	})
}
