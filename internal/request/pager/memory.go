package pager

import (
	"fmt"
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/value"
)

// memory fetches the whole collection, and sorts and cuts the page itself.
type memory struct {
	plan *Plan
	selection
}

func unfitForMemory(route *policy.Route) string { return unfitWithoutKey(route) }

func unfitWithoutKey(route *policy.Route) string {
	switch {
	case len(route.Key) == 0:
		return fmt.Sprintf("paging: %s needs a key to tell rows apart; add one, such as key: id", route.Paging)
	case !route.Tiebreaker:
		return fmt.Sprintf("paging: %s needs the key in every order; remove tiebreaker: false", route.Paging)
	}
	return ""
}

func openMemory(p *Plan) (Pager, *ask.Refusal) {
	p.addTiebreaker()
	if refusal := p.resumeOwn(); refusal != nil {
		return nil, refusal
	}
	switch last := p.From.Last; {
	case len(p.Order.Key) == 0 || !canWiden(&p.Ask, p.Order.Terms):
		return nil, ask.InvalidOrder("This route is paged by its key and the sort columns, and this query's rows would lack some of them.")
	case p.From.Pages > 0 && (len(last) != len(p.Order.Terms) || slices.ContainsFunc(last, value.Value.Absent)):
		return nil, badCursor("it was altered")
	}
	p.base = p.base.Unsorted().Without(dialect.First, dialect.Size, dialect.Top, dialect.Skip, dialect.PageNo).Preferring(0)
	p.widenSelect()
	return &memory{p, newSelection(p)}, nil
}

func (m *memory) Fetch() Fetch {
	return Fetch{Request: m.plan.base, Limit: m.plan.want(), Sieve: &m.selection}
}

func (m *memory) Take(a Answer, page *Page) bool {
	if total, _ := dialect.ParseTotal(a.Total); a.Next != "" || total > a.Sent {
		page.Stop(policy.Malformed, "its link or its total shows that the upstream sent only a part of the collection; use paging: upstream or offset")
	}
	if next, more := deliver(m.plan, a, m.plan.want(), page); more && m.more {
		next.Last = exactLast(a)
		page.Next = ownLink(m.plan, next)
	}
	return true
}
