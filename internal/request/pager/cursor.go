package pager

import (
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

func badCursor(why any) *ask.Refusal {
	return ask.Refuse("bad-cursor", "The cursor is not valid: %v. Follow each link unchanged, or start the walk again.", why)
}

// InWalk reports whether the request holds one of pagegate's cursors, which the upstream cannot read.
func InWalk(a *ask.Ask) bool {
	if !a.IsPage() || a.Query.Has(dialect.FetchXML) {
		return false
	}
	paging, _ := choose(a)
	var c cursor.Cursor
	return a.Route.Cursors.Open(a.Query.Value(Kinds[paging].cursorIn), &c) == nil && c.Pages > 0
}

// resume opens the request's cursor, if it has one, and holds it to the request and to the terms.
func resume(a *ask.Ask, in dialect.Role, paging policy.Paging, terms []query.Term) (from cursor.Cursor, _ *ask.Refusal) {
	text := a.Query.Value(in)
	if text == "" {
		return from, nil
	}
	switch err := a.Route.Cursors.Open(text, &from); {
	case err != nil:
		return from, badCursor(err)
	case from.Route != pathID(a.Path):
		return from, badCursor("it is from another route")
	case from.Query != queryID(a.Query, terms):
		return from, badCursor("it is from another query, with a different filter or order")
	case from.Paging != string(paging):
		return from, badCursor("the route is paged in another way now")
	case from.Pages == 0:
		return from, badCursor("it was altered")
	}
	return from, nil
}

// deliver gives the page the answer's rows, and returns what all pagers' cursors
// have in common after them. It reports false if they are the last of a $top.
func deliver(p *Plan, a Answer, limit int64, page *Page) (next cursor.Cursor, more bool) {
	if page.Rows = a.Count; a.Count <= limit {
		page.Rows = min(a.Count, p.left)
	}
	from := &p.From
	next = cursor.Cursor{
		Paging: string(p.Paging), Size: p.Size, Pages: from.Pages + 1, Seen: from.Seen + a.Count,
		Last: from.Last, Keys: from.Keys, Trail: from.Trail, Count: from.Count,
	}
	if p.left != ask.NoTop {
		next.Left = p.left - a.Count
	}
	if a.Len() > 0 {
		next.Last, next.Keys = brief(a.Sort(a.Len()-1)), a.LastKeys()
	}
	return next, a.Count < p.left
}

// brief returns sort values as far as they are worth a place in a cursor: long text would only make it large.
func brief(sort []value.Value) []value.Value {
	const longest = 64
	if i := slices.IndexFunc(sort, func(v value.Value) bool { return len(v) > longest || !v.IsScalar() }); i >= 0 {
		return sort[:i]
	}
	return sort
}

// exactLast returns the last row's sort values for a walk that goes on from
// them. Some upstreams leave out a member that is null.
func exactLast(a Answer) []value.Value {
	if a.Len() == 0 {
		return nil
	}
	last := a.Sort(a.Len() - 1)
	for i, v := range last {
		if v.Absent() {
			last[i] = value.Null
		}
	}
	return last
}

// ownLink is the client's own URL, with the cursor in place of its position.
func ownLink(p *Plan, next cursor.Cursor) string {
	next.Route, next.Query = pathID(p.Path), queryID(p.Query, p.Order.Terms)
	q := p.Query.Without(dialect.After, dialect.Carry, dialect.Top, dialect.Skip, dialect.PageNo, dialect.Token).Verbatim()
	if size := q.Get(dialect.First, dialect.Size); size.Role != dialect.Other {
		q = q.WithNumber(size.Role, p.Size)
	}
	url := append(make([]byte, 0, 512), p.links.To(p.Path, q.String())...)
	if len(q.Params()) > 0 {
		url = append(url, '&')
	}
	return string(p.Route.Cursors.AppendSealed(append(url, "$after="...), &next))
}
