package standin

import (
	"encoding/json"
	"errors"
	"net/http"
)

type object = map[string]any

// api is a read-only JSON endpoint. An error from answer is the client's fault,
// unless it is a breakdown, and refuse wraps its message in the dialect's envelope.
type api struct {
	answer func(r *http.Request, ps params, header http.Header) (any, error)
	refuse func(message string) any
	posts  bool // it also reads by POST
}

// breakdown is an error that writes its own answer, where that is not a 400.
type breakdown func(http.ResponseWriter)

func (breakdown) Error() string { return "the request broke down" }

func (a api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && !a.posts {
		w.Header().Set("Allow", "GET, HEAD")
		send(w, http.StatusMethodNotAllowed, a.refuse("The stand-in only reads."))
		return
	}
	var body any
	ps, err := parseParams(r.URL.RawQuery)
	if err == nil {
		body, err = a.answer(r, ps, w.Header())
	}
	if write, ok := errors.AsType[breakdown](err); ok {
		write(w)
		return
	}
	if err != nil {
		send(w, http.StatusBadRequest, a.refuse(err.Error()))
		return
	}
	send(w, http.StatusOK, body)
}

func send(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		// The client left, or the table holds a Decimal that is not a number.
		panic(http.ErrAbortHandler)
	}
}

// project keeps the given columns of each row, in their wire form.
func project(rows []Row, columns []string, wire func(any) any) []object {
	projected := make([]object, len(rows))
	for i, row := range rows {
		projected[i] = make(object, len(columns))
		for _, column := range columns {
			projected[i][column] = wire(row[column])
		}
	}
	return projected
}
