package pager

import (
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// Plan is what is settled about a page before its first fetch. The methods in
// this file are the steps by which a pager fills it in, and nothing changes it afterwards.
type Plan struct {
	ask.Ask
	ask.Extent
	Paging    policy.Paging
	Order     ask.Order     // the ask's, with the tiebreaker
	From      cursor.Cursor // the zero Cursor on a walk's first page
	Continues bool          // it has a cursor, pagegate's or the upstream's
	Hidden    []string      // columns that are fetched for the cursor, and must go again
	Rewrites  []ask.Rewrite
	Unchecked []string // reasons, as the metric labels them

	links  *link.Mapper
	base   dialect.Request // what all fetches of the page have in common
	left   int64           // rows that remain of the walk's $top, or ask.NoTop
	offset int64           // the position that the request names
	room   [2]ask.Rewrite  // for those of an ordinary request
}

func (p *Plan) reset(a *ask.Ask, links *link.Mapper) {
	*p = Plan{Ask: *a, Paging: policy.ByUpstream, Order: a.Order, links: links, base: a.Request, left: ask.NoTop}
	p.Rewrites = p.room[:0]
}

// want is the number of rows that this page may deliver.
func (p *Plan) want() int64 { return min(p.Size, p.left) }

// addTiebreaker completes the order.
func (p *Plan) addTiebreaker() {
	p.Order = p.Order.Completed()
	if added := p.Order.Terms[p.Order.Own:]; len(added) > 0 {
		p.Rewrites = append(p.Rewrites, ask.Rewrite{Kind: ask.Tiebreaker, Columns: query.Columns(added)})
	}
}

// sortUpstream has the upstream sort, with the tiebreaker if one is wanted and may be added.
func (p *Plan) sortUpstream(tiebreaker bool) {
	if tiebreaker && p.Route.Tiebreaker && p.Dialect.Sorts() {
		p.addTiebreaker()
	}
	written := p.Order.Own
	if p.Order.Implied && len(p.Order.Terms) > written {
		written = 0 // an $orderby would replace the order of $apply, so it must repeat it
	}
	p.base = p.base.Sorted(p.Order.Terms, written)
}

// measure settles the size and the position, and takes out of the fetches what only pagegate reads.
func (p *Plan) measure() (refusal *ask.Refusal) {
	if p.Extent, p.Rewrites, refusal = p.Ask.Extent(p.From.Size, p.Rewrites); refusal != nil {
		return refusal
	}
	if p.From.Left > 0 {
		p.left = p.From.Left
	}
	if p.Dialect.SizeBy != dialect.First {
		p.base = p.base.Without(dialect.First)
	}
	if !p.Dialect.Takes(dialect.Top) {
		p.base = p.base.Without(dialect.Top)
	}
	if p.base = p.base.Without(dialect.Carry); p.Prefer.HasPageSize {
		p.base = p.base.Preferring(p.Size)
	}
	p.offset, refusal = ask.Position(p.Query, p.Size)
	return refusal
}

// resumeOwn finds the page's place in a walk that pagegate cuts and links itself.
func (p *Plan) resumeOwn() (refusal *ask.Refusal) {
	if p.From, refusal = resume(&p.Ask, dialect.After, p.Paging, p.Order.Terms); refusal != nil {
		return refusal
	}
	if refusal = p.measure(); refusal != nil {
		return refusal
	}
	p.base, p.left = p.base.Without(dialect.After), min(p.left, p.Top)
	if p.From.Pages == 0 {
		p.From.Offset, p.From.Seen = p.offset, p.offset
	} else if p.Query.Has(dialect.Skip, dialect.PageNo) {
		return ask.Refuse("invalid-offset", "$after holds the position, so it cannot be combined with an offset or a page number. Follow the link as it is.")
	}
	return ask.AllowOffset(p.offset, p.Route)
}

// widenSelect fetches the sort columns that the client left out, for the cursor.
func (p *Plan) widenSelect() {
	missing := p.Query.Unselected(query.Columns(p.Order.Terms))
	if p.Dialect.KeyAlwaysSelected {
		missing = slices.DeleteFunc(missing, func(column string) bool { return slices.Contains(p.Order.Key, column) })
	}
	if len(missing) == 0 {
		return
	}
	missing = slices.Compact(slices.Sorted(slices.Values(missing)))
	p.base, p.Order.Keyless = p.base.Selecting(missing), false
	selected, _ := query.Split(p.Query.Value(dialect.Select), ",")
	for _, column := range missing { // to some servers, the client's ID is this id
		if !slices.ContainsFunc(selected, func(item string) bool { return strings.EqualFold(item, column) }) {
			p.Hidden = append(p.Hidden, column)
		}
	}
	p.Rewrites = append(p.Rewrites, ask.Rewrite{Kind: ask.Select, Columns: missing})
}

// canWiden reports whether every sort column that is left out could be taken out of a row again.
func canWiden(a *ask.Ask, terms []query.Term) bool {
	nested := func(column string) bool { return strings.Contains(column, "/") }
	return !a.Match.Keyless && !slices.ContainsFunc(a.Query.Unselected(query.Columns(terms)), nested)
}
