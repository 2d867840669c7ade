package standin

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

const twoRows = "odata.maxpagesize=2"

func TestASPNETObeysAPreferredSizeOnlyWithAPageSize(t *testing.T) {
	for _, c := range []struct {
		pageSize                 int
		query, prefer, ids, next string
	}{
		{0, "$orderby=id", twoRows, "1 2 3 4 5", ""},
		{3, "$top=4", "odata.maxpagesize=9", "1 2 3", "$top=1&$skip=3"},
		{50, "$select=id,rank&$orderby=rank desc", twoRows, "2 4", "$select=id%2Crank&$orderby=rank%20desc&$skip=2"},
		{50, "$top=6&$skip=1", twoRows, "2 3", "$top=4&$skip=3"},
		{50, "$top=2", twoRows, "1 2", ""},
		{50, "$top=0", "", "", ""},
		{0, "$skip=9999", "", "", ""},
		{0, "TOP=2&orderby=RANK DESC&$select=ID", "", "2 4", ""},
	} {
		h, target := ASPNET(models(), ASPNETOptions{PageSize: c.pageSize}), "/Model?"+c.query
		ids, next := page(t, h, target, c.prefer)
		_, next, _ = strings.Cut(next, "?")
		if strings.Join(ids, " ") != c.ids || next != c.next || get(h, target, c.prefer).Header().Get("Preference-Applied") != "" {
			t.Errorf("%+v: got %v and %q", c, ids, next)
		}
	}
}

func TestASPNETsSkipTokenTakesNullsToComeFirst(t *testing.T) {
	table := models()
	h := ASPNET(table, ASPNETOptions{PageSize: 2, SkipToken: true, Enums: map[string][]string{"qty": {"New", "Open", "Closed"}}})
	wantWalks(t, h, "", map[string]string{"$orderby=rank": "3 1 5", "$orderby=rank desc": "2 4", "$orderby=qty,name,placed,price": "1 3 2 4 5"})
	wantAnswers(t, h, http.StatusOK, map[string]string{
		"$orderby=rank desc": `$skiptoken=rank-null,id-4"`,
		"$orderby=rank desc&$count=true&$skiptoken=rank-null,id-4": `"@odata.count":5,"value":[]`,
		"$orderby=qty,name,placed,price&$top=5&$skip=2":            `&$top=3&$skiptoken=qty-Shop.qty%27Closed%27,name-%27O%27%27Neil%27,placed-2024-01-01T10%3A00%3A01.2Z,price-261210.10,id-4"`,
	})
	table.NullsLast = false
	wantWalks(t, h, "", map[string]string{"$orderby=rank": "2 4 3 1 5", "$orderby=rank desc": "5 1 3 2 4"})
}

func TestASPNETRefusesWhatIsAboveItsLimits(t *testing.T) {
	h := ASPNET(models(), ASPNETOptions{MaxTop: new(100), MaxSkip: new(200)})
	twenty := "$filter=id eq 1" + strings.Repeat(" or id eq 1", 19)
	wantWalks(t, h, "", map[string]string{"$top=100&$skip=200": "", "$top=1&$orderby=rank,name,flag,day,qty": "3", twenty: "1"})
	wantAnswers(t, h, http.StatusBadRequest, map[string]string{
		"$top=101":                           "The query specified in the URI is not valid. The limit of '100' for Top query has been exceeded. The value from the incoming request is '101'.",
		"$skip=201":                          "The limit of '200' for Skip query",
		"$orderby=rank,name,flag,day,qty,id": "$orderby clauses allowed is 5.",
		"$orderby=ID desc,id":                "Duplicate property named 'id'",
		"$skiptoken=id-1":                    "Query option 'SkipToken' is not allowed.",
		twenty + " or id eq 1":               "The node count limit of '100'",
	})
	wantAnswers(t, ASPNET(models(), ASPNETOptions{MaxTop: new(0)}), http.StatusBadRequest, map[string]string{"$top=1": "The limit of '0' for Top"})
}

func TestASPNETRoundsBareDecimalsAndSortsEnumerationsByNumber(t *testing.T) {
	h := ASPNET(models(), ASPNETOptions{PageSize: 50, Doubles: []string{"ratio"}, Enums: map[string][]string{"qty": {"New", "Open", "Closed"}}})
	wantWalks(t, h, "", map[string]string{
		"$filter=price ge 261210.08":                                            "4",
		"$filter=PRICE eq 261210.08M":                                           "1 2",
		"$filter=ratio eq 0.123456781":                                          "1",
		"$filter=placed gt 2024-01-01T10:00:00.9Z":                              "4 5",
		"$filter=qty gt Shop.qty'Open' and flag gt false and day gt 2024-01-02": "5",
	})
	wantAnswers(t, h, http.StatusOK, map[string]string{"$orderby=qty&$select=qty&$skip=2": `[{"qty":"Open"},{"qty":"Closed"},`})
	wantAnswers(t, h, http.StatusBadRequest, map[string]string{
		"$filter=ratio gt 0.1M": "'Edm.Double' and 'Edm.Decimal' for operator kind 'GreaterThan'.",
		"$filter=qty gt 'Open'": "'Shop.qty' and 'Edm.String'",
	})
}

func TestASPNETFailsOnADateTimeLiteral(t *testing.T) {
	const target = "/Model?$filter=placed%20ge%202024-01-01T10:00:00Z"
	options := ASPNETOptions{DateTimes: []string{"placed"}}
	server := httptest.NewServer(ASPNET(models(), options))
	defer server.Close()
	resp, err := server.Client().Get(server.URL + target)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); resp.StatusCode != http.StatusOK || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %d %s, %v; want a 200 that breaks off", resp.StatusCode, body, err)
	}
	options.PageSize = 50
	if w := get(ASPNET(models(), options), target, ""); w.Code != http.StatusInternalServerError || w.Body.Len() > 0 {
		t.Errorf("with a page size, got %d %s", w.Code, w.Body)
	}
}

func TestASPNETShortensItsAnnotationsForVersion401(t *testing.T) {
	r, w := httptest.NewRequest(http.MethodGet, "http://up/Model?$count=true&$select=id", nil), httptest.NewRecorder()
	r.Header.Set("OData-MaxVersion", "4.01")
	ASPNET(models(), ASPNETOptions{PageSize: 1}).ServeHTTP(w, r)
	const want = `{"@context":"http://up/$metadata#Model","@count":5,"@nextLink":"http://up/Model?$count=true&$select=id&$skip=1","value":[{"id":1}]}`
	if got := strings.TrimSpace(w.Body.String()); got != want || w.Header().Get("OData-Version") != "4.01" {
		t.Errorf("got %s with %v", got, w.Header())
	}
}
