package standin

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// items has ids 1 to n, three statuses, and no price on every fourth row.
func items(n int64) *Table {
	table := NewTable([]string{"id"}, map[string]string{"id": "int", "status": "string", "price": "decimal"}, nil)
	for id := int64(1); id <= n; id++ {
		row := Row{"id": id, "status": []string{"new", "öpen", "done"}[id%3]}
		if id%4 != 0 {
			row["price"] = Decimal(fmt.Sprintf("%d.50", id%11))
		}
		table.Insert(row)
	}
	return table
}

func get(h http.Handler, target, prefer string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, strings.ReplaceAll(target, " ", "%20"), nil)
	r.Header.Set("Prefer", prefer)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

var (
	idPattern   = regexp.MustCompile(`"id":"?(\d+)`)
	linkPattern = regexp.MustCompile(`(?:next|nextLink)":"([^"]+)"|<([^>]+)>; rel="next"`)
)

// page reads the ids and the next link out of any dialect's answer.
func page(t *testing.T, h http.Handler, target, prefer string) (ids []string, next string) {
	t.Helper()
	w := get(h, target, prefer)
	if w.Code != http.StatusOK || !json.Valid(w.Body.Bytes()) {
		t.Fatalf("GET %s: %d %s", target, w.Code, w.Body)
	}
	for _, match := range idPattern.FindAllStringSubmatch(w.Body.String(), -1) {
		ids = append(ids, match[1])
	}
	if match := linkPattern.FindStringSubmatch(w.Body.String() + w.Header().Get("Link")); match != nil {
		next = match[1] + match[2]
	}
	return ids, next
}

func walk(t *testing.T, h http.Handler, target, prefer string) (all []string) {
	t.Helper()
	for target != "" {
		var ids []string
		ids, target = page(t, h, target, prefer)
		all = append(all, ids...)
	}
	return all
}

func idsOf(rows []Row) (ids []string) {
	for _, row := range rows {
		ids = append(ids, fmt.Sprint(row["id"]))
	}
	return ids
}

func TestAWalkByATotalOrderEqualsTheSortedTable(t *testing.T) {
	table := items(50)
	for target, h := range map[string]http.Handler{
		"/dab?$first=7&$orderby=status desc":       DAB(table),
		"/asp?$orderby=STATUS desc":                ASPNET(table, ASPNETOptions{PageSize: 9}),
		"/token?$orderby=status desc":              ASPNET(table, ASPNETOptions{PageSize: 9, SkipToken: true}),
		"/dataverse?$orderby=@p desc,id&@p=status": Dataverse(table),
		"/v4?ORDERBY=status desc,id":               OData(table, ODataOptions{ServerPaging: true}),
		"/v2?$orderby=status desc,id":              ODataV2(table, ODataOptions{Cap: 9}),
		"/suffix?n=7&s=status desc,id":             REST(table, RESTOptions{Size: "n", Offset: "o", Sort: "s"}),
		"/prefix?s=-status,id":                     REST(table, RESTOptions{Cursor: "c", Cap: 7, Sort: "s", SortStyle: "prefix", Rows: "data", Next: "links.next"}),
		"/dotted?n=99&s=status.desc,id":            REST(table, RESTOptions{Size: "n", Cap: 7, Page: "p", FirstPage: 1, Sort: "s", SortStyle: "dotted"}),
		"/repeated?n=7&s=status,desc&s=id":         REST(table, RESTOptions{Size: "n", Page: "p", Sort: "s", SortStyle: "repeated"}),
		"/paired?n=7&s=status,id&d=desc,asc":       REST(table, RESTOptions{Size: "n", Offset: "o", Sort: "s", Direction: "d", SortStyle: "paired"}),
	} {
		if first, _ := page(t, h, target, "odata.maxpagesize=7"); len(first) > 9 {
			t.Errorf("%s: the first page has %d rows", target, len(first))
		}
		if got, want := walk(t, h, target, "odata.maxpagesize=7"), idsOf(table.Sorted("status desc")); !slices.Equal(got, want) {
			t.Errorf("%s:\n got %v\nwant %v", target, got, want)
		}
	}
}

func TestAWalkByATiedOrderLosesRows(t *testing.T) {
	for name, h := range map[string]http.Handler{"OData": OData(items(90), ODataOptions{Cap: 10}), "Dataverse": Dataverse(items(90))} {
		ids := walk(t, h, "/items?$orderby=status", "odata.maxpagesize=10")
		if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(ids) != 90 || len(distinct) == 90 {
			t.Errorf("%s: %d rows, %d distinct", name, len(ids), len(distinct))
		}
	}
}

