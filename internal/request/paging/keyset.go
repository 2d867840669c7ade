package paging

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// paging: keyset. pagegate asks for the rows after the last one that it sent.

// suitsKeyset reports whether a filter is known to continue the order exactly.
func (p *Plan) suitsKeyset() bool {
	route, d := p.Route, p.Route.Dialect
	terms := query.Complete(slices.Clone(p.order.terms), p.order.key)
	for _, t := range terms {
		isKey := slices.Contains(route.Key, t.Column)
		switch {
		case t.Computed, !query.IsPath(t.Column), route.Types[t.Column] == "",
			p.nullable(t.Column) && route.Nulls == "",
			!isKey && strings.Contains(t.Column, "/"), // rows may not show it
			d.Opaque != nil && d.Opaque(t.Column):
			return false
		}
	}
	return !p.asked.has(policy.Apply) && p.canWiden(terms)
}

func (p *Plan) nullable(column string) bool {
	return !slices.Contains(p.Route.Key, column) && !slices.Contains(p.Route.NotNull, column)
}

func (p *Plan) askKeyset() *Refusal {
	// The client's filter goes in parentheses, and must not get out of them.
	own := p.asked.value(policy.Filter)
	if err := query.Balanced(own); err != nil {
		return Refuse("invalid-filter", "$filter is not valid: %v.", err)
	}
	p.askFor(p.want())
	p.widenSelect()
	p.sent.respell(policy.Skip)
	if len(p.from.Last) == 0 { // no row has been sent yet
		return p.followDetour()
	}
	filter, err := p.after(p.from.Last)
	if err != nil || filter == "" {
		return badCursor("it was altered, or the route's types have changed")
	}
	if strings.TrimSpace(own) != "" {
		filter = "(" + p.asked.raw(policy.Filter) + ")" + and + "(" + filter + ")"
	}
	p.sent.set(policy.Filter, filter)
	p.sent.drop(policy.Count) // it would count only the rest; the cursor has the first page's
	return p.followDetour()
}

const and, or = "%20and%20", "%20or%20"

// after returns the escaped filter for the rows that follow the sort values, or
// "" if none can. Each term leads with a bound, as in
//
//	a ge 1 and (a gt 1 or id gt 7)
//
// which an index can seek to. The equivalent "a gt 1 or a eq 1 and id gt 7" makes it scan.
func (p *Plan) after(last []value.Value) (filter string, err error) {
	if len(last) != len(p.order.terms) {
		return "", fmt.Errorf("%d sort values for %d terms", len(last), len(p.order.terms))
	}
	for i, t := range slices.Backward(p.order.terms) {
		if filter, err = p.afterTerm(t, last[i], filter); err != nil {
			return "", err
		}
	}
	return filter, nil
}

// afterTerm is given the filter that decides among the rows that tie in the term.
func (p *Plan) afterTerm(t query.Term, v value.Value, tiebreak string) (string, error) {
	is := func(operator, literal string) string {
		return query.Escape(t.Column) + "%20" + operator + "%20" + query.EscapeLiteral(literal)
	}
	nullable := p.nullable(t.Column)
	nullsFollow := nullable && (p.Route.Nulls == policy.NullsLast) != t.Desc
	if v.IsNull() && nullable {
		return either(when(!nullsFollow, is("ne", "null")), both(is("eq", "null"), tiebreak)), nil
	}
	typ := p.Route.Types[t.Column]
	literal, ok := p.Route.Dialect.Spell(v, typ)
	if !ok {
		return "", fmt.Errorf("the last row's %s is missing, null or not of the type %s", t.Column, typ)
	}
	beyond, from := "gt", "ge"
	if t.Desc {
		beyond, from = "lt", "le"
	}
	var filter string
	switch {
	case typ == value.Bool: // few servers order booleans in a filter
		end := fmt.Sprint(!t.Desc)
		filter = either(when(literal != end, is("eq", end)), both(is("eq", literal), tiebreak))
	case tiebreak == "":
		filter = is(beyond, literal)
	default:
		filter = both(is(from, literal), either(is(beyond, literal), tiebreak))
	}
	return either(filter, when(nullsFollow, is("eq", "null"))), nil
}

// In these three, the empty filter is the one that no row passes.

func when(condition bool, filter string) string {
	if !condition {
		return ""
	}
	return filter
}

func both(a, b string) string { return when(a != "" && b != "", a+and+b) }

func either(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return "(" + a + or + b + ")"
}

func (c *checker) advanceKeyset(next *cursor.Cursor) string {
	p := c.plan
	first := len(p.from.Last) == 0
	if !c.rowsMayRemain(next.Seen, first) {
		return ""
	}
	if _, known := ParseTotal(c.total); known && first {
		next.Count = c.total
	}
	if c.rows == 0 {
		c.detour(next)
		return c.ownLink(next)
	}
	// A column that no row has had is more likely misspelt or hidden than null throughout.
	if i := slices.IndexFunc(c.sequence.terms, func(t term) bool { return !t.shown }); i >= 0 && first && !p.prefer.OmitsNulls {
		c.stop(policy.MissingKey, "no row has the sort column %s, so the walk cannot go on from the last; check its letter case, or take it out of types", p.order.terms[i].Column)
		return ""
	}
	next.Last = c.exact()
	filter, err := p.after(next.Last)
	if err != nil {
		c.stop(policy.MissingKey, "%v, so the walk cannot go on from it; mend types and not-null, or use another paging", err)
	}
	if filter == "" {
		return ""
	}
	id := xxhash.Sum64String(filter)
	if next.Trail.Has(id) {
		c.violate(policy.Loop, "the page ends where an earlier one did, so the upstream ignores the filter or rounds a sort value; use another paging")
	}
	next.Trail.Visit(id, next.Pages)
	return c.ownLink(next)
}

// restoreCount puts the first page's total on a later one.
func (c *checker) restoreCount() {
	count := c.plan.from.Count
	if _, ok := query.Int(value.Value(count).Text()); ok && (c.total != "" || c.plan.asked.has(policy.Count)) {
		c.page.SetTotal(count)
	}
}
