package paging

import (
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
)

// Size holds the text of a page size to the route's limits. The Rewrite's Kind
// is empty if the size is the one that was asked for.
func Size(route *policy.Route, text string) (Rewrite, *Refusal) {
	n, ok := query.Int(text)
	switch {
	case ok && n >= 1 && n <= route.MaxSize:
		return Rewrite{Size: n}, nil
	case ok && n == -1, ok && n > route.MaxSize && route.RewriteSize:
		return Rewrite{Kind: MaxSize, Size: route.MaxSize}, nil
	case route.RewriteSize:
		return Rewrite{Kind: InvalidSize, Size: route.DefaultSize}, nil
	}
	return Rewrite{}, invalidSize("invalid-size", route, text)
}

// invalidSize has Data API builder's documented message, on which clients match.
func invalidSize(reason string, route *policy.Route, text string) *Refusal {
	return Refuse(reason, "Invalid number of items requested, first argument must be either -1 or a positive number "+
		"within the max page size limit of %d. Actual value: %s", route.MaxSize, text)
}

func (p *Plan) rewrote(r Rewrite) {
	if r.Kind != "" {
		p.Rewrites = append(p.Rewrites, r)
	}
}

// readSize settles the page size. The first of these sets it: $first, the
// cursor, $top, the client's preference, the default. A preference also lowers it.
func (p *Plan) readSize() *Refusal {
	if refusal := p.readTop(); refusal != nil {
		return refusal
	}
	route := p.Route
	preferred, valid := query.Int(p.prefer.PageSize)
	valid = valid && preferred >= 1
	p.sized = valid || p.asked.any(policy.First, policy.Size)
	switch {
	case p.asked.any(policy.First, policy.Size):
		size, refusal := Size(route, p.asked.value(policy.First)+p.asked.value(policy.Size)) // there is only one
		if refusal != nil {
			return refusal
		}
		p.size = size.Size
		p.rewrote(size)
	case p.from.Size > 0:
		p.size = min(p.from.Size, route.MaxSize)
	case p.top != none:
		p.size = min(max(p.top, 1), route.MaxSize)
	case valid:
		p.size = route.MaxSize
	default:
		p.size = route.DefaultSize
		p.rewrote(Rewrite{Kind: DefaultSize, Size: p.size})
	}
	if valid {
		p.size = min(p.size, preferred)
	}
	if p.prefer.HasPageSize && (!valid || preferred > route.MaxSize) {
		p.rewrote(Rewrite{Kind: PreferSize, Size: p.size})
	}
	if p.top > route.MaxSize {
		p.rewrote(Rewrite{Kind: SplitTop, Size: p.size})
	}
	return nil
}

// readTop reads the total of the walk.
func (p *Plan) readTop() *Refusal {
	if p.from.Left > 0 {
		p.left = p.from.Left
	}
	if !p.asked.has(policy.Top) {
		return nil
	}
	// In the upstream's own link $top is the upstream's business: what is left, or just a page size.
	upstreams := p.continuing && p.Paging == policy.ByUpstream && !p.Route.Dialect.PreferCancelsTop
	text := p.asked.value(policy.Top)
	n, ok := query.Int(text)
	if !ok || n < 0 || n > p.Route.MaxSize && !p.Route.RewriteSize {
		return Refuse("invalid-size", "$top must be a number from 0 to the max page size limit of %d. "+
			"For more rows, leave it out and follow the links. Actual value: %s", p.Route.MaxSize, text)
	}
	if p.top = n; !upstreams && (p.left == none || n < p.left) {
		p.left = n
	}
	return nil
}

// readOffset settles where the page starts, and holds that to max-offset.
func (p *Plan) readOffset() *Refusal {
	offset, refusal := p.position(p.asked)
	switch {
	case refusal != nil:
		return refusal
	case p.from.Pages == 0 || p.Paging == policy.ByUpstream:
		p.offset, p.from.Seen = offset, offset
	case p.asked.any(policy.Skip, policy.PageNo):
		return Refuse("invalid-offset", "$after holds the position, so it cannot be combined with an offset or a page number. Follow the link as it is.")
	case p.Paging == policy.ByOffset:
		p.offset = p.from.Offset
	}
	return p.withinMaxOffset(p.offset)
}

// position reads an offset or a page number. A page number counts pages of the
// size that is really served: a client that counts up then misses no row, even
// if its own size was rewritten.
func (p *Plan) position(ps params) (int64, *Refusal) {
	role, first, step := policy.Skip, int64(0), int64(1)
	switch {
	case ps.has(policy.PageNo) && ps.has(policy.Skip):
		return 0, Refuse("invalid-offset", "An offset and a page number cannot be combined.")
	case ps.has(policy.PageNo):
		role, first, step = policy.PageNo, ps.dialect.FirstPage, p.size
	case !ps.has(policy.Skip):
		return 0, nil
	}
	n, ok := query.Int(ps.value(role))
	if !ok || n < first || n-first >= query.Huge/step {
		return 0, Refuse("invalid-offset", "%s must be a whole number of %d or more. Actual value: %s", ps.list[ps.index(role)].Name, first, ps.value(role))
	}
	return (n - first) * step, nil
}

func (p *Plan) withinMaxOffset(offset int64) *Refusal {
	if offset > p.Route.MaxOffset {
		return Refuse("max-offset", "The offset %d is above the max-offset limit of %d. Narrow the query with a filter.", offset, p.Route.MaxOffset)
	}
	return nil
}
