// Package cursor packs the state of a walk into a URL-safe string, and back.
// It knows what a cursor holds, not what may be done with it: whatever Open
// returns is still untrusted.
package cursor

import (
	"math/bits"
	"slices"

	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// Cursor is where a walk stands after a page.
type Cursor struct {
	Paging string // who pages this walk
	Route  uint32 // a hash of the collection's path
	Query  uint32 // a hash of its filter and order

	Size   int64 // rows in a page
	Pages  int64 // pages delivered
	Offset int64 // the position of the next page
	Seen   int64 // rows up to here, which under page numbers can be less than Offset
	Left   int64 // rows that remain of a $top; 0 if there is none

	Last  []value.Value // the last row's sort values
	Keys  []uint64      // hashes of the last few keys
	Trail Trail

	Count   string       // the first page's total, which later keyset pages cannot ask for
	Token   string       // the upstream's own token, to get past an empty page
	Order   []query.Term // the order, when the upstream's link does not repeat it
	Keyless bool         // the rows need not have a key
}

// MaxKeys is the number of keys that a cursor remembers.
const MaxKeys = 4

// Trail detects loops in constant space. It remembers the first page and the
// latest ones, which catches short loops at once, and by Brent's method a
// moving mark, which catches a loop of any length within three rounds.
type Trail struct {
	First, Mark uint64
	Recent      [3]uint64 // newest first
}

// Visit records the page with the given number, counted from 1.
func (t *Trail) Visit(id uint64, number int64) {
	if number == 1 {
		t.First = id
	}
	if bits.OnesCount64(uint64(number)) == 1 {
		t.Mark = id
	}
	t.Recent = [3]uint64{id, t.Recent[0], t.Recent[1]}
}

// Has reports whether the page is among those remembered.
func (t *Trail) Has(id uint64) bool {
	return id == t.First || id == t.Mark || slices.Contains(t.Recent[:], id)
}

// Stuck reports whether the three latest pages are one and the same.
func (t *Trail) Stuck() bool {
	return t.Recent[0] != 0 && t.Recent[0] == t.Recent[1] && t.Recent[1] == t.Recent[2]
}

// Mix joins two hashes. Cursors store what it returns, so it is part of their format.
func Mix(a, b uint64) uint64 {
	h := (bits.RotateLeft64(a, 23) + b + 1) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}
