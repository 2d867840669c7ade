package pager

import (
	"fmt"
	"net/http"
	"slices"

	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

func (k *keyset) Take(a Answer, page *Page) Step {
	if k.offsets != nil {
		return k.offsets.Take(a, page)
	}
	step := k.at.Step
	switch k.at.Step = 0; step {
	case askingByKey:
		return k.takeByKey(a, page)
	case lookingBack:
		return k.takeBefore(a, page)
	case askingForLast:
		return k.takeLast(a, page)
	case askingForNulls, sortingForNulls, placingNulls:
		return k.takeNulls(a, step, page)
	case startingRun:
		return k.takeRun(a, page)
	}
	switch refused := slices.Contains(refusals, a.Failure); {
	case refused && len(k.at.Last) > 0 && !k.at.Flags.Has(cursor.ByToken) && k.plan.Route.Verify:
		return k.giveUp("the upstream refuses the filter for the rows after the last", page)
	case a.Failure != 0:
		return Failed
	case len(k.at.Last) == 0:
		return k.takeFirst(a, page)
	}
	return k.takeNext(a, page)
}

// refusals are the ways in which upstreams turn down a literal.
var refusals = []int{http.StatusBadRequest, http.StatusInternalServerError, http.StatusNotImplemented, http.StatusUnprocessableEntity}

func (k *keyset) takeFirst(a Answer, page *Page) Step {
	p, at := k.plan, &k.at
	total, known := dialect.ParseTotal(a.Total)
	if known {
		at.Count = a.Total
	}
	switch promised := a.Next != "" || total > at.Seen; {
	case a.Len() > 0:
	case k.detour(a, page):
		at.Idle++
		return k.goOn()
	case promised && p.Dialect.Takes(dialect.Skip) && p.Route.Verify: // its first rows may be hidden, which only offsets can pass
		return k.giveUp("", page)
	default:
		return k.conclude(page)
	}
	// A column that no row has had is more likely misspelt or hidden than null throughout.
	if i := a.Unshown(); i >= 0 && !p.Prefer.OmitsNulls {
		k.stuck = fmt.Sprintf("no row has the sort column %s, so the walk cannot go on from the last; check its letter case, or take it out of types", p.Order.Terms[i].Column)
	}
	return k.takeRows(a, 0, k.provesEnd(a, at.Seen+int64(a.Len())), page)
}

// takeNext takes an answer to the filter. If that has the last row, the upstream has read its literals right.
func (k *keyset) takeNext(a Answer, page *Page) Step {
	p, at := k.plan, &k.at
	a.Total = "" // it is of the rest alone
	at.Flags |= cursor.Sought
	if !p.Route.Verify {
		judgeOverlap(p, a, false, page)
		return k.takeRows(a, 0, k.provesEnd(a, 0), page)
	}
	found := findSeam(a, at)
	from := slices.Max(append(found, -1)) + 1
	boundary, known := a.Boundary(at.Last)
	last := false
	switch hasLast := len(found) > 0 && found[len(found)-1] >= 0; {
	case hasLast && from == 1 && k.seam:
		at.Flags |= cursor.Heeded
		k.note(Held, page)
		// Nothing follows the last row, where there was room for more and no null could hide them.
		total, _ := dialect.ParseTotal(at.Count)
		last = a.Len() == 1 && a.Next == "" && k.reachesOn(1) && at.Short == 0 && total <= at.Seen && !hasRuns(p)
	case hasLast && from < a.Len():
		k.note(Mended, page)
	case from > 0, known && boundary > 0:
		return k.giveUp(misread, page)
	case a.Len() == 0 && k.detour(a, page):
		at.Idle++
		return More
	case k.seam:
		return k.doubt(a, page)
	case at.Flags.Has(cursor.SeamGone):
		k.note(Mended, page)
	case !at.Flags.Has(cursor.ByToken) && a.Len() > 0:
		page.Skip("no-seam")
	}
	return k.takeRows(a, from, last, page)
}

const misread = "the upstream misreads the filter for the rows after the last"

// doubt takes an answer that lacks the last row. Either that was deleted, or its sort values were misread.
func (k *keyset) doubt(a Answer, page *Page) Step {
	// A key that is easily misread would be missed by the question for it, too.
	if slices.ContainsFunc(k.key(), isRisky) && k.hasAnotherWay() {
		return k.giveUp(misread, page)
	}
	k.held, k.heldSize, k.at.Step = a, k.asked, askingByKey
	return More
}

func isRisky(b dialect.Bound) bool { return !b.Value.IsNull() && !b.Value.IsPlain() }

func (k *keyset) takeByKey(a Answer, page *Page) Step {
	at := &k.at
	if a.Failure != 0 && !slices.Contains(refusals, a.Failure) {
		at.Step = askingByKey
		return Failed
	}
	// Only no row, or that row with other sort values, shows that it has left its place.
	if a.Failure != 0 || len(at.Seam) == 0 || a.Len() > 0 && !k.hasMoved(a) {
		return k.giveUp(misread, page)
	}
	if slices.ContainsFunc(k.bounds(), isRisky) {
		at.Step = lookingBack
		return More
	}
	return k.goOnWithoutSeam(page)
}

// takeBefore takes the nearest rows that the filter leaves out. With the last
// row gone, only these can show that its sort values were misread.
func (k *keyset) takeBefore(a Answer, page *Page) Step {
	if a.Failure != 0 && !slices.Contains(refusals, a.Failure) {
		k.at.Step = lookingBack
		return Failed
	}
	if a.Failure == 0 && a.Len() > 0 {
		if side, _ := a.Side(0, k.at.Last); side == check.After {
			return k.giveUp(misread, page)
		}
	} else if k.held.Rows == nil || k.held.Len() == 0 {
		k.at.Flags &^= cursor.Heeded // it finds no row on either side, which is right only if there is none
	}
	return k.goOnWithoutSeam(page)
}

func (k *keyset) goOnWithoutSeam(page *Page) Step {
	k.note(Mended, page)
	if k.at.Flags |= cursor.SeamGone; k.held.Rows == nil {
		return More
	}
	k.asked = k.heldSize
	return k.takeRows(k.held, 0, false, page)
}

func (k *keyset) hasMoved(a Answer) bool {
	found, last := findSeam(a, &k.at), len(k.at.Seam)-1
	return a.Is(0, cursor.Mark{Key: k.at.Seam[last].Key}) && found[last] < 0
}

// takeRows delivers an answer's rows from an index on. It may be known to be the last answer.
func (k *keyset) takeRows(a Answer, from int, last bool, page *Page) Step {
	p, at := k.plan, &k.at
	askedOn, to := at.Short > 0, page.firstRepeat(a.Rows, from)
	if to == from && to < a.Len() && k.canCount() {
		at.Flags &^= cursor.RowsRemain // it may be one of these, which keep ahead of the filter, as in an order by age
		return k.giveUp("", page)
	}
	full := k.weigh(a, from < a.Len())
	end := k.deliver(a, from, to, page)
	if end > from {
		k.moved(a, from, end, page)
	}
	byMarker := at.Flags.Has(cursor.ByToken) && p.Dialect.OpenToken
	switch k.hearTotal(a, at.Count, at.Seen); {
	case end < a.Len():
		return Done
	case !p.Route.Verify && (last || a.Len() == 0 && a.Next == ""):
		return k.conclude(page)
	case last:
		return k.lastCheck(page)
	case end == from && k.detour(a, page), end > from && a.Next != "", full && !byMarker, !p.Route.Verify:
		return k.goOnSeeking()
	case end == from && askedOn:
		return k.exhausted(page)
	}
	at.Short, at.Step = max(int64(a.Len()), 1), askingForLast
	if k.need() > 0 || k.peeks || byMarker {
		return More
	}
	return Done
}

// moved notes that the walk has a new last row.
func (k *keyset) moved(a Answer, from, to int, page *Page) {
	at := &k.at
	at.Last = exact(at.Last)
	at.Flags |= runsOf(k.plan, a.Rows, from, to)
	if t, ok := k.laterNullable(); ok {
		for i := from; i < to && !at.Flags.Has(cursor.SawLaterNull|cursor.SawLaterValue); i++ {
			if a.Cell(i, t.Column).IsNull() {
				at.Flags |= cursor.SawLaterNull
			} else {
				at.Flags |= cursor.SawLaterValue
			}
		}
	}
	if _, err := k.seek(true); err != nil {
		k.stuck = err.Error() + ", so the walk cannot go on from it; fix types and not-null, or use another paging"
	}
	mark := a.Mark(to - 1)
	id := cursor.Mix(mark.Key, uint64(mark.Tie))
	if at.Trail.Has(id) {
		page.Violate(policy.Loop, "the page ends where an earlier one did, so the upstream ignores the filter or rounds a sort value; use another paging")
	}
	at.Trail.Visit(id, k.plan.From.Pages+1)
}

// goOnSeeking is goOn, unless no filter can be written from the last row.
func (k *keyset) goOnSeeking() Step {
	if k.stuck != "" {
		return Done
	}
	return k.goOn()
}
