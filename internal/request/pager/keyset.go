package pager

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// keyset asks for the rows after the last one that it sent.
type keyset struct {
	plan  *Plan
	fetch Fetch
}

func unfitForKeyset(route *policy.Route) string {
	if route.Dialect.Spell == nil {
		return "the " + route.Dialect.Name + " dialect has no $filter, which keyset needs; use paging: offset, upstream or memory"
	}
	if why := unfitWithoutKey(route); why != "" {
		return why
	}
	if i := slices.IndexFunc(route.Key, func(column string) bool { return route.Types[column] == "" }); i >= 0 {
		return fmt.Sprintf("paging: keyset needs the type of each key column; add it, such as types: {%s: int}", route.Key[i])
	}
	return ""
}

// insteadOfKeyset gives a request away unless a filter is known to continue its order exactly.
func insteadOfKeyset(a *ask.Ask) policy.Paging {
	route, terms := a.Route, a.Order.Completed().Terms
	unseekable := func(t query.Term) bool {
		untyped := route.Types[t.Column] == "" || route.Nullable(t.Column) && route.Nulls == ""
		nested := strings.Contains(t.Column, "/") && !slices.Contains(route.Key, t.Column) // rows may not show it
		return untyped || nested || a.Dialect.Hides(t) || !query.IsPath(t.Column)
	}
	if slices.ContainsFunc(terms, unseekable) || a.Query.Has(dialect.Apply) || !canWiden(a, terms) {
		return Default(a.Dialect)
	}
	return ""
}

func openKeyset(p *Plan) (_ Pager, refusal *ask.Refusal) {
	p.sortUpstream(true)
	if refusal = p.resumeOwn(); refusal != nil {
		return nil, refusal
	}
	// The client's filter goes in parentheses, and must not get out of them.
	if err := query.Balanced(p.Query.Value(dialect.Filter)); err != nil {
		return nil, ask.Refuse("invalid-filter", "$filter is not valid: %v.", err)
	}
	p.widenSelect()
	f := limited(p.base, p.want())
	f.Query = f.Query.Respelled(dialect.Skip)
	if len(p.From.Last) > 0 {
		after, err := seek(p, p.From.Last)
		if err != nil || after == "" {
			return nil, badCursor("it was altered, or the route's types have changed")
		}
		f.Request = f.Filtered(after).Without(dialect.Count) // it would count only the rest; the cursor has the first page's
	}
	f.Request, refusal = followDetour(p, f.Request)
	return &keyset{p, f}, refusal
}

// seek returns the condition for the rows that follow the sort values, or "" if none can.
func seek(p *Plan, last []value.Value) (dialect.Condition, error) {
	route, terms := p.Route, p.Order.Terms
	if len(last) != len(terms) {
		return "", fmt.Errorf("%d sort values for %d terms", len(last), len(terms))
	}
	bounds := make([]dialect.Bound, len(terms))
	for i, t := range terms {
		bounds[i] = dialect.Bound{
			Term: t, Value: last[i], Type: route.Types[t.Column],
			Nullable: route.Nullable(t.Column), NullsFollow: (route.Nulls == policy.NullsLast) != t.Desc,
		}
	}
	return p.Dialect.After(bounds)
}

func (k *keyset) Fetch() Fetch { return k.fetch }

func (k *keyset) Take(a Answer, page *Page) bool {
	p, first := k.plan, len(k.plan.From.Last) == 0
	if _, ok := query.Int(value.Value(p.From.Count).Text()); ok && (a.Total != "" || p.Query.Has(dialect.Count)) {
		page.Total = p.From.Count
	}
	if !first {
		a.Total = "" // it is of the rest alone
	}
	next, more := deliver(p, a, k.fetch.Limit, page)
	if !more || !rowsMayRemain(p.Dialect, a, k.fetch.Limit, next.Seen) {
		return true
	}
	if _, known := dialect.ParseTotal(a.Total); known {
		next.Count = a.Total
	}
	// A column that no row has had is more likely misspelt or hidden than null throughout.
	switch unshown := a.Unshown(); {
	case a.Count == 0:
		page.Next = ownLink(p, detour(p, a, next, false, page))
	case unshown >= 0 && first && !p.Prefer.OmitsNulls:
		page.Stop(policy.MissingKey, "no row has the sort column %s, so the walk cannot go on from the last; check its letter case, or take it out of types", p.Order.Terms[unshown].Column)
	default:
		next.Last = exactLast(a)
		page.Next = k.link(next, page)
	}
	return true
}

func (k *keyset) link(next cursor.Cursor, page *Page) string {
	after, err := seek(k.plan, next.Last)
	if err != nil {
		page.Stop(policy.MissingKey, "%v, so the walk cannot go on from it; mend types and not-null, or use another paging", err)
	}
	if after == "" {
		return ""
	}
	id := xxhash.Sum64String(string(after))
	if next.Trail.Has(id) {
		page.Violate(policy.Loop, "the page ends where an earlier one did, so the upstream ignores the filter or rounds a sort value; use another paging")
	}
	next.Trail.Visit(id, next.Pages)
	return ownLink(k.plan, next)
}
