package pager

import (
	"slices"

	"pagegate/internal/wire/cursor"
)

// join finds where the new rows of an answer begin, and notes how it did.
func (o *offset) join(a Answer, page *Page) joint {
	p, at := o.plan, &o.at
	back := int(o.back)
	switch inPlace := beginsWith(a, at.Seam, back); {
	case inPlace && keepsSort(a, at, back), o.isOld(a):
		o.note(Held, page)
		return joint{found: joined, at: back}
	// Sort values may change in place, as in an order by age. One row could be there by chance, unless it was a moment ago.
	case inPlace && (back == cursor.MaxSeam || o.asksOn()):
		o.note(Mended, page)
		return joint{found: joined, at: back}
	}
	if o.isBlind() && !o.canPlace(a) {
		if judgeOverlap(p, a, true, page); p.From.Pages > 0 && (a.Len() > 0 || !o.seamed()) {
			page.Skip("no-seam")
		}
		return joint{found: joined}
	}
	j := locate(a, at, o.start == 0, int64(a.Len()) >= min(o.asked, o.room(o.most)))
	inexact := j.intact && (at.Short > 0 || at.Flags.Has(cursor.Loose))
	if emptied := a.Len() == 0 && o.start == 0; !inexact && !emptied && !o.canMend(a, j) {
		return joint{found: scattered}
	}
	if j.found == joined {
		at.Flags |= cursor.Shifting
		o.note(Mended, page)
	}
	return j
}

// canMend reports whether a seam that has moved still divides the rows that were delivered from the rest.
func (o *offset) canMend(a Answer, j joint) bool {
	p := o.plan
	if !p.Order.Unique(p.Dialect) {
		return false // rows that tie are being reshuffled
	}
	if found := j.found == joined || j.found == damaged; !found || a.Unshown() < 0 || p.Prefer.OmitsNulls {
		return true
	}
	// Rows that do not show their sort values may have been written themselves. That moves them far, or to the end.
	expected := o.at.Offset
	if o.search.looks > 0 {
		expected = o.search.origin
	}
	shift := o.start + int64(j.at) - expected
	return max(shift, -shift) < p.Size && (shift <= 0 || j.at < a.Len())
}

// canPlace reports whether an answer without a seam has old rows, and it can be found out where they end.
func (o *offset) canPlace(a Answer) bool {
	return o.seamed() && a.Overlaps() && (o.at.Longest > 1 || slices.Max(findSeam(a, &o.at)) >= 0)
}

// asksOn reports whether the last fetch followed a short answer in this same page.
func (o *offset) asksOn() bool { return o.at.Short > 0 && o.short.Rows != nil }

// isOld reports whether asking on has brought only a row of the short answer
// before. Rows that tie may have changed places, but none lies beyond them.
func (o *offset) isOld(a Answer) bool {
	return o.asksOn() && o.back == 1 && a.Len() == 1 && o.short.Find(a.Mark(0)) >= 0
}
