package pager

import (
	"pagegate/internal/wire/cursor"
)

// Seam is what became of the rows that join a page to the one before, from best to worst.
type Seam uint8

// The results. The zero Seam was not tested.
const (
	Held Seam = 1 + iota
	Mended
	Broken
)

// String returns the metric's label.
func (s Seam) String() string { return [...]string{"", "held", "mended", "broken"}[s] }

// findSeam returns the index of each of the seam's rows in the answer, or -1.
func findSeam(a Answer, c *cursor.Cursor) []int {
	found := make([]int, len(c.Seam))
	for i, m := range c.Seam {
		found[i] = a.Find(m)
	}
	// A cursor of version 1 has the sort values of its last row alone.
	if last := len(found) - 1; last >= 0 && found[last] >= 0 && c.Seam[last].Tie == 0 && !a.HasSort(found[last], c.Last) {
		found[last] = -1
	}
	return found
}
