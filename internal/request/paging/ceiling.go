package paging

import (
	"cmp"
	"net/http"
	"slices"

	"pagegate/internal/request/dialect"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// ceiling is the most rows that one fetch may ask for. A size that pagegate
// chose may be above a limit that the rules do not know, so on a refusal it asks for less.
type ceiling struct {
	most   int64
	floor  int64 // the size that the client wrote, whose refusal is the client's to see
	works  int64 // a size that was not refused
	feared int64 // what most was, if it was lowered without a refusal
	lesson *policy.Lesson

	// A refusal that names no limit may be for anything. One small fetch finds out.
	untried, before int64 // what the ceiling becomes if that fetch works, and if not
	proven          bool
}

func newCeiling(p *pager.Plan) ceiling {
	c := ceiling{works: max(p.Lesson.Accepted.Load(), p.From.Longest), lesson: p.Lesson}
	if p.From.Pages == 0 {
		c.floor = p.Written
	}
	c.most = min(max(cmp.Or(p.From.Most, p.Lesson.Most.Load(), p.Route.MaxSize), c.floor), p.Route.MaxSize)
	return c
}

// avoidRisk is for a page that has no second try. It keeps the seam's rows from
// taking a size that has worked over a usual limit, and reports whether that changes anything.
func (c *ceiling) avoidRisk(p *pager.Plan) bool {
	const leastFeared = 50 // below it limits are rare, and the seam would take much of the page
	limit := roundBelow(p.Size + 2*cursor.MaxSeam)
	if p.From.Longest == 0 || limit < max(p.Size, leastFeared, c.works) || limit >= c.most {
		return false
	}
	c.most, c.feared = limit, c.most
	return true
}

// known returns the ceiling without what is only feared.
func (c *ceiling) known() int64 { return max(c.most, c.feared) }

// mayRefuseSize reports whether servers answer a size that is too large with the status.
func mayRefuseSize(status int) bool {
	return status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge || status == http.StatusUnprocessableEntity
}

// lowerToNamed takes the body of a refusal, and reports whether it names a limit that is worth another try.
func (c *ceiling) lowerToNamed(size int64, body []byte) bool {
	limit, named := dialect.NamedLimit(body)
	if named && limit > 0 && size > max(limit, c.floor) {
		c.most, c.proven = max(limit, c.floor), true
		c.lesson.Most.Store(limit)
		return true
	}
	return false
}

// lower takes any other refusal, and reports whether a smaller size is worth a try.
func (c *ceiling) lower(size int64) bool {
	safe := max(c.works, c.floor, 1)
	switch next := max(safe, roundBelow(size)); {
	case size <= safe:
		if c.untried > 0 {
			c.most, c.untried = c.before, 0
		}
		return false
	case c.proven:
		c.settle(next)
	default:
		c.before, c.untried, c.most = c.most, next, safe
	}
	return true
}

// accept notes a size that was not refused. It reports false if that was the small fetch, and a larger one is due.
func (c *ceiling) accept(size int64) bool {
	c.works = max(c.works, size)
	c.lesson.Accepted.Raise(size)
	if c.untried == 0 {
		return true
	}
	c.settle(c.untried)
	c.untried, c.proven = 0, true
	return c.most <= size
}

func (c *ceiling) settle(most int64) {
	// If the upstream has taken more from others, the limit is only this query's.
	if c.most = most; most >= c.lesson.Accepted.Load() {
		c.lesson.Most.Store(most)
	}
}

// usualLimits are the sizes at which APIs draw the line.
var usualLimits = []int64{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000}

func roundBelow(size int64) int64 {
	i, _ := slices.BinarySearch(usualLimits, size)
	return usualLimits[max(i-1, 0)]
}
