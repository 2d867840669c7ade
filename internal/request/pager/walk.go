package pager

import (
	"cmp"
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// walk is what the pagers have in common that cut pages out of the upstream's
// answers. All that they learn goes into the cursor. So a page can end after any
// fetch, and the next one takes up the work on any replica.
type walk struct {
	plan  *Plan
	at    cursor.Cursor // as it stands after the last answer
	asked int64         // the size of the last fetch
	most  int64         // and the most that it could have been
	ended bool

	// A total or a flag says that the page is the last. It does not decide that, but it is worth asking on
	// now, although the page is full, to spare the client a link to an empty one.
	peeks bool
}

// Bounds on the fetches in a row that bring no row.
const (
	// maxIdle ends a search, or links that lead through blank windows.
	maxIdle = 48
	// maxIdleOnTotal is lower, since a total is often an estimate.
	maxIdleOnTotal = 16
)

// leastWindow is the smallest size of a fetch that asks on, which a few hidden rows cannot fill.
const leastWindow = cursor.MaxSeam + 1

func (w *walk) begin(p *Plan) { w.plan, w.at = p, p.From }

// first reports whether no answer has moved the walk yet.
func (w *walk) first() bool { return w.plan.From.Pages == 0 && w.at.Longest == 0 && w.at.Idle == 0 }

// need is the number of rows that the page still lacks.
func (w *walk) need() int64 { return w.plan.want() - (w.at.Seen - w.plan.From.Seen) }

// wish is the number of new rows to ask for.
func (w *walk) wish() int64 {
	if w.peeks && w.need() == 0 {
		return max(w.plan.want(), leastWindow)
	}
	return max(w.need(), 1)
}

// hearTotal takes the total that stands beside an answer which reaches a position.
func (w *walk) hearTotal(a Answer, text string, reached int64) {
	total, known := dialect.ParseTotal(text)
	seemsLast := known && total == reached || w.plan.Dialect.Flags()
	w.peeks = seemsLast && !a.GoesOn() && w.plan.want() < w.plan.left
}

// room is the most rows that one answer can have.
func (w *walk) room(most int64) int64 { return min(most, cmp.Or(w.at.Cap, most)) }

// deliver gives the page as many rows as it needs from one index up to another, and returns where it stopped.
func (w *walk) deliver(a Answer, from, to int, page *Page) (end int) {
	at, before := &w.at, page.Rows
	if end = int(min(int64(to), int64(from)+w.need())); at.Gone == nil {
		page.add(a.Rows, from, end)
	} else {
		end = page.addWhere(a.Rows, from, to, w.plan.want(), func(i int) bool {
			return !slices.ContainsFunc(at.Gone, func(m cursor.Mark) bool { return a.Is(i, m) })
		})
	}
	remember(at, a.Rows, from, end)
	if at.Seen, at.Idle = at.Seen+page.Rows-before, at.Idle+1; page.Rows > before {
		at.Idle, at.Ahead, at.Token = 0, 0, ""
		at.Flags &^= cursor.SeamGone | cursor.RowsRemain | cursor.RunRemains
	}
	return end
}

// weigh learns from the length of an answer, of which some rows are new
// positions. It reports whether the answer is as long as one can be.
func (w *walk) weigh(a Answer, beyond bool) (full bool) {
	at, n := &w.at, int64(a.Len())
	if at.Short > 0 && beyond { // the short answer before was not the end
		if at.Flags |= cursor.Loose; at.Short == at.Longest {
			at.Cap = at.Short
		} else {
			w.plan.Lesson.Hides.Store(true)
		}
	}
	if at.Cap > 0 && n > at.Cap {
		at.Cap = 0
		w.plan.Lesson.Hides.Store(true)
	}
	if at.Flags &^= cursor.LinkedOn; a.GoesOn() {
		at.Flags |= cursor.LinkedOn
	}
	if n >= w.asked {
		at.Flags |= cursor.Filled
	}
	keepLinkForm(at, w.plan, a)
	at.Longest, at.Short = max(at.Longest, n), 0
	return n >= w.asked || n == at.Cap && n > 0
}

// reachesOn reports whether the last fetch is known to have reached well beyond
// a seam of so many rows, whatever cap the upstream has. It need not be asked on.
func (w *walk) reachesOn(seam int64) bool {
	beyond := min(w.asked, w.at.Longest) - seam
	return !w.at.Flags.Has(cursor.Loose) && (beyond >= leastWindow-1 || beyond > 1 && w.asked == w.most)
}

// provesEnd reports whether a short answer that reaches a position is the last.
// It is to be asked before weigh.
func (w *walk) provesEnd(a Answer, reached int64) bool {
	n, lesson := int64(a.Len()), w.plan.Lesson
	total, known := dialect.ParseTotal(a.Total)
	switch mayBeCapped := n == w.at.Longest || w.at.Flags.Has(cursor.Loose); {
	case n == 0 || n >= w.asked || a.GoesOn() || known && total > reached:
		return false
	case !w.plan.Route.Verify, known && total == reached && !mayBeCapped:
		return true
	}
	return w.first() && n < lesson.Longest.Load() && !lesson.Hides.Load()
}

// note keeps the worst that became of a seam with the page before.
func (w *walk) note(result Seam, page *Page) {
	if w.plan.From.Pages > 0 || result == Broken {
		page.Seam = max(page.Seam, result)
	}
}

// goOn says whether the page takes another fetch, now that rows may remain.
func (w *walk) goOn() Step {
	if (w.need() > 0 || w.peeks) && w.plan.Route.Verify {
		return More
	}
	return Done
}

func (w *walk) end() Step {
	w.ended = true
	return Done
}

// link gives the page its link, unless the walk or its $top has ended.
func (w *walk) link(most int64, page *Page) {
	if page.Hidden, page.Resized = w.plan.hidden, true; w.ended || page.Rows >= w.plan.left {
		return
	}
	turn(&w.at, w.plan, page)
	if w.at.Most = 0; most < w.plan.Route.MaxSize {
		w.at.Most = most
	}
	page.Next = ownLink(w.plan, &w.at)
}

// detour gets a walk past an answer with nothing new by the token in the
// upstream's link, which is the only way where the upstream has run out of time
// and not of rows. It reports false if there is no token.
func (w *walk) detour(a Answer, page *Page) bool {
	d, at := w.plan.Dialect, &w.at
	q := d.Parse(link.Split(a.Next).Query)
	if q.Value(d.TokenIn) == "" {
		return false
	}
	q = q.Only(d.TokenIn, dialect.Skip)
	id := cursor.Mix(pageID("", q), uint64(at.Seen))
	if at.Token != "" && at.Trail.Has(id) {
		page.Violate(policy.Loop, "the page is empty and the upstream's next link does not advance; check the upstream")
	}
	at.Trail.Visit(id, at.Idle)
	at.Token = q.String()
	return true
}

// detoured returns the request from the position that detour kept. It takes nothing else from the cursor's text.
func detoured(p *Plan, r dialect.Request, token string) (dialect.Request, *ask.Refusal) {
	if token == "" {
		return r, nil
	}
	d := p.Dialect
	q := d.Parse(token)
	offset, refusal := ask.Position(q, p.Size)
	if refusal != nil || q.Value(d.TokenIn) == "" || !d.Takes(d.TokenIn) {
		return r, badCursor("it was altered")
	}
	if r = r.Without(dialect.Skip); offset > 0 && d.Takes(dialect.Skip) {
		r = r.At(offset)
	}
	r.Query = r.Query.WithText(d.TokenIn, q.Value(d.TokenIn))
	return r, ask.AllowOffset(offset, p.Route)
}

// judgeOverlap holds an answer that has no seam to the end of the page before.
// Where positions count rows and those may tie, a repeat means that others are missed.
func judgeOverlap(p *Plan, a Answer, byPosition bool, page *Page) {
	const ties = "the page repeats or precedes the end of the one before, and the order lacks the key, so rows that tie " +
		"are repeated and missed; have the upstream sort by the key too, or use paging: memory"
	switch {
	case !a.Overlaps():
	case !byPosition || p.Order.Unique(p.Dialect):
		page.Violate(policy.Overlap, "the page repeats or precedes the end of the one before, as happens when rows are written during a walk that has no seams")
	case p.Route.Chosen.Has(policy.Overlap):
		page.Violate(policy.Overlap, ties)
	default:
		page.Stop(policy.Overlap, ties)
	}
}

// judgeTotal holds an answer that has no seam to an earlier total. If rows were deleted, others have moved up.
func judgeTotal(a Answer, earlier string, page *Page) {
	before, _ := dialect.ParseTotal(earlier)
	if now, known := dialect.ParseTotal(a.Total); known && now < before {
		page.Violate(policy.Overlap, "the total has fallen from %d to %d in a walk that has no seams, so rows may have moved to pages that it has passed; use paging: memory", before, now)
	}
}

func incomplete(page *Page, reached, total int64) {
	page.Violate(policy.Incomplete, "the walk ends after %d rows, but the upstream's total is %d; "+
		"unless that is an estimate or counts hidden rows, rows are missing", reached, total)
}
