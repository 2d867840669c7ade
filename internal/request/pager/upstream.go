package pager

import (
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// upstream lets the upstream cut the pages, and passes its links on.
type upstream struct {
	plan  *Plan
	fetch Fetch
}

func openUpstream(p *Plan) (_ Pager, refusal *ask.Refusal) {
	d := p.Dialect
	if p.Continues {
		p.base.Query = p.base.Query.Verbatim()
	}
	if p.Opaque() { // its rows may repeat a key, or be deletions that have none
		p.Order.Key = nil
	}
	orderInToken := p.Continues && p.Order.Own == 0
	p.sortUpstream(!orderInToken)
	if refusal = resumeUpstream(p); refusal != nil {
		return nil, refusal
	}
	switch {
	case p.Query.Has(dialect.Skip) && !d.Takes(dialect.Skip):
		return nil, ask.Refuse("invalid-offset", "This route's upstream takes no offset. Follow the links.")
	case p.Query.Has(dialect.PageNo) && p.From.Size > 0 && p.Size != p.From.Size:
		return nil, badCursor("its page number counts pages of another size")
	}
	if p.base.Query = p.base.Query.Respelled(dialect.Skip, dialect.PageNo, d.TokenIn); d.TokenIn != dialect.After {
		p.base = p.base.Without(dialect.After) // an empty one
	}
	return &upstream{p, firstFetch(p)}, nil
}

func resumeUpstream(p *Plan) (refusal *ask.Refusal) {
	if p.Dialect.TokenIn != dialect.After && p.Query.Value(dialect.After) != "" {
		return badCursor("this walk follows the upstream's own links, which have no $after")
	}
	// The cursor is bound to what the link shows of the order, and holds the rest.
	if p.From, refusal = resume(&p.Ask, dialect.Carry, p.Paging, p.Order.Terms[:p.Order.Own]); refusal != nil {
		return refusal
	}
	if len(p.Order.Terms) == 0 {
		p.Order.Terms = p.From.Order
	}
	p.Order.Keyless = p.Order.Keyless || p.From.Keyless
	if p.From.Keyless && !p.Query.Has(dialect.Select, dialect.Apply) {
		p.Order.Key = nil // the link does not say why, and the rows may be groups or changes
	}
	if refusal = p.measure(); refusal != nil {
		return refusal
	}
	// In the upstream's own link $top is the upstream's business: what is left, or just a page size.
	if !p.Continues || p.Dialect.PreferCancelsTop {
		p.left = min(p.left, p.Top)
	}
	p.From.Seen = p.offset
	return ask.AllowOffset(p.offset, p.Route)
}

func firstFetch(p *Plan) Fetch {
	d := p.Dialect
	onePage := p.Top <= p.Size
	// Where the preference cancels $top, the token counts pages, so the size stays the same to the end.
	keepsSize := d.PreferCancelsTop && (p.Continues || p.Opaque())
	if d.Prefers && onePage && !keepsSize {
		return Fetch{Request: p.base.Top(p.Top), Limit: p.Top}
	}
	f := Fetch{Request: p.base.Paged(p.Size), Limit: p.Size}
	// An upstream that cannot be told the default size is held to the maximum.
	if deaf := d.IgnoresPrefer || d.SizeBy != dialect.Other && !d.Takes(d.SizeBy); deaf && !p.Sized {
		f.Limit = p.Route.MaxSize
	}
	return f
}

func (u *upstream) Fetch() Fetch { return u.fetch }

func (u *upstream) Take(a Answer, page *Page) bool {
	p := u.plan
	next, more := deliver(p, a, u.fetch.Limit, page)
	total, _ := dialect.ParseTotal(a.Total)
	// Later in a walk, writes could explain a total that is off.
	switch fullFirstPage := !p.Continues && a.Count == u.fetch.Limit; {
	case !more:
	case a.Next != "":
		to := follow(p, u.fetch, a, &next.Trail, page)
		page.Next = u.carry(to, next, page)
	case fullFirstPage && total > next.Seen:
		page.Violate(policy.Malformed, "its total says that rows remain, but it has no next link; check where the route expects the link, or use paging: offset")
	}
	return true
}

// target is where the upstream's next link leads.
type target struct {
	url, path string // public
	query     dialect.Query
}

// follow reads the upstream's link, and holds it to the trail of the pages so far.
func follow(p *Plan, sent Fetch, a Answer, trail *cursor.Trail, page *Page) target {
	url := p.links.Next(a.Next)
	to := target{url, p.links.Resolve(url), p.Dialect.Parse(link.Split(url).Query)}
	if role := p.Dialect.BarePosition(a.Next); role != dialect.Other { // the link is the request as it was sent, at that position
		q := sent.Query.Without(dialect.Positions...).WithText(role, a.Next)
		to, page.Bare = target{p.links.To(p.Path, q.String()), p.Path, q}, true
	}
	trail.Visit(pageID(p.Path, p.Query), p.From.Pages+1)
	if trail.Has(pageID(to.path, to.query)) {
		page.Violate(policy.Loop, "the upstream's next link leads to a page that this walk has had; mend its links, or let pagegate page with paging: offset or keyset")
	}
	return to
}

// carry returns the link with the cursor on it, if that will come back and be taken off again.
func (u *upstream) carry(to target, next cursor.Cursor, page *Page) string {
	p := u.plan
	shown, refusal := ask.ParseOrder(to.query, p.Route)
	if refusal != nil || !p.links.LeadsToRoute(to.url, to.path) || to.query.Has(dialect.Carry) {
		page.Skip("foreign-link")
		return to.url
	}
	next.Route, next.Query = pathID(to.path), queryID(to.query, shown.Terms)
	next.Keyless = p.Order.Keyless || !slices.Equal(p.Order.Key, p.Route.Key)
	if shown.Own == 0 {
		next.Order = p.Order.Terms
	} else if !slices.Equal(shown.Terms, p.Order.Terms[:min(shown.Own, len(p.Order.Terms))]) {
		next.Last = nil
	}
	url := link.Split(to.url)
	url.Query = strings.TrimPrefix(url.Query+"&", "&") + p.Dialect.Names[dialect.Carry] + "=" + p.Route.Cursors.Seal(&next)
	return url.String()
}
