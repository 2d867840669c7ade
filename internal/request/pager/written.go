package pager

import (
	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// written is the pager of a request whose client pages by itself. It adds no
// cursor, and only passes the upstream's link on.
type written struct {
	plan  *Plan
	limit int64
}

// AsWritten plans to forward a read unchanged, and to hold the answer to the
// size that the client itself asked of the upstream, or else to the maximum.
func AsWritten(plan *Plan, req ask.Request, m *policy.Match, links *link.Mapper) Pager {
	*plan = Plan{}
	a := &plan.Ask
	ask.AsWritten(a, req, m)
	plan.begin(links)
	w := &written{plan, a.Route.MaxSize}
	if by := a.Dialect.SizeBy; by != dialect.Other {
		if n, ok := query.Int(a.Query.Value(by)); ok && n > 0 {
			w.limit = n
		}
	}
	return w
}

func (w *written) Fetch(int64) Fetch { return Fetch{Request: w.plan.base, Limit: w.limit} }

func (w *written) Take(a Answer, page *Page) Step {
	if a.Failure != 0 {
		return Failed
	}
	page.add(a.Rows, 0, a.Len())
	if to, linked := targetOf(w.plan, w.plan.base, a); linked {
		refuseLoop(w.plan, w.plan.Query, to, new(cursor.Trail), page)
		page.Next, page.Bare = to.url, to.bare
	}
	return Done
}

func (*written) Finish(int64, *Page) {}
