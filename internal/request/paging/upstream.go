package paging

import (
	"cmp"
	"slices"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// paging: upstream. The upstream cuts the pages, and its links are passed on.

func (p *Plan) askUpstream() *Refusal {
	d := p.Route.Dialect
	if p.asked.has(policy.Skip) && d.Names[policy.Skip] == "" {
		return Refuse("invalid-offset", "This route's upstream takes no offset. Follow the links.")
	}
	if p.asked.has(policy.PageNo) && p.from.Size > 0 && p.size != p.from.Size {
		return badCursor("its page number counts pages of another size")
	}
	p.sent.respell(policy.Skip)
	p.sent.respell(policy.PageNo)
	p.sent.respell(d.TokenIn)
	if d.TokenIn != policy.After {
		p.sent.drop(policy.After) // an empty one
	}
	onePage := p.top != none && p.top <= p.size
	switch {
	case !d.Prefers:
		p.askFor(p.size)
	case d.PreferCancelsTop && onePage && !p.continuing && !p.opaque():
		p.preferSize(0)
		p.sent.setNumber(policy.Top, p.top)
		p.Limit = p.top
	case d.PreferCancelsTop:
		p.askFor(p.size) // its token counts pages, so the size stays the same to the end
	case onePage:
		p.sent.setNumber(policy.Top, p.top)
		p.Limit = p.top
	default:
		p.preferSize(p.size)
		p.sent.respell(policy.Top)
		p.Limit = p.size
	}
	// An upstream that cannot be told the default size is held to the maximum.
	if deaf := d.IgnoresPrefer && !onePage || d.SizeBy != policy.Other && d.Names[d.SizeBy] == ""; deaf && !p.sized {
		p.Limit = p.Route.MaxSize
	}
	return nil
}

func (c *checker) advanceUpstream(next *cursor.Cursor) string {
	p := c.plan
	if c.next == "" {
		// Later in a walk, writes could explain a total that is off.
		if total, _ := ParseTotal(c.total); !p.continuing && !p.asWritten && c.rows == p.Limit && total > next.Seen {
			c.violate(policy.Malformed, "its total says that rows remain, but it has no next link; check where the route expects the link, or use paging: offset")
		}
		return ""
	}
	link := c.links.next(c.next)
	path, ps := c.links.resolve(link), parseParams(splitURL(link).query, p.Route.Dialect)
	if role := c.bareNext(); role != policy.Other { // the link is the request as it was sent, at that position
		path, ps = p.Path, p.sent.copyInto(nil)
		ps.drop(positionRoles...)
		ps.set(role, query.Escape(c.next))
		link = string(c.links.appendURL(nil, path, &ps))
	}
	next.Trail.Visit(pageID(p.Path, p.asked), next.Pages)
	if next.Trail.Has(pageID(path, ps)) {
		c.violate(policy.Loop, "the upstream's next link leads to a page that this walk has had; mend its links, or let pagegate page with paging: offset or keyset")
	}
	if p.asWritten {
		return link
	}
	o, refusal := parseOrder(ps, p.Route)
	if refusal != nil || !c.links.leadsToRoute(link, path) || ps.has(policy.Carry) {
		c.verdict.Unchecked = append(c.verdict.Unchecked, "foreign-link")
		return link
	}
	next.Route, next.Query = pathID(path), p.queryID(ps, o)
	next.Keyless = p.order.keyless || !slices.Equal(p.order.key, p.Route.Key)
	if o.own == 0 {
		next.Order = p.order.terms
	} else if !slices.Equal(o.terms, p.order.terms[:min(o.own, len(p.order.terms))]) {
		next.Last = nil
	}
	u := splitURL(link)
	u.query = strings.TrimPrefix(u.query+"&", "&") + "pagegate=" + p.Route.Cursors.Seal(next)
	return u.String()
}

var positionRoles = []policy.Role{policy.Token, policy.PageNo, policy.Skip}

// bareNext returns the parameter for which a REST API gave a value in place of a link, or Other.
func (c *checker) bareNext() policy.Role {
	d := c.plan.Route.Dialect
	if !d.IsREST() || d.LinkInHeader() || strings.Contains(c.next, "?") || strings.Contains(c.next, "://") {
		return policy.Other
	}
	if _, isNumber := query.Int(c.next); isNumber || d.Names[policy.Token] != "" {
		for _, role := range positionRoles {
			if d.Names[role] != "" {
				return role
			}
		}
	}
	return policy.Other
}

// detour gets a walk that pagegate pages past an empty page, which only the
// upstream's link can do. It keeps the link's position in the cursor.
func (c *checker) detour(next *cursor.Cursor) {
	p, d := c.plan, c.plan.Route.Dialect
	ps := parseParams(splitURL(c.next).query, d)
	offset, _ := p.position(ps)
	switch {
	case ps.value(d.TokenIn) != "":
		ps.list = slices.DeleteFunc(ps.list, func(p param) bool { return p.role != d.TokenIn && p.role != policy.Skip })
		next.Token = ps.String()
	case offset > p.offset && p.Paging == policy.ByOffset:
		next.Offset = offset
	}
	id := mix(pageID("", parseParams(next.Token, d)), uint64(next.Offset))
	if next.Token == "" && next.Offset <= p.offset || next.Trail.Has(id) && p.from.Token != "" {
		c.violate(policy.Loop, "the page is empty and the upstream's next link does not advance; check the upstream")
	}
	next.Trail.Visit(cmp.Or(id, 1), next.Pages)
}

// followDetour asks from the position that detour kept. It takes nothing else from the cursor's text.
func (p *Plan) followDetour() *Refusal {
	if p.from.Token == "" {
		return nil
	}
	d := p.Route.Dialect
	ps := parseParams(p.from.Token, d)
	offset, refusal := p.position(ps)
	if refusal != nil || ps.value(d.TokenIn) == "" || d.Names[d.TokenIn] == "" {
		return badCursor("it was altered")
	}
	p.sent.drop(policy.Skip)
	if offset > 0 && d.Names[policy.Skip] != "" {
		p.sent.setNumber(policy.Skip, offset)
	}
	p.sent.set(d.TokenIn, query.Escape(ps.value(d.TokenIn)))
	return p.withinMaxOffset(offset)
}
