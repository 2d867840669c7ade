package pager

import (
	"net/http"
	"strconv"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// counter is a walk by offsets or by page numbers. It tells the end of the
// collection from the things that look like it: a silent cap, hidden rows, and
// an upstream that ignores the position.
type counter struct {
	walk
	start    int64 // the position of the last fetch
	previous int64 // 1 + that of the last one in this page that brought an answer
}

// What a counter's next fetch is for, besides rows. Cursors store these numbers.
const (
	testingPosition = 1 + iota // whether the upstream heeds it
	testingLinks               // whether they ever end
	closing                    // the walk has ended with an error, and its last page needs an envelope
)

// farAway is a position beyond any collection, which still fits a 32-bit parameter.
const farAway = 2_000_000_000

func (c *counter) Finish(most int64, page *Page) {
	c.at.Last = brief(c.at.Last)
	c.link(most, page)
}

// aside returns the position of a fetch that is not for rows.
func (c *counter) aside(size int64) int64 {
	if c.at.Step == closing {
		return max(c.at.Offset-size, 0)
	}
	return min(farAway, c.plan.Route.MaxOffset)
}

// takeAside takes the answer to such a fetch.
func (c *counter) takeAside(a Answer, page *Page) Step {
	at, step := &c.at, c.at.Step
	if passing := a.Failure >= http.StatusInternalServerError && step == testingLinks; passing || a.Failure != 0 && step == closing {
		return Failed
	}
	hasRows := a.Failure == 0 && a.Len() > 0
	switch at.Step = 0; {
	case step == closing:
		return c.end()
	// Under max-offset the position may lie within the collection, so only the same rows again show anything.
	case hasRows && (c.plan.Route.MaxOffset >= farAway || c.hasHad(a) && !a.LookAlike()):
		return c.deaf(page)
	case step == testingLinks && !hasRows && (a.Failure != 0 || a.Next != ""): // it links on for ever, or cannot show that it does not
		return c.end()
	case step == testingLinks:
		at.Flags |= cursor.LinksEnd
	}
	at.Flags |= cursor.HasEnd
	return More
}

// test has the next fetch ask far away. It reports false if the rules allow no such position.
func (c *counter) test(step int64) bool {
	allowed := c.plan.Route.Verify && c.plan.Route.MaxOffset > c.start+c.asked
	if allowed {
		c.at.Step = step
	}
	return allowed
}

// mayHaveEnded reports whether the last answer was short, and had no link.
func (c *counter) mayHaveEnded() bool { return c.at.Short > 0 && !c.at.Flags.Has(cursor.LinkedOn) }

// failedSeamless takes an error where no seam could show more. Some APIs answer
// past the end with a 404 or 416, and some with a 400 or even a 500. But servers
// also refuse deep offsets in mid-collection, so those need a witness.
func (c *counter) failedSeamless(status int, page *Page) Step {
	at := &c.at
	total, known := dialect.ParseTotal(at.Count)
	atTotal := known && at.Offset >= total && at.Offset < total+c.asked
	byTotal := atTotal && !at.Flags.Has(cursor.LinkedOn)
	witnessed := mayRefusePosition(status) && (byTotal || c.mayHaveEnded()) || status == http.StatusInternalServerError && byTotal && c.previous > 0
	switch {
	case c.first(), !isPastTheEnd(status) && !witnessed:
		return Failed
	case known && total > at.Seen && !atTotal:
		incomplete(page, at.Seen, total)
	}
	if hasEnvelope := c.previous > 0; hasEnvelope {
		return c.end()
	}
	at.Step = closing
	return More
}

// mayRefusePosition reports whether a status is one by which some APIs turn down a position, and all a bad request.
func mayRefusePosition(status int) bool {
	return status == http.StatusBadRequest || status == http.StatusUnprocessableEntity
}

func isPastTheEnd(status int) bool {
	return status == http.StatusNotFound || status == http.StatusRequestedRangeNotSatisfiable || status == http.StatusNoContent
}

// noteTotal keeps the latest total, for when an error comes in its place.
func (c *counter) noteTotal(a Answer) {
	if total, known := dialect.ParseTotal(a.Total); known {
		c.at.Count = strconv.FormatInt(total, 10)
	}
}

// hasHad reports whether an answer has the rows of the one before it, or of the first.
func (c *counter) hasHad(a Answer) bool {
	rows := a.Fingerprint()
	return rows != 0 && (rows == c.at.Trail.Recent[0] || rows == c.at.Trail.First)
}

// repeats reports whether an answer has come again, although the position has moved.
func (c *counter) repeats(a Answer) bool {
	moved := c.start > 0 && c.previous != c.start+1
	c.previous = c.start + 1
	return moved && c.hasHad(a)
}

// usedUp notes an answer of which no row is left to deliver.
func (c *counter) usedUp(a Answer) {
	if rows := a.Fingerprint(); rows != 0 && rows != c.at.Trail.Recent[0] {
		c.at.Trail.Recent = [3]uint64{rows}
	}
}

// takeRepeat takes an answer that came again. Inserts and hidden rows can do
// that, and rows without keys may just look alike. It reports false if so.
func (c *counter) takeRepeat(a Answer, page *Page) (_ Step, taken bool) {
	at := &c.at
	total, _ := dialect.ParseTotal(a.Total)
	if at.Flags &^= cursor.Promised; total > at.Seen || at.Flags.Has(cursor.LinkedOn) {
		at.Flags |= cursor.Promised
	}
	if !at.Flags.Has(cursor.HasEnd) && c.test(testingPosition) {
		return More, true
	}
	at.Trail.Visit(a.Fingerprint(), 0)
	if explained := at.Flags.Has(cursor.HasEnd) && at.Idle < maxIdle; explained || !at.Trail.Stuck() || !a.Keyed(0) {
		return More, false
	}
	return c.deaf(page), true
}

// deaf judges an upstream that sends the same rows whatever the position. That
// is harmless if they are all that it has, or are its last page again.
func (c *counter) deaf(page *Page) Step {
	flags := c.at.Flags
	switch harmless := flags.Has(cursor.Heeded) || !flags.Has(cursor.Filled); {
	case harmless && !flags.Has(cursor.Promised):
	case page.Rows > 0: // which are sound; the next page meets the fault
		return Done
	default:
		page.Violate(policy.Loop, "the upstream sends the same page whatever the offset; check the route's params, or use paging: memory")
	}
	return c.end()
}

// exhausted takes an answer with nothing new in it. That is the end, unless the
// upstream says that rows remain: then the window, which is known to span so many
// positions, may be one of hidden rows.
func (c *counter) exhausted(a Answer, reached, span int64, page *Page) Step {
	at := &c.at
	if c.detour(a, page) {
		return c.goOn()
	}
	total, known := dialect.ParseTotal(a.Total)
	owed, linked := known && total > reached, a.GoesOn()
	next := c.start + span
	if linkedTo, refusal := ask.Position(c.plan.Dialect.Parse(link.Split(a.Next).Query), span); refusal == nil {
		next = max(next, linkedTo)
	}
	switch {
	case owed && (next >= total || at.Idle >= maxIdleOnTotal || !c.plan.Route.Verify):
		incomplete(page, reached, total)
		return c.end()
	case owed:
	case !linked, !a.More && !at.Flags.Has(cursor.LinksEnd) && !c.test(testingLinks):
		return c.end()
	case at.Step == testingLinks:
		at.Flags |= cursor.Promised
		return More
	case at.Idle >= maxIdle:
		page.Violate(policy.Incomplete, "the upstream's links go on, but %d windows in a row had no rows; check what hides them", maxIdle)
		return c.end()
	}
	at.Ahead, at.Token = max(next-at.Offset, at.Ahead), ""
	return More
}
