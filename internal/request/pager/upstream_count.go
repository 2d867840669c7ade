package pager

import (
	"strconv"

	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// Some APIs cut their own pages, but leave it to the client to name the next one:
// by the last row's key, by the next number or by an offset. This file does that.

func unfitForUpstream(route *policy.Route) string {
	switch d := route.Dialect; {
	case d.AfterKey && len(route.Key) != 1:
		return "params.after takes the last row's key, which must be one column; add it, such as key: id"
	case d.Links() || d.AfterKey || d.Counts():
		return ""
	case d.Takes(dialect.Token):
		return "nothing says where to find the cursor for params.cursor; add next, such as next: meta.cursor or next: header:X-Next-Cursor"
	}
	return "nothing leads to a next page; add next, or offset, page or after to params, or use paging: memory"
}

// countOn takes an answer that has no link, and does not say that it is the last.
func (u *upstream) countOn(a Answer, page *Page) Step {
	p, at := u.plan, &u.at
	role, position := u.nextPosition(a)
	switch {
	case a.Len() == 0 && !a.More:
		return u.ending(a, page)
	case position == "" && (a.More || p.Dialect.AfterKey):
		page.Stop(policy.Malformed, "rows may remain, but neither a link nor the last row's key leads to them; check the route's next and key")
		return Done
	case position == "": // the client pages by a cursor of its own making
		page.Skip("foreign-link")
		return Done
	}
	if !u.refuseRepeat(a, page) {
		at.Trail.Visit(a.Fingerprint(), p.From.Pages+1)
	}
	to := bareTarget(p, u.sent.Request, role, position)
	total, known := dialect.ParseTotal(a.Total)
	seemsLast := a.Count < u.sent.Limit && a.Count != at.Longest || known && total == at.Seen
	switch at.Longest = max(at.Longest, a.Count); {
	case a.More || !seemsLast:
		return u.goTo(to, page)
	case !p.Route.Verify && total <= at.Seen:
		return u.ending(a, page)
	}
	return u.peek(a, to, page)
}

// refuseRepeat reports whether an answer has the rows of one that the walk has counted on from.
func (u *upstream) refuseRepeat(a Answer, page *Page) bool {
	rows := a.Fingerprint()
	repeats := rows != 0 && u.at.Trail.Has(rows) && (a.Keyed(0) || !a.LookAlike())
	if repeats {
		page.Violate(policy.Loop, "the upstream sends a page that this walk has had, whatever the position; check the route's params")
	}
	return repeats
}

// echoed returns 1 if an answer begins with the row that the walk has named as its
// last, and else 0. Some APIs go on from that row, and not from the one after it.
func (u *upstream) echoed(a Answer) int {
	seam := u.at.Seam
	if u.plan.Dialect.AfterKey && len(seam) > 0 && a.Len() > 0 && a.Is(0, cursor.Mark{Key: seam[len(seam)-1].Key}) {
		return 1
	}
	return 0
}

// nextPosition returns what names the page after an answer, or "".
func (u *upstream) nextPosition(a Answer) (dialect.Role, string) {
	d, sent := u.plan.Dialect, u.sent.Query
	after := func(role dialect.Role, first, step int64) (dialect.Role, string) {
		n, _ := query.Int(sent.Value(role))
		return role, strconv.FormatInt(max(n, first)+step, 10)
	}
	switch key := u.plan.Order.Key; {
	case d.AfterKey && a.Len() > 0 && len(key) == 1 && a.Keyed(a.Len()-1):
		return dialect.Token, a.Cell(a.Len()-1, key[0]).Text()
	case d.AfterKey || sent.Value(dialect.Token) != "" || !d.Counts():
		return dialect.Other, ""
	case sent.Has(dialect.PageNo) || !d.Takes(dialect.Skip):
		return after(dialect.PageNo, d.FirstPage, 1)
	case a.Count == 0: // all of its rows are hidden
		return after(dialect.Skip, d.FirstOffset, max(u.at.Longest, 1))
	}
	return after(dialect.Skip, d.FirstOffset, a.Count)
}

// peek asks for the next page now, to spare the client a link to an empty one or to an error.
func (u *upstream) peek(last Answer, to target, page *Page) Step {
	next := u.sent.Request
	next.Query, _ = u.plan.Body.Join(to.query)
	u.next = &to
	u.aside = &aside{next, func(a Answer, page *Page) Step {
		if isPastTheEnd(a.Failure) || a.Failure == 0 && a.Len() == u.echoed(a) && !a.More {
			return u.ending(last, page)
		}
		return u.goTo(to, page)
	}, func(*Page) {}}
	return More
}
