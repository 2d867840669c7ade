package standin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
)

// Quirky is a service that departs from the standard as its Quirks say.
type Quirky struct {
	// BeforeRequest may write to the table, so that writes fall between any two
	// requests. These count from 1. Set it before the first.
	BeforeRequest func(number int)

	quirks     Quirks
	table      *Table
	staleTotal int

	mu       sync.Mutex
	requests int
	hidden   map[string]bool // by key; nil before the first query
	tokens   map[string]Row
}

// NewQuirky serves a table.
func NewQuirky(table *Table, quirks Quirks) *Quirky {
	return &Quirky{quirks: quirks, table: table, staleTotal: len(table.snapshot()), tokens: map[string]Row{}}
}

// Requests is the number of requests so far, refused ones included.
func (q *Quirky) Requests() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.requests
}

// Hides reports whether a row is one of Quirks.Hidden.
func (q *Quirky) Hides(row Row) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.hides(row)
}

func (q *Quirky) hides(row Row) bool { return q.hidden[q.keyOf(row)] }

func (q *Quirky) keyOf(row Row) string {
	return fmt.Sprint(project([]Row{row}, q.table.key, plainJSON))
}

func (q *Quirky) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.requests++; q.BeforeRequest != nil {
		q.BeforeRequest(q.requests)
	}
	switch ask, err := q.parse(r); {
	case errors.Is(err, errFatalLiteral):
		send(w, http.StatusInternalServerError, odataError("InternalServerError")(err.Error()))
	case err != nil:
		send(w, http.StatusBadRequest, odataError("BadRequest")(err.Error()))
	default:
		send(w, http.StatusOK, q.answer(r, ask))
	}
}

func (q *Quirky) answer(r *http.Request, ask quirkyAsk) object {
	all := q.read(ask)
	q.chooseHidden(all)
	reachable, start := q.seek(all, ask)
	wanted, _ := window(reachable, start, ask.top)
	rows, more := window(wanted, 0, ask.pageSize)

	shown := slices.DeleteFunc(slices.Clone(rows), q.hides)
	body := object{"value": project(shown, ask.columns, plainJSON)}
	prefix := "@odata."
	if q.quirks.Position == PageNumbers {
		prefix = ""
	}
	if ask.counted && q.quirks.Total != NoTotal {
		body[prefix+"count"] = q.total(len(all))
	}
	switch links, deep := q.quirks.Links, start >= faultDepth; {
	case links == NoLinks, links == StoppingLinks && deep:
	case links == RepeatingLinks && deep:
		body[prefix+"nextLink"] = ask.params.link(r)
	case links == EndlessLinks, more:
		body[prefix+"nextLink"] = q.link(r, ask, start, rows)
	}
	return body
}

// read is the whole result of a query, in the order that the service really uses.
func (q *Quirky) read(ask quirkyAsk) []Row {
	if q.quirks.Shuffles {
		return q.table.read(ask.where, ask.order)
	}
	rows := slices.DeleteFunc(q.table.snapshot(), func(row Row) bool { return ask.where != nil && ask.where(row) != yes })
	slices.SortStableFunc(rows, func(a, b Row) int { return q.compare(a, b, ask.order) })
	return rows
}

func (q *Quirky) compare(a, b Row, order []term) (c int) {
	for _, by := range order {
		c = cmp.Or(c, by.direct(q.table.compareNullable(q.table.rank(a[by.column]), q.table.rank(b[by.column]))))
	}
	return c
}

func (q *Quirky) chooseHidden(all []Row) {
	if q.hidden != nil {
		return
	}
	q.hidden = map[string]bool{}
	for _, place := range q.quirks.Hidden {
		if place < len(all) {
			q.hidden[q.keyOf(all[place])] = true
		}
	}
}

func (q *Quirky) total(exact int) int {
	switch q.quirks.Total {
	case CappedTotal:
		return min(exact, faultDepth)
	case LowTotal:
		return exact - exact/3
	case HighTotal:
		return exact + exact/3 + 1
	case StaleTotal:
		return q.staleTotal
	}
	return exact
}
