package paging

import (
	"slices"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/value"
)

// paging: memory. pagegate fetches the whole collection and cuts the page itself.

func (p *Plan) askEverything() *Refusal {
	switch {
	case len(p.order.key) == 0 || !p.canWiden(p.order.terms):
		return invalidOrder("This route is paged by its key and the sort columns, and this query's rows would lack some of them.")
	case p.from.Pages > 0 && (len(p.from.Last) != len(p.order.terms) || slices.ContainsFunc(p.from.Last, value.Value.Absent)):
		return badCursor("it was altered")
	}
	p.sent.drop(policy.First, policy.Size, policy.Top, policy.Skip, policy.PageNo)
	p.preferSize(0)
	p.widenSelect()
	p.Limit = p.want()
	return nil
}

// selection keeps the first rows after a position, in a heap with the last of
// them on top. It costs one comparison for most rows, and no memory for them.
type selection struct {
	terms      []term
	nullsFirst bool
	after      []value.Value // nil at the start of a walk
	most       int

	rows    []selected
	scratch []value.Value
}

type selected struct {
	at     page.Span
	values []value.Value
}

// Row implements page.Visitor.
func (s *selection) Row(at page.Span, cells []value.Value) {
	s.scratch = s.scratch[:0]
	for _, t := range s.terms {
		s.scratch = append(s.scratch, cells[t.cell])
	}
	switch {
	case len(s.rows) == s.most && s.compare(s.scratch, s.rows[0].values) >= 0:
	case s.after != nil && s.compare(s.scratch, s.after) <= 0:
	case len(s.rows) == s.most:
		s.rows[0].at = at
		copy(s.rows[0].values, s.scratch)
		s.sink()
	default:
		s.rows = append(s.rows, selected{at, slices.Clone(s.scratch)})
		if len(s.rows) == s.most { // sorted from last to first is a heap
			slices.SortFunc(s.rows, func(a, b selected) int { return s.compare(b.values, a.values) })
		}
	}
}

func (s *selection) compare(a, b []value.Value) int {
	for i, t := range s.terms {
		var order int
		switch aNull, bNull := a[i].Absent() || a[i].IsNull(), b[i].Absent() || b[i].IsNull(); {
		case aNull && bNull:
		case aNull || bNull:
			order = sign(aNull != s.nullsFirst)
		default:
			order = value.Sort(a[i], b[i], t.typ)
		}
		if order != 0 {
			return order * sign(!t.desc)
		}
	}
	return 0
}

func sign(positive bool) int {
	if positive {
		return 1
	}
	return -1
}

// sink moves the top of the heap down to its place.
func (s *selection) sink() {
	later := func(i, j int) bool { return i < len(s.rows) && s.compare(s.rows[i].values, s.rows[j].values) > 0 }
	for i := 0; ; {
		child := 2*i + 1
		if later(child+1, child) {
			child++
		}
		if !later(child, i) {
			return
		}
		s.rows[i], s.rows[child] = s.rows[child], s.rows[i]
		i = child
	}
}

// cutPage returns a body with only this page of the collection.
func (c *checker) cutPage(collection []byte) ([]byte, error) {
	p := c.plan
	// One row more than the page shows whether the walk goes on.
	s := &selection{terms: c.sequence.terms, nullsFirst: p.Route.Nulls != policy.NullsLast, after: p.from.Last, most: int(p.offset + p.Limit + 1)}
	if err := c.scan(collection, s); err != nil {
		return nil, err
	}
	if total, _ := ParseTotal(c.upstreamTotal()); c.upstreamNext() != "" || total > int64(c.page.Rows) {
		c.stop(policy.Malformed, "its link or its total shows that the upstream sent only a part of the collection; use paging: upstream or offset")
	}
	slices.SortFunc(s.rows, func(a, b selected) int { return s.compare(a.values, b.values) })
	rows := s.rows[min(int(p.offset), len(s.rows)):]
	if n := int(p.Limit); len(rows) > n {
		if n > 0 && s.compare(rows[n-1].values, rows[n].values) == 0 {
			c.stop(policy.Duplicate, "two rows have the same key, or none, so the page cannot be cut between them; check the route's key")
		}
		c.more, rows = true, rows[:n]
	}
	spans := make([]page.Span, len(rows))
	for i, row := range rows {
		spans[i] = row.at
	}
	return c.cut(spans, nil), nil
}

func (c *checker) advanceMemory(next *cursor.Cursor) string {
	if !c.more {
		return ""
	}
	next.Last = c.exact()
	return c.ownLink(next)
}
