package pager

import (
	"slices"

	"pagegate/internal/wire/cursor"
)

// joint is what an answer shows of the seam.
type joint struct {
	found  finding
	at     int  // the index behind it, if it is joined or damaged
	intact bool // its rows stand together, only elsewhere
}

type finding uint8

const (
	joined    finding = iota // the rows from an index on are new
	damaged                  // some of its rows are there, in order
	backwards                // it lies before this window
	onwards                  // it lies beyond it
	lost                     // it is not here, and nothing says where to look
	scattered                // its rows do not keep their order
)

// beginsWith reports whether an answer begins with the keys of the last n rows of a seam.
func beginsWith(a Answer, seam []cursor.Mark, n int) bool {
	if n == 0 || n > len(seam) || n > a.Len() {
		return false
	}
	for i, m := range seam[len(seam)-n:] {
		if !a.Is(i, cursor.Mark{Key: m.Key}) {
			return false
		}
	}
	return true
}

// keepsSort reports whether those rows also have the sort values that they had.
func keepsSort(a Answer, c *cursor.Cursor, n int) bool {
	for i, m := range c.Seam[len(c.Seam)-n:] {
		if !a.Is(i, m) {
			return false
		}
	}
	return c.Seam[len(c.Seam)-1].Tie != 0 || a.HasSort(n-1, c.Last)
}

// locate looks for a seam that is not where it should be, in an order without
// ties. The answer may be from the start of the collection, and may be full.
func locate(a Answer, c *cursor.Cursor, fromStart, full bool) joint {
	found := findSeam(a, c)
	present := slices.DeleteFunc(slices.Clone(found), func(i int) bool { return i < 0 })
	if !slices.IsSorted(present) {
		return joint{found: scattered}
	}
	end := slices.Max(found) + 1
	if isIntact(found) {
		return joint{found: joined, at: end, intact: true}
	}
	switch boundary, known := a.Boundary(c.Last); {
	case a.Len() == 0 && fromStart:
		return joint{found: joined}
	case a.Len() == 0:
		return joint{found: backwards}
	case !known && end == 0:
		return joint{found: lost}
	case !known && hasTiedStranger(a, c, present), known && boundary < end:
		return joint{found: scattered}
	case !known:
		return joint{found: damaged, at: end}
	case boundary == 0 && !fromStart:
		return joint{found: backwards}
	case boundary == a.Len() && end == 0 && full:
		return joint{found: onwards}
	default:
		return joint{found: joined, at: boundary}
	}
}

// isIntact reports whether the last rows of a seam stand together, as far back
// as the answer reaches. One row of several could stand anywhere by chance.
func isIntact(found []int) bool {
	last := found[len(found)-1]
	for i, at := range found {
		if at != max(last-(len(found)-1-i), -1) {
			return false
		}
	}
	return last > 0 || last == 0 && len(found) == 1
}

// hasTiedStranger reports whether a new row stands among the seam's, in a run of
// ties so short that a reshuffle would often pass for an insert, even twice.
func hasTiedStranger(a Answer, c *cursor.Cursor, present []int) bool {
	tie := c.Seam[len(c.Seam)-1].Tie
	if c.Seam[0].Tie == tie {
		return false
	}
	for i := present[0]; i < present[len(present)-1]; i++ {
		if a.Mark(i).Tie == tie && !slices.Contains(present, i) {
			return true
		}
	}
	return false
}
