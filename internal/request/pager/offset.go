package pager

import (
	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
)

// offset asks for a size and an offset or a page number, and issues the link.
type offset struct {
	plan  *Plan
	fetch Fetch
}

func unfitForOffset(route *policy.Route) string {
	switch d := route.Dialect; {
	case d.IsREST() && (!d.Counts() || !d.Takes(dialect.Size)):
		return "paging: offset needs the upstream's parameters; add params: {size: ..., offset: ...} (or page in place of offset), or use paging: memory"
	case !d.Counts():
		return "the " + d.Name + " dialect has no $skip, which offset needs; use paging: upstream or keyset"
	}
	return ""
}

// openOffset asks for exactly the page. One row more would show whether the
// walk goes on, but an upstream whose own cap equals the size would hide it.
func openOffset(p *Plan) (_ Pager, refusal *ask.Refusal) {
	p.sortUpstream(true)
	if refusal = p.resumeOwn(); refusal != nil {
		return nil, refusal
	}
	at := p.From.Offset
	if refusal = ask.AllowOffset(at, p.Route); refusal != nil {
		return nil, refusal
	}
	f := limited(p.base, p.want())
	if p.Dialect.Takes(dialect.PageNo) {
		// After a change of size, pages are smaller until the position is a whole number of them.
		f = limited(p.base, gcd(p.Size, at))
		f.Request = f.OnPage(at / f.Limit)
	} else {
		f.Request, refusal = followDetour(p, f.At(at))
	}
	f.Passed = p.From.Seen
	return &offset{p, f}, refusal
}

// limited returns the fetch of n rows.
func limited(r dialect.Request, n int64) Fetch {
	if r.Query.Dialect().SizeBy != dialect.Top {
		n = max(n, 1) // to many APIs a size of 0 means all; the row is cut off again
	}
	return Fetch{Request: r.Limited(n), Limit: n}
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (o *offset) Fetch() Fetch { return o.fetch }

func (o *offset) Take(a Answer, page *Page) bool {
	p, at := o.plan, o.plan.From.Offset
	next, more := deliver(p, a, o.fetch.Limit, page)
	if !more || !rowsMayRemain(p.Dialect, a, o.fetch.Limit, next.Seen) {
		return true
	}
	switch {
	case p.Dialect.Takes(dialect.PageNo):
		next.Offset = at + o.fetch.Limit // the next page, however few rows the upstream put in this one
	case a.Count == 0:
		next.Offset = at
		page.Next = ownLink(p, detour(p, a, next, true, page))
		return true
	default:
		next.Offset = at + a.Count
	}
	// Inserts can make a page come twice. Three times, the offset is being ignored.
	if next.Trail.Visit(a.Fingerprint(), next.Pages); next.Trail.Stuck() {
		page.Violate(policy.Loop, "the upstream sends the same page whatever the offset; check the route's params, or use paging: memory")
	}
	page.Next = ownLink(p, next)
	return true
}
