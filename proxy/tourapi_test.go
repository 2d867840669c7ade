package proxy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/testonly/standin"
)

// valued has the ids 1 to n, and a column v of that kind.
func valued(n int, kind string, v func(id int) any) *standin.Table {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "int", "v": kind}, nil)
	for id := 1; id <= n; id++ {
		table.Insert(standin.Row{"id": int64(id), "v": v(id)})
	}
	return table
}

// listed is valued, with a row for each value.
func listed(kind string, values ...any) *standin.Table {
	return valued(len(values), kind, func(id int) any { return values[id-1] })
}

// tenfold has an order by v without ties, and with room between the rows.
func tenfold(n int) *standin.Table {
	return valued(n, "int", func(id int) any { return int64(10 * id) })
}

// keyedBy has the ids 101 to 100+n, as int or as string. Either way they sort alike.
func keyedBy(kind string, n int) *standin.Table {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": kind}, nil)
	insertKeys(table, kind, 101, 100+n)
	return table
}

func insertKeys(table *standin.Table, kind string, first, last int) {
	for id := first; id <= last; id++ {
		table.Insert(standin.Row{"id": map[string]any{"int": int64(id), "string": fmt.Sprintf("k%03d", id)}[kind]})
	}
}

func deleteIDs(table *standin.Table, ids ...string) {
	table.Delete(func(row standin.Row) bool { return slices.Contains(ids, fmt.Sprint(row["id"])) })
}

func plainOData(table *standin.Table) http.Handler {
	return standin.OData(table, standin.ODataOptions{})
}

// The rules for restAPI, by the parameter that it takes its position from.
var (
	restByOffset = config{dialect: "rest", upstream: "params: {size: limit, offset: offset, sort: sort}, rows: data"}
	restByPage   = config{dialect: "rest", upstream: "params: {size: limit, page: page, sort: sort}, rows: data"}
	restByCursor = config{dialect: "rest", upstream: "params: {size: limit, cursor: cursor, sort: sort}, rows: data"}
)

// restAPI gives a link or a total only where the options ask for one.
func restAPI(table *standin.Table, o standin.RESTOptions) http.Handler {
	o.Size, o.Sort, o.Rows, o.FirstPage = "limit", "sort", "data", 1
	o.NoLinks = o.Next == "" && o.Cursor == ""
	if o.Page == "" && o.Cursor == "" {
		o.Offset = "offset"
	}
	return standin.REST(table, o)
}

// cappedAPI cuts its answers and does not say so. Its rules are restByOffset.
func cappedAPI(rows int64, most int) http.Handler {
	return restAPI(numbered(rows), standin.RESTOptions{Cap: most})
}

// editingQuery lets an upstream read a query in its own way.
func editingQuery(h http.Handler, edit func(url.Values)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query, edited := r.URL.Query(), r.Clone(r.Context())
		edit(query)
		edited.URL.RawQuery = strings.NewReplacer("%24", "$", "+", "%20").Replace(query.Encode())
		h.ServeHTTP(w, edited)
	}
}

// editingAnswer lets an upstream change its 200s before they go out.
func editingAnswer(h http.Handler, edit func(*http.Request, *httptest.ResponseRecorder)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		if h.ServeHTTP(answer, r); answer.Code == http.StatusOK {
			edit(r, answer)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	}
}

type jsonObject = map[string]any

func editingJSON(h http.Handler, edit func(r *http.Request, body jsonObject)) http.HandlerFunc {
	return editingAnswer(h, func(r *http.Request, answer *httptest.ResponseRecorder) {
		var body jsonObject
		decoder, encoder := json.NewDecoder(answer.Body), json.NewEncoder(answer.Body)
		decoder.UseNumber()
		encoder.SetEscapeHTML(false)
		if err := decoder.Decode(&body); err != nil {
			panic(err)
		}
		edit(r, body)
		answer.Body.Reset()
		_ = encoder.Encode(body)
	})
}

func replaceInAnswer(answer *httptest.ResponseRecorder, from, to string) {
	answer.Body = bytes.NewBufferString(strings.ReplaceAll(answer.Body.String(), from, to))
}

// hidingRows takes rows out of a restAPI's pages after they were cut, as a check of permissions does.
func hidingRows(h http.Handler, ids ...string) http.HandlerFunc {
	return editingJSON(h, func(_ *http.Request, body jsonObject) {
		body["data"] = slices.DeleteFunc(body["data"].([]any), func(row any) bool {
			return slices.Contains(ids, fmt.Sprint(row.(jsonObject)["id"]))
		})
	})
}

// refusing answers some queries with an error that names no cause.
func refusing(h http.Handler, status int, refused func(url.Values) bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if refused(r.URL.Query()) {
			replies(fmt.Sprint(status, "\n\n", `{"error":"refused"}`))(w, r)
			return
		}
		h.ServeHTTP(w, r)
	}
}

func filterHas(text string) func(url.Values) bool {
	return func(query url.Values) bool { return strings.Contains(query.Get("$filter"), text) }
}

// intParam is 0 for a parameter that is absent.
func intParam(query url.Values, name string) int {
	n, _ := strconv.Atoi(query.Get(name))
	return n
}

// answerOf is what a handler says to a GET.
func answerOf(h http.Handler, target string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	h.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, target, nil))
	return answer
}
