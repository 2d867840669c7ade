package paging

import (
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// paging: offset. pagegate asks for a size and an offset, and issues the link.

// askOffset asks for exactly the page. One row more would show whether the
// walk goes on, but an upstream whose own cap equals the size would hide it.
func (p *Plan) askOffset() *Refusal {
	d := p.Route.Dialect
	if d.Names[policy.PageNo] != "" {
		// After a change of size, pages are smaller until the position is a whole number of them.
		p.askFor(gcd(p.size, p.offset))
		p.sent.drop(policy.Skip)
		p.sent.setNumber(policy.PageNo, p.offset/p.Limit+d.FirstPage)
		return nil
	}
	p.askFor(p.want())
	// Some REST APIs send their total only when they are given an offset.
	if p.offset > 0 || p.asked.has(policy.Skip) || d.IsREST() {
		p.sent.setNumber(policy.Skip, p.offset)
	}
	return p.followDetour()
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (c *checker) advanceOffset(next *cursor.Cursor) string {
	p := c.plan
	if !c.rowsMayRemain(next.Seen, true) {
		return ""
	}
	switch {
	case p.Route.Dialect.Names[policy.PageNo] != "":
		next.Offset = p.offset + p.Limit // the next page, however few rows the upstream put in this one
	case c.rows == 0:
		next.Offset = p.offset
		c.detour(next)
		return c.ownLink(next)
	default:
		next.Offset = p.offset + c.rows
	}
	// Inserts can make a page come twice. Three times, the offset is being ignored.
	if next.Trail.Visit(c.keys.fingerprint(), next.Pages); next.Trail.Stuck() {
		c.violate(policy.Loop, "the upstream sends the same page whatever the offset; check the route's params, or use paging: memory")
	}
	return c.ownLink(next)
}

// rowsMayRemain decides on a link when seen rows have been delivered. A total
// below that is wrong, and is ignored.
func (c *checker) rowsMayRemain(seen int64, useTotal bool) bool {
	total, known := ParseTotal(c.total)
	switch {
	case c.rows == 0: // some upstreams link from one offset to the next for ever
		link := parseParams(splitURL(c.next).query, c.plan.Route.Dialect)
		return c.next != "" && (!known || !useTotal || total > seen || link.has(link.dialect.TokenIn))
	case c.next != "":
		return true
	case known && useTotal && total >= seen:
		return total > seen
	}
	return c.rows >= c.plan.Limit
}

// ParseTotal reads a JSON number or string, or a header such as "0-24/3573".
func ParseTotal(text string) (int64, bool) {
	text = strings.Trim(text[strings.LastIndexByte(text, '/')+1:], `"`)
	n, ok := query.Int(text)
	return n, ok && n >= 0
}

// ownLink is the client's own URL, with the cursor in place of its position.
func (c *checker) ownLink(next *cursor.Cursor) string {
	p := c.plan
	next.Route, next.Query = pathID(p.Path), p.queryID(p.asked, p.order)
	ps := p.asked.copyInto(c.params[:0])
	ps.drop(policy.After, policy.Carry, policy.Top, policy.Skip, policy.PageNo, policy.Token)
	ps.keepBytes = true
	for _, role := range [...]policy.Role{policy.First, policy.Size} {
		if ps.has(role) {
			ps.setNumber(role, p.size)
		}
	}
	link := c.links.appendURL(c.text[:0], p.Path, &ps)
	if len(ps.list) > 0 {
		link = append(link, '&')
	}
	return string(p.Route.Cursors.AppendSealed(append(link, "$after="...), next))
}

// exact returns the last row's sort values for a walk that goes on from them.
// Some upstreams leave out a member that is null.
func (c *checker) exact() []value.Value {
	last := make([]value.Value, len(c.sequence.last))
	for i, v := range c.sequence.last {
		if last[i] = v; v.Absent() {
			last[i] = value.Null
		}
	}
	return last
}
