package pager

import (
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// An empty answer to a filter is no evidence of the end: the upstream may have
// misread it. So after a short answer keyset asks for the collection's last row,
// which needs no filter. If that is the last one delivered, the walk is whole.

// takeLast takes the collection's last row, which was asked for after a short answer.
func (k *keyset) takeLast(a Answer, page *Page) Step {
	at := &k.at
	remains, reached := readLastRow(k.plan, a, at)
	// Rows that were deleted ahead of the walk are in the first total, and those inserted behind it in this one.
	first, _ := dialect.ParseTotal(at.Count)
	if now, known := dialect.ParseTotal(a.Total); known && now < first {
		k.fewer = first - now
	}
	switch at.Flags |= remains; {
	case reached:
		return k.lastCheck(page)
	case k.stuck != "" && k.canCount():
		return k.giveUp("", page)
	}
	return k.goOnSeeking()
}

// exhausted takes an answer that has asked on, and has nothing new.
func (k *keyset) exhausted(page *Page) Step {
	if _, unseen := otherRun(k.at.Flags); unseen {
		k.at.Step = startingRun
		return More
	}
	return k.foundNothing(page)
}

func (k *keyset) takeRun(a Answer, page *Page) Step {
	flags, _ := otherRun(k.at.Flags)
	switch {
	case hasRun(k.plan, a, flags):
		k.at.Short = 0
		return k.takeRows(a, 0, false, page)
	case a.Failure != 0 || a.Len() > 0:
		page.Skip("null-run")
	}
	return k.foundNothing(page)
}

// foundNothing ends a walk whose filters bring no more rows, unless its last row is known to remain.
func (k *keyset) foundNothing(page *Page) Step {
	switch {
	case !k.at.Flags.Has(cursor.RowsRemain):
	case k.at.Flags.Has(cursor.ByToken):
		k.at.Flags |= cursor.Lossy
	default:
		return k.giveUp("rows remain that the upstream's filter does not find", page)
	}
	return k.lastCheck(page)
}

// lastCheck looks for nulls in a later sort column, which may have been passed
// over in mid-walk: by the upstream's own cursor, by an "eq null" that matches
// nothing, or because they do not stand where the route says.
func (k *keyset) lastCheck(page *Page) Step {
	flags := k.at.Flags
	switch t, nullable := k.laterNullable(); {
	case !nullable || !flags.Has(cursor.Sought):
		return k.conclude(page)
	case flags.Has(cursor.ByToken), flags.Has(cursor.SawLaterNull) && nullsFollow(k.plan.Route, t):
		k.at.Step = askingForNulls
	default:
		k.at.Step = sortingForNulls
	}
	return More
}

// laterNullable returns the first of the later terms that may be null.
func (k *keyset) laterNullable() (query.Term, bool) {
	for _, t := range k.plan.Order.Terms[1:] {
		if k.plan.Route.Nullable(t.Column) {
			return t, true
		}
	}
	return query.Term{}, false
}

// nullsRequest returns the request of those steps.
func (k *keyset) nullsRequest(r dialect.Request) dialect.Request {
	t, _ := k.laterNullable()
	if k.at.Step != askingForNulls {
		return r.Reversed([]query.Term{t})
	}
	if anyNull, ok := laterNulls(k.plan, r); ok {
		return anyNull
	}
	return r.Filtered(dialect.Null(t.Column, true))
}

func (k *keyset) takeNulls(a Answer, step int64, page *Page) Step {
	at := &k.at
	switch t, _ := k.laterNullable(); {
	case at.Flags.Has(cursor.ByToken), a.Failure != 0:
		at.Flags |= readLaterNulls(a, page)
	case step == askingForNulls && a.Len() == 0: // unless they were all deleted, the filter is broken
		at.Step = sortingForNulls
		return More
	case step == askingForNulls:
		at.Step = placingNulls
		return More
	case a.Len() == 0:
	case step == placingNulls && !a.Cell(0, t.Column).IsNull(): // they precede the values, which the filter has then passed over
		at.Flags |= cursor.Lossy
	case step == sortingForNulls && a.Cell(0, t.Column).IsNull() && (at.Flags.Has(cursor.SawLaterValue) || nullsFollow(k.plan.Route, t)):
		at.Flags |= cursor.Lossy // they follow the values, and the filter has not reached them
	}
	return k.conclude(page)
}

func (k *keyset) conclude(page *Page) Step {
	total, _ := dialect.ParseTotal(k.at.Count)
	if k.at.Flags.Has(cursor.Lossy) {
		page.Violate(policy.Incomplete, lossy)
	} else if total -= k.fewer; total > k.at.Seen {
		incomplete(page, k.at.Seen, total)
	}
	return k.end()
}

// finishByOffsets also holds the walk to its total, since a position does not show what the filter had passed over.
func (k *keyset) finishByOffsets(most int64, page *Page) {
	o := k.offsets
	first, _ := dialect.ParseTotal(k.at.Count)
	now, _ := dialect.ParseTotal(o.at.Count)
	switch {
	case !o.ended:
	case o.at.Flags.Has(cursor.Lossy) && (o.at.Offset > o.at.Seen || o.at.Longest == 1):
		page.Violate(policy.Incomplete, lossy)
	case o.at.Flags.Has(cursor.RowsRemain):
		page.Violate(policy.Incomplete, "the collection's last row was not reached, by a filter or by offsets; check that the upstream sorts as it is asked")
	case min(first, now) > o.at.Seen:
		incomplete(page, o.at.Seen, min(first, now))
	}
	o.at.Count = k.at.Count
	o.Finish(most, page)
}
