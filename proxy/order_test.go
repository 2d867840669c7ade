package proxy

import "testing"

func TestKeyIsAppendedToTheOrder(t *testing.T) {
	var scenarios []scenario
	for query, want := range map[string]string{
		"$orderby=":                                         "$orderby=id",
		"$orderby=status":                                   "$orderby=status,id",
		"ORDERBY=status":                                    "$orderby=status,id",
		"$orderby=id%20desc":                                "$orderby=id%20desc",
		"$orderby=id+DESC,name":                             "$orderby=id+DESC,name",
		"$orderby=name+desc&$filter=n%20eq+1":               "$orderby=name%20desc,id&$filter=n%20eq+1",
		"$orderby=Owner/id":                                 "$orderby=Owner/id,id",
		"$orderby=paid":                                     "$orderby=paid,id",
		"$orderby=concat(a,',id')":                          "$orderby=concat(a,',id'),id",
		"$orderby=id%20mod%202%20desc":                      "$orderby=id%20mod%202%20desc,id",
		"$orderby=(id)":                                     "$orderby=(id)",
		"$orderby=$it/id":                                   "$orderby=$it/id",
		"$orderby=@p%20desc&@p=id":                          "$orderby=@p%20desc&@p=id",
		"$orderby=@p&@p=name":                               "$orderby=@p,id&@p=name",
		"$apply=filter(a%20eq%201)":                         "$apply=filter(a%20eq%201)&$orderby=id",
		"$apply=orderby(a%20desc)":                          "$apply=orderby(a%20desc)&$orderby=a%20desc,id",
		"$apply=aggregate(n%20with%20sum%20as%20s)":         "$apply=aggregate(n%20with%20sum%20as%20s)",
		"$apply=groupby((city),aggregate($count%20as%20n))": "$apply=groupby((city),aggregate($count%20as%20n))&$orderby=city",
		"$apply=groupby((a,b/c))&$orderby=b/c%20desc":       "$apply=groupby((a,b/c))&$orderby=b/c%20desc,a",
		"$expand=lines($top=2;$orderby=n)":                  "$expand=lines($top=2;$orderby=n)&$orderby=id",
	} {
		scenarios = append(scenarios, scenario{request: "/Items?" + query, upstream: "/Items?" + want + "&$top=100"})
	}
	run(t, append(scenarios,
		scenario{config: dab.with("key: [book, id]"), request: "/Items?$orderby=id%20desc", upstream: "/Items?$orderby=id%20desc,book&$first=100"},
		scenario{config: dab.with("key: ID Number"), request: "/Items?$orderby='Last%20Name'", upstream: "/Items?$orderby='Last%20Name','ID%20Number'&$first=100"},
		scenario{config: dab, request: "/Items?$orderby='id'", upstream: "/Items?$orderby='id'&$first=100"},
	))
}

func TestNoTiebreakerWhereItWouldDoHarm(t *testing.T) {
	run(t, []scenario{
		{config: dataverse, request: "/Items\nPrefer: odata.track-changes", upstream: "/Items | odata.track-changes, odata.maxpagesize=100"},
		{request: "/Items?$deltatoken=7", reply: `{"value":[{"@removed":{}},{"id":1},{"id":1}]}`, upstream: "/Items?$deltatoken=7 | odata.maxpagesize=100"},
		{request: "/Items?$skiptoken=7", upstream: "/Items?$skiptoken=7 | odata.maxpagesize=100"},
		{config: dab, request: "/Items?$after=dG9rZW4=", upstream: "/Items?$after=dG9rZW4=&$first=100"},
		{name: "an empty $after is no continuation", config: dab, request: "/Items?$after=&$orderby=a", upstream: "/Items?$after=&$orderby=a,id&$first=100"},
		{request: "/Items(1)", upstream: "/Items(1)"},
		{request: "/Items/$count?$filter=a", reply: "200\nContent-Type: text/plain\n\n7", upstream: "/Items/$count?$filter=a", body: "7"},
		{config: config{route: "tiebreaker: false"}, request: "/Items?$orderby=a", upstream: "/Items?$orderby=a&$top=100"},
		{config: config{route: "key: []"}, request: "/Items?$first=1", reply: pageOf(ids(1, 1)), upstream: "/Items?$top=1", metric: `unchecked_total{reason="no-key",route="items"} 1`},
		{config: dataverse, request: "/Items?sql=select%20a", upstream: "/Items?sql=select%20a | odata.maxpagesize=100"},
	})
}

func TestBadOrdersAreRefused(t *testing.T) {
	strict := config{route: "sortable: [a, b, c], max-sort-terms: 2"}
	run(t, []scenario{
		{request: "/Items?$orderby=id%20random", status: 400, contains: `\"random\" is not asc, desc`},
		{request: "/Items?$orderby=a,,b", status: 400, contains: "a term is empty"},
		{request: "/Items?$orderby=f(a", status: 400, contains: "parentheses"},
		{request: "/Items?$orderby='a", status: 400, contains: "quote"},
		{request: "/Items?$orderby=a&orderby=b", status: 400, contains: "more than once"},
		{config: strict, request: "/Items?$orderby=secret", status: 400, contains: "Sortable columns: a, b, c, id"},
		{config: strict, request: "/Items?$orderby=@p&@p=secret", status: 400, contains: "not sortable"},
		{config: strict, request: "/Items?$orderby=length(a)", status: 400, contains: "not sortable"},
		{config: strict, request: "/Items?$orderby=a,b,c", status: 400, contains: "max-sort-terms limit of 2"},
		{name: "the tiebreaker does not count", config: strict, request: "/Items?$orderby=a,b,id"},
		{config: rest, request: "/Items?$orderby=-a", status: 400, contains: "columns only"},
		{config: rest, request: "/Items?$orderby=a&ordering=b", status: 400, contains: "given twice"},
	})
}

func TestRESTOrdersAreSpelledInEachStyle(t *testing.T) {
	var scenarios []scenario
	for _, style := range []struct{ name, translated, own, completed string }{
		{"suffix", "s=a%20desc,b,id", "s=a+desc", "s=a%20desc,id"},
		{"prefix", "s=-a,b,id", "s=status", "s=status,id"},
		{"dotted", "s=a.desc,b,id", "s=a.desc.nullslast", "s=a.desc.nullslast,id"},
		{"repeated", "s=a,desc&s=b&s=id", "s=a,b,desc&s=c", "s=a,b,desc&s=c&s=id"},
		{"paired", "s=a,b,id&d=desc,asc,asc", "s=a,b&d=desc", "s=a,b,id&d=desc,asc,asc"},
	} {
		direction := map[string]string{"paired": ", direction: d"}[style.name]
		c := config{dialect: "rest", upstream: "params: {size: n, offset: o, sort: s" + direction + "}, sort-style: " + style.name}
		scenarios = append(scenarios,
			scenario{name: style.name, config: c, request: "/Items?$orderby=a%20desc,b", upstream: "/Items?" + style.translated + "&n=100&o=0"},
			scenario{name: style.name + " own", config: c, request: "/Items?" + style.own, upstream: "/Items?" + style.completed + "&n=100&o=0"})
	}
	run(t, scenarios)
}
