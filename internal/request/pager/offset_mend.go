package pager

import (
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// reseat takes an answer in which the seam is damaged, up to an index. Writes do
// that, and so do ties that are reshuffled. So nothing is delivered yet: the
// seam becomes the rows as they stand now, and must be whole in another window.
func (o *offset) reseat(a Answer, end int, page *Page) Step {
	const maxDoubts = 2
	at := &o.at
	if at.Doubts++; at.Doubts > maxDoubts {
		return o.broken(page)
	}
	for _, m := range at.Seam {
		if a.Find(m) < 0 {
			at.Gone = append(at.Gone[max(len(at.Gone)+1-cursor.MaxGone, 0):len(at.Gone):len(at.Gone)], m)
		}
	}
	at.Seam = nil
	remember(at, a.Rows, 0, end)
	at.Offset, at.Ahead, at.Token, at.Short, o.search = o.start+int64(end), 0, "", 0, search{}
	at.Longest = max(at.Longest, int64(a.Len()))
	o.note(Mended, page)
	return More
}

// look goes on searching for a seam that is not in a window of n rows.
func (o *offset) look(j joint, n int64, page *Page) Step {
	at := &o.at
	next, ok := o.search.next(j.found, at.Offset, o.start, n, min(o.asked, o.room(o.most)))
	if !ok || j.found == scattered || at.Idle >= maxIdle {
		return o.broken(page)
	}
	at.Offset, at.Ahead, at.Token, at.Short = next, 0, "", 0
	return More
}

// broken gives up the seam. If the route only reports that, the walk goes on from its position.
func (o *offset) broken(page *Page) Step {
	switch o.note(Broken, page); {
	case o.at.Flags.Has(cursor.ByOffset):
		page.Violate(policy.Gap, "the last rows of the page before are gone or scattered, and the upstream's filter cannot be trusted "+
			"to go on from them, so rows could be missed; sort by other columns, or use paging: memory")
	case o.plan.Order.Unique(o.plan.Dialect):
		page.Violate(policy.Gap, "the last rows of the page before are gone or scattered, so rows could be missed; "+
			"either they were written or deleted, which paging: keyset can take, or the upstream does not keep to the order and its tiebreaker, which paging: memory cures")
	default:
		page.Violate(policy.Gap, "the last rows of the page before have moved, and the order lacks the key, so rows that tie "+
			"are repeated and missed; have the upstream sort by the key too, or use paging: memory")
	}
	o.giveUpSearch()
	o.at.Seam, o.at.Last, o.at.Doubts, o.at.Idle = nil, nil, 0, 0
	return More
}

func (o *offset) giveUpSearch() {
	if o.search.blind {
		o.at.Offset = o.search.origin
	}
	o.search = search{}
}

// search chooses the windows in which to look for a seam.
type search struct {
	looks int

	// Where sort values can be compared it gallops, and then halves what lies between two bounds.
	after, before bound
	stride        int64

	// Where they cannot, it looks back and on in turns, from the edges of what it has seen.
	blind, sawEnd    bool
	origin, from, to int64
}

type bound struct {
	at  int64
	set bool
}

// next returns the position round which to look after a window of n rows that
// spans so many positions. It reports false if there is nowhere left.
func (s *search) next(found finding, guess, start, n, span int64) (int64, bool) {
	if s.looks++; s.looks == 1 {
		s.origin, s.from, s.to = guess, start, start
	}
	s.from, s.to = min(s.from, start), max(s.to, start+n)
	s.sawEnd = s.sawEnd || n == 0
	if s.blind = found == lost || s.blind && n == 0; s.blind {
		reach := max(span/2-cursor.MaxSeam/2, 0)
		if s.from > 0 && (s.sawEnd || s.looks%2 == 1) {
			return max(s.from-reach, 0), true
		}
		return s.to + reach, !s.sawEnd
	}
	if found == onwards {
		s.after, s.before.set = bound{start + n, true}, s.before.set && s.before.at >= start+n
	} else {
		s.before, s.after.set = bound{start, true}, s.after.set && s.after.at <= start
	}
	stride := s.stride
	switch s.stride = 2*stride + span; {
	case s.after.set && s.before.set:
		return (s.after.at + s.before.at) / 2, true
	case s.after.set:
		return s.after.at + stride, true
	}
	return max(s.before.at-stride, 0), true
}
