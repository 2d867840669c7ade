package paging

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
)

func badCursor(why any) *Refusal {
	return Refuse("bad-cursor", "The cursor is not valid: %v. Follow each link unchanged, or start the walk again.", why)
}

// resume opens the request's cursor, if it has one, and holds it to the request.
func (p *Plan) resume() *Refusal {
	role := policy.After
	if p.Paging == policy.ByUpstream {
		if role = policy.Carry; p.Route.Dialect.TokenIn != policy.After && p.asked.value(policy.After) != "" {
			return badCursor("this walk follows the upstream's own links, which have no $after")
		}
	}
	text := p.asked.value(role)
	if text == "" {
		return nil
	}
	from := &p.from
	if err := p.Route.Cursors.Open(text, from); err != nil {
		return badCursor(err)
	}
	switch {
	case from.Route != pathID(p.Path):
		return badCursor("it is from another route")
	case from.Query != p.queryID(p.asked, p.order):
		return badCursor("it is from another query, with a different filter or order")
	case from.Paging != string(p.Paging):
		return badCursor("the route is paged in another way now")
	case from.Pages == 0:
		return badCursor("it was altered")
	}
	if p.Paging == policy.ByUpstream {
		if len(p.order.terms) == 0 {
			p.order.terms = from.Order
		}
		p.order.keyless = p.order.keyless || from.Keyless
		if from.Keyless && !p.asked.any(policy.Select, policy.Apply) {
			p.order.key = nil // the link does not say why, and the rows may be groups or changes
		}
	}
	return nil
}

// The hashes below are stored in cursors, so they are part of the cursor's format.

// pathID is the same for the usual spellings of a path.
func pathID(path string) uint32 {
	return uint32(xxhash.Sum64String(strings.TrimRight(policy.Fold(query.UnescapePath(path)), "/")))
}

// queryID binds a cursor to what picks and orders the rows.
func (p *Plan) queryID(ps params, o order) uint32 {
	id := ps.hash(func(param param) bool {
		switch param.role {
		case policy.Filter, policy.Search, policy.Compute, policy.Apply:
			return true
		case policy.Other: // on a REST API anything may be a filter
			return ps.dialect.IsREST() || strings.HasPrefix(param.Name, "@")
		}
		return false
	})
	terms := o.terms
	if p.Paging == policy.ByUpstream {
		terms = terms[:o.own] // all that its link shows
	}
	for _, t := range terms {
		if id = mix(id, xxhash.Sum64String(t.Column)); t.Desc {
			id = mix(id, 1)
		}
	}
	return uint32(id >> 32)
}

// pageID is the same for two URLs that lead to the same page. What pagegate
// itself sets has no say, since a link may or may not repeat it.
func pageID(path string, ps params) uint64 {
	return mix(uint64(pathID(path)), ps.hash(func(param param) bool {
		switch param.role {
		case policy.First, policy.Size, policy.Top, policy.OrderBy, policy.Sort, policy.Direction, policy.Carry:
			return false
		}
		return true
	}))
}

// hash depends on neither the order, the escaping nor the repetition of the chosen parameters.
func (ps *params) hash(chosen func(param) bool) (sum uint64) {
	hashes := make([]uint64, 0, 8)
	for _, p := range ps.list {
		if p.Raw == "" || !chosen(p) {
			continue
		}
		name := p.Name
		if p.role != policy.Other {
			name = ps.dialect.Names[p.role]
		}
		hashes = append(hashes, mix(xxhash.Sum64String(name), xxhash.Sum64String(p.Value())))
	}
	slices.Sort(hashes)
	for _, h := range slices.Compact(hashes) {
		sum = mix(sum, h)
	}
	return sum
}

func mix(a, b uint64) uint64 {
	h := (bits.RotateLeft64(a, 23) + b + 1) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}
