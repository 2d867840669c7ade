package check

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/value"
)

// hashKey reports false if the row lacks a part of the key. Null counts as a value only among groups.
func (r *Rows) hashKey(cells []value.Value) (hash uint64, ok bool) {
	for _, i := range r.key {
		v := cells[i]
		if v.Absent() || v.IsNull() && !r.spec.Order.Reshaped {
			return 0, false
		}
		hash = cursor.Mix(hash, r.hash(v))
	}
	return hash, len(r.key) > 0
}

// hash is the same for all spellings of a value. Cursors store it, so it is part of their format.
func (r *Rows) hash(v value.Value) uint64 {
	if n, ok := v.Small(); ok {
		return n
	}
	v = v.Canonical(r.buf[:0])
	if n, ok := v.Small(); ok {
		return n
	}
	return xxhash.Sum64(v)
}

// spread keeps chosen keys from crowding into a few slots.
var spread = rand.Uint64() | 1

// hasDuplicate compares equal hashes in full, so a collision raises no false alarm.
func (r *Rows) hasDuplicate() bool {
	width := bits.Len(uint(len(r.rows))) + 2
	r.slots = append(r.slots[:0], make([]int32, 1<<width)...) // an open-addressed table of 1 + a row's index
	for i := range r.rows {
		row := &r.rows[i]
		if !row.keyed {
			continue
		}
		slot := row.key * spread >> (64 - width)
		for ; r.slots[slot] != 0; slot = (slot + 1) & (1<<width - 1) {
			if other := int(r.slots[slot] - 1); r.rows[other].key == row.key && r.sameKey(i, other) {
				return true
			}
		}
		r.slots[slot] = int32(i + 1)
	}
	return false
}

func (r *Rows) sameKey(a, b int) bool {
	x, y := r.cellsOf(a), r.cellsOf(b)
	return !slices.ContainsFunc(r.key, func(i int) bool { return !bytes.Equal(x[i].Canonical(nil), y[i].Canonical(nil)) })
}
