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
	a := ask.AsWritten(req, m)
	plan.reset(&a, links)
	w := &written{plan, a.Route.MaxSize}
	if by := a.Dialect.SizeBy; by != dialect.Other {
		if n, ok := query.Int(a.Query.Value(by)); ok && n > 0 {
			w.limit = n
		}
	}
	return w
}

func (w *written) Fetch() Fetch { return Fetch{Request: w.plan.base, Limit: w.limit} }

func (w *written) Take(a Answer, page *Page) bool {
	if page.Rows = a.Count; a.Next != "" {
		page.Next = follow(w.plan, w.Fetch(), a, new(cursor.Trail), page).url
	}
	return true
}