func TestDataverseIgnoresTopBesideAPreferredSize(t *testing.T) {
	h := Dataverse(items(20))
	if alone, both := walk(t, h, "/items?$top=3", ""), walk(t, h, "/items?$top=3", "odata.maxpagesize=8"); len(alone) != 3 || len(both) != 20 {
		t.Errorf("%d rows with $top alone and %d with both, want 3 and 20", len(alone), len(both))
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	table := items(20)
	dab, dataverse, v4 := DAB(table), Dataverse(table), OData(table, ODataOptions{})
	_, dabNext := page(t, dab, "/?$first=1&$orderby=status", "")
	_, dataverseNext := page(t, dataverse, "/", "odata.maxpagesize=1")
	for _, c := range []struct {
		h            http.Handler
		target, want string
	}{
		{dab, "/?$first=0", "an integer greater than 0. Actual value: 0"},
		{dab, "/?$first=5&$FIRST=6", "Actual value: 5,6"},
		{dab, "/?$first=100001", "limit of 100000. Actual value: 100001"},
		{dab, "/?$top=1", "Invalid Query Parameter: $top"},
		{dab, "/?$first=1&", "without a key"},
		{dab, "/?$after=aaaaaaaaa", "not a valid pagination token"},
		{dab, strings.Replace(dabNext, "=status", "=status desc", 1), "Could not match order by column status"},
		{dataverse, "/?$skip=1", "[$skip] is not supported"},
		{dataverse, strings.Replace(dataverseNext, "/%3E", "%2F%3E", 1), "altered"},
		{dataverse, dataverseNext + "&$orderby=status", "another query"},
		{v4, "/?$top=1&top=2", "more than once"},
		{v4, "/?$first=1", "[$first] is not supported"},
		{v4, "/?$orderby=id,id desc", "Invalid orderby column"},
		{REST(table, RESTOptions{Page: "p", FirstPage: 1}), "/?p=0", "Invalid page"},
		{REST(table, RESTOptions{Unpaged: true}), "/?$first=1", "[$first] is not supported"},
	} {
		if w := get(c.h, c.target, ""); w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s: %d %s, want 400 with %q", c.target, w.Code, w.Body, c.want)
		}
	}
}

func TestFiltersTakeOnlyTheirOwnVersionsLiterals(t *testing.T) {
	const guid, refused = "01234567-89ab-cdef-0123-456789abcdef", "refused"
	table := NewTable([]string{"id"},
		map[string]string{"id": "int", "n": "decimal", "b": "bool", "at": "datetime", "on": "date", "g": "guid", "s": "string"},
		[]Row{{"id": int64(1)}, {
			"id": int64(9007199254740993), "n": Decimal("0.10"), "b": true, "on": Date("2020-01-02"), "g": GUID(guid),
			"at": time.Date(2020, 1, 2, 3, 4, 5, 123e6, time.UTC), "s": "it's ) or (",
		}})
	const null, full = "1", "9007199254740993"
	for filter, want := range map[string][2]string{ // version 4, version 2
		"id gt 9007199254740992":                  {full, refused},
		"id gt 9007199254740992L":                 {refused, full},
		"n eq 0.1":                                {full, refused},
		"n eq 0.1M":                               {refused, full},
		"g eq " + guid:                            {full, refused},
		"g eq guid'" + guid + "'":                 {refused, full},
		"at eq 2020-01-02T04:04:05.123+01:00":     {full, refused},
		"at gt datetime'2020-01-02T03:04:05.122'": {refused, full},
		"at gt datetime'2020-01-02T03:04:05Z'":    {refused, refused},
		"on eq 2020-01-02":                        {full, refused},
		"on eq datetime'2020-01-02T00:00:00'":     {refused, full},
		"s eq 'it''s ) or ('":                     {full, full},
		"s eq 'it's'":                             {refused, refused},
		"b gt false":                              {refused, refused},
		"s eq null":                               {null, null},
		"not (s gt 'z')":                          {full, full},
		"id eq 1 or id eq 2 and id eq 3":          {null, null},
		"(id eq 1 or id eq 2) and id eq 3":        {"", ""},
		"(id eq 1":                                {refused, refused},
	} {
		for version, h := range []http.Handler{OData(table, ODataOptions{}), ODataV2(table, ODataOptions{})} {
			target, got := "/?$filter="+url.QueryEscape(filter), refused
			if get(h, target, "").Code != http.StatusBadRequest {
				got = strings.Join(walk(t, h, target, ""), " ")
			}
			if got != want[version] {
				t.Errorf("%s in version %d: got %q, want %q", filter, 4-2*version, got, want[version])
			}
		}
	}
}

func TestODataV2SendsNumbersAsStringsAndTimesAsMilliseconds(t *testing.T) {
	table := NewTable([]string{"id"}, map[string]string{"id": "int", "at": "datetime"}, []Row{{"id": int64(7), "at": time.UnixMilli(1500)}})
	got := get(ODataV2(table, ODataOptions{}), "/?$inlinecount=allpages", "").Body.String()
	if want := `{"d":{"__count":"1","results":[{"at":"\/Date(1500)\/","id":"7"}]}}` + "\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSQLServerSortsGUIDsByTheirLastGroupFirst(t *testing.T) {
	low, high := GUID("ffffffff-0000-0000-0000-000000000001"), GUID("00000000-0000-0000-0000-000000000002")
	table := NewTable([]string{"id"}, map[string]string{"id": "guid"}, []Row{{"id": high}, {"id": low}})
	table.SQLServerGUIDs = true
	if first := table.Sorted("")[0]["id"]; first != low {
		t.Errorf("%s comes first", first)
	}
}
