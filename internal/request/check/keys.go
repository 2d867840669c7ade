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

// hasAny reports whether a row has one of the keys.
func (r *Rows) hasAny(keys []uint64) bool {
	return len(keys) > 0 && slices.ContainsFunc(r.rows, func(row row) bool { return row.keyed && slices.Contains(keys, row.key) })
}

// LastKeys returns the hashes of the last few keys, as a cursor holds them.
func (r *Rows) LastKeys() []uint64 {
	keys := make([]uint64, 0, cursor.MaxKeys)
	for i := len(r.rows) - 1; i >= 0 && len(keys) < cursor.MaxKeys; i-- {
		if r.rows[i].keyed {
			keys = append(keys, r.rows[i].key)
		}
	}
	slices.Reverse(keys)
	return keys
}

// Fingerprint is the same for two answers of the same rows, and 0 for one without keys.
func (r *Rows) Fingerprint() uint64 {
	var first, last, count uint64
	for i := range r.rows {
		if row := &r.rows[i]; row.keyed {
			if last, count = row.key, count+1; count == 1 {
				first = row.key
			}
		}
	}
	if count == 0 {
		return 0
	}
	return cursor.Mix(cursor.Mix(first, last), count)
}
