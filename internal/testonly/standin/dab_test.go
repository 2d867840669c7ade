package standin

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// models is a table on PostgreSQL, like the one on which the real servers were run.
func models() *Table {
	table := NewTable([]string{"id"}, map[string]string{
		"id": "int", "qty": "int", "rank": "int", "name": "string", "flag": "bool", "code": "guid",
		"price": "decimal", "ratio": "decimal", "day": "date", "placed": "datetime",
	}, nil)
	table.NullsLast = true
	for i := range 5 {
		table.Insert(Row{
			"id": int64(i + 1), "qty": int64(1 + i/3), "flag": i%2 == 0,
			"rank":   []any{int64(2), nil, int64(1), nil, int64(3)}[i],
			"name":   []string{"b", "~~~", "x+y", "O'Neil", "~~~"}[i],
			"price":  []Decimal{"261210.08", "261210.08", "261210.09", "261210.10", "5.00"}[i],
			"ratio":  Decimal(fmt.Sprint("0.12345678", i+1)),
			"day":    Date(fmt.Sprint("2024-01-0", max(2, i+1))),
			"placed": time.Date(2024, 1, 1, 10, 0, 0, (i+1)*300e6, time.UTC),
		})
	}
	return table
}

// wantWalks takes queries to the ids that their walks deliver.
func wantWalks(t *testing.T, h http.Handler, prefer string, walks map[string]string) {
	t.Helper()
	for query, want := range walks {
		if got := strings.Join(walk(t, h, "/Model?"+query, prefer), " "); got != want {
			t.Errorf("%s delivers %q, want %q", query, got, want)
		}
	}
}

// wantAnswers takes queries to a text in their answers, which all have one status.
func wantAnswers(t *testing.T, h http.Handler, status int, answers map[string]string) {
	t.Helper()
	for query, want := range answers {
		if w := get(h, "/Model?"+query, ""); w.Code != status || !strings.Contains(w.Body.String(), want) {
			t.Errorf("%s: %d %s, want %d with %s", query, w.Code, w.Body, status, want)
		}
	}
}

func tokenOf(fields string) string { return base64.StdEncoding.EncodeToString([]byte(fields)) }

func TestDABsTokenNeverCrossesBetweenNullAndAValue(t *testing.T) {
	wantWalks(t, DAB(models()), "", map[string]string{
		"$first=2&$orderby=rank":      "3 1 5",
		"$first=1&$orderby=rank desc": "2 4",
		"$first=1&$orderby=qty,rank":  "3 1 5",
	})
	wantAnswers(t, DAB(models()), http.StatusOK, map[string]string{
		"$first=1&$select=id&$orderby=rank desc": "/Model?$first=1&$select=id&$orderby=rank%20desc&$after=" + tokenOf(
			`[{"EntityName":"Model","FieldName":"rank","Direction":1},{"EntityName":"Model","FieldName":"id","FieldValue":2,"Direction":0}]`),
		"$first=1&$orderby=qty,rank": "$orderby=qty,rank&$after=",
	})
}

func TestDABRefusesItsOwnTokenUntilThePlusIsEscaped(t *testing.T) {
	h := DAB(models())
	_, next := page(t, h, "/Model?$first=1&$orderby=name desc", "")
	_, query, _ := strings.Cut(next, "?")
	wantAnswers(t, h, http.StatusBadRequest, map[string]string{query: "is not a valid pagination token."})
	wantAnswers(t, h, http.StatusOK, map[string]string{strings.ReplaceAll(query, "+", "%2B"): `"id":5`})
}

func TestDABWritesItsTokenThroughADoubleAndReadsItExactly(t *testing.T) {
	big := NewTable([]string{"id"}, map[string]string{"id": "int"}, nil)
	for i := range int64(5) {
		big.Insert(Row{"id": 1<<53 + 1 + i})
	}
	wantWalks(t, DAB(big), "", map[string]string{
		"$first=3": "9007199254740993 9007199254740994 9007199254740995 9007199254740997",
		"$after=" + url.QueryEscape(tokenOf(`[{"FieldName":"id","FieldValue":9007199254740995}]`)): "9007199254740996 9007199254740997",
	})
}

func TestDABMisreadsLiteralsInAFilterButNotInAToken(t *testing.T) {
	h := DABWith(models(), DABOptions{Doubles: []string{"ratio"}})
	wantWalks(t, h, "", map[string]string{
		"$filter=price eq 261210.08":                       "4",
		"$filter=price eq 261210.08M":                      "1 2",
		"$filter=ratio eq 0.123456781":                     "1",
		"$filter=placed gt 2024-01-01T10:00:00.9Z":         "1 2 3 4 5",
		"$filter=day eq 2024-01-02T00:00:00Z":              "1 2",
		"$filter=flag gt false":                            "1 3 5",
		"$filter=rank eq null":                             "2 4",
		"$first=2&$orderby=placed":                         "1 2 3 4 5",
		"$first=1&$orderby=price":                          "5 1 2 3 4",
		"$first=1&$orderby=rank desc&$filter=rank ne null": "5 1 3",
	})
	wantAnswers(t, h, http.StatusOK, map[string]string{"$select=placed": `{"placed":"2024-01-01T10:00:00.3+00:00"}`})
	wantAnswers(t, h, http.StatusInternalServerError, map[string]string{
		"$filter=day eq 2024-01-02":                     `"code":"UnexpectedError"`,
		"$filter=placed gt 2024-01-01T12:00:00%2B02:00": `"status":500`,
	})
	wantAnswers(t, h, http.StatusBadRequest, map[string]string{
		"$filter=ratio eq 0.1M":                                  "'Edm.Double' and 'Edm.Decimal' for operator kind 'Equal'.",
		"$filter=code eq 'c4ca4238-a0b9-2382-0dcc-509a6f75849b'": "'Edm.Guid' and 'Edm.String'",
		"$orderby=qty DESC":                                      "Syntax error at position 8 in 'qty DESC'.",
	})
}

func TestDABNamesItsMaximum(t *testing.T) {
	h := DABWith(items(250), DABOptions{MaxPageSize: 200})
	wantAnswers(t, h, http.StatusBadRequest, map[string]string{"$first=201": "within the max page size limit of 200. Actual value: 201"})
	if ids, next := page(t, h, "/?$first=-1", ""); len(ids) != 200 || next == "" {
		t.Errorf("-1 gives %d rows and the link %q", len(ids), next)
	}
}

func TestDABPagesByAKeyThatTheRoleMayNotName(t *testing.T) {
	h := DABWith(models(), DABOptions{HiddenKey: true})
	if ids, next := page(t, h, "/Secret?$first=1", ""); ids != nil || !strings.HasSuffix(next, tokenOf(`[{"EntityName":"Secret","FieldName":"id","FieldValue":1,"Direction":0}]`)) {
		t.Errorf("got the ids %v and the link %s", ids, next)
	}
	const refusal = `"code":"AuthorizationCheckFailed"`
	wantAnswers(t, h, http.StatusForbidden, map[string]string{"$orderby=id": refusal, "$orderby=name": refusal, "$select=id": refusal, "$filter=id gt 1": refusal})
}
