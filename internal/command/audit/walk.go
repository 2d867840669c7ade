package audit

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

const (
	// farAway is an offset beyond any collection, which still fits a 32-bit parameter.
	farAway = 2_000_000_000
	// staleLinks is how many pages of old rows make a loop of links that never repeat.
	staleLinks = 10
)

// way is how a walk asks for its pages.
type way struct {
	params params
	terms  []query.Term
	sizeBy policy.Role
	size   int64
	follow bool // it follows links
	count  bool // it counts offsets or page numbers
}

// walker is a walk under way.
type walker struct {
	*auditor
	*Walk
	visited map[string]bool
	last    []value.Value // the sort values of the row before

	short   int64 // the rows of a short page that had no link
	window  int64 // rows since the last position that was counted
	stale   int   // pages in a row that brought nothing new
	peeking bool  // the walk looks over, and this request only makes sure
	heeded  bool  // the API is known to heed a position
}

func (a *auditor) walk(ctx context.Context, name string, way way) *Walk {
	w := &walker{
		auditor: a, visited: map[string]bool{}, last: make([]value.Value, len(way.terms)),
		Walk: &Walk{PageSize: way.size, name: name, way: way, keys: map[string]bool{}},
	}
	for req := w.at(0, 0); w.End == ""; {
		a.Progress(fmt.Sprintf("%s: page %d, %d rows", name, w.Pages+1, w.Rows))
		w.visited[req.url.RequestURI()] = true
		if p, err := a.read(ctx, req); err != nil {
			w.fail(err)
		} else if w.admit(ctx, p) {
			w.take(p)
			req = w.advance(p, req)
		}
	}
	return w.Walk
}

// at is the request for what comes after so many rows and pages.
func (w *walker) at(rows, pages int64) request {
	ps := w.way.params
	if w.way.count {
		ps = w.position(ps, rows, pages)
	}
	return w.ask(ps, w.way.sizeBy, strconv.FormatInt(w.way.size, 10))
}

func (w *walker) fail(err error) {
	status := statusOf(err)
	pastTheEnd := status == http.StatusNotFound || status == http.StatusRequestedRangeNotSatisfiable
	if counted := w.Pages > 0 && w.window == 0 && w.way.count && !w.byLinks(); counted && (pastTheEnd || w.peeking && status == http.StatusBadRequest) {
		w.End = Complete
		return
	}
	w.End, w.err, w.Error = Failed, err, err.Error()
}

// byLinks reports whether links alone lead this walk. OData's end where $top does, and counting goes on from there.
func (w *walker) byLinks() bool { return w.way.follow && w.linked && w.way.sizeBy != policy.Top }

// admit reports whether a page belongs to the walk, and ends the walk if not.
func (w *walker) admit(ctx context.Context, p *answer) bool {
	fresh := slices.ContainsFunc(p.rows, func(r row) bool { return !w.keys[r.key] })
	if fresh {
		w.stale = 0
	} else if len(p.rows) > 0 {
		w.stale++
	}
	if w.peeking && fresh && w.short > 0 {
		w.cap = w.short
	}
	switch {
	case w.Pages == 0:
	case w.peeking && !fresh, len(p.rows) == 0 && p.next == "": // some APIs answer past the end with the last page again
		w.End = Complete
	case w.Pages == w.MaxPages:
		w.End = Truncated
	case w.stale > 0 && w.way.count && !w.byLinks() && w.hasRowsAnywhere(ctx):
		// After distinct pages, this is the last of them again.
		if w.End = Complete; w.Pages == 1 || w.Duplicates > 0 {
			w.End, w.Error = Looped, "the API sends rows whatever the position, so counting never ends"
		}
	case w.stale >= staleLinks && w.byLinks() && w.Duplicates >= len(w.keys):
		w.End, w.Error = Looped, "the links go on, but bring only rows that came before"
	}
	return w.End == ""
}

// hasRowsAnywhere tells an endless count from ties, which can also fill a page with old rows.
func (w *walker) hasRowsAnywhere(ctx context.Context) bool {
	if !w.heeded {
		p, err := w.read(ctx, w.at(farAway, farAway/w.way.size))
		w.heeded = err != nil || len(p.rows) == 0
	}
	return !w.heeded
}

func (w *walker) take(p *answer) {
	w.Pages++
	w.Rows += len(p.rows)
	w.window += int64(len(p.rows))
	w.linked = w.linked || p.next != ""
	if w.sized() && w.way.sizeBy != policy.Other && int64(len(p.rows)) > w.way.size {
		w.oversize = max(w.oversize, len(p.rows))
	}
	if p.total != nil {
		w.report.Total = p.total
	}
	for _, r := range p.rows {
		if w.keys[r.key] {
			w.Duplicates++
		}
		if w.keys[r.key] = true; !w.inOrder(p, r) {
			w.OutOfOrder++
		}
	}
	w.learn(p)
}

// inOrder holds a row to the one before it, as far as every database would
// agree: different strings and nulls are not judged.
func (w *walker) inOrder(p *answer, r row) bool {
	ok, decided := true, false
	for i, t := range w.way.terms {
		if t.Computed || w.dialect.Opaque != nil && w.dialect.Opaque(t.Column) {
			break
		}
		before, v := w.last[i], p.cell(r, t.Column)
		if w.last[i] = v; decided || before.IsNull() && v.IsNull() {
			continue
		}
		if decided = before.Absent() || v.Absent() || before.IsNull() || v.IsNull(); !decided {
			order, known := value.Compare(before, v, w.route.Types[t.Column])
			decided = !known || order != 0
			ok = !known || order == 0 || order > 0 == t.Desc
		}
	}
	return ok
}

// advance returns the request for the next page, or ends the walk.
func (w *walker) advance(p *answer, req request) request {
	w.peeking, w.short = false, 0
	switch {
	case p.next != "" && (w.way.follow || len(p.rows) == 0):
		return w.followLink(p, req)
	case !w.way.count || w.byLinks() || len(p.rows) == 0:
		w.End = Complete
		return req
	}
	// A short page reads as the end, but a silent cap makes one too.
	full := w.way.size
	if w.cap > 0 {
		full = w.cap
	}
	if w.window < full && p.next == "" && w.cap == 0 && w.sized() {
		w.short = w.window
	}
	w.peeking = p.next == "" && (w.window != full || p.total != nil && *p.total == w.Rows)
	w.window = 0
	return w.at(int64(w.Rows), int64(w.Pages))
}

func (w *walker) followLink(p *answer, req request) request {
	next, foreign, err := w.follow(p, w.at(0, 0))
	if foreign != "" && w.foreign == "" {
		w.foreign = foreign
	}
	switch {
	case err != nil:
		w.End, w.err, w.Error = Failed, err, err.Error()
	case w.visited[next.RequestURI()]:
		w.End, w.Error = Looped, "the next link leads to a page that the walk has had"
	}
	return request{next, req.header}
}
