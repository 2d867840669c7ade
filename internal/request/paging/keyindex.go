package paging

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cespare/xxhash/v2"

	"pagegate/internal/wire/value"
)

// keyIndex collects the keys of a page, to find one that comes twice. Equal
// hashes are compared in full, so a collision raises no false alarm.
type keyIndex struct {
	cells  []int // where the key's columns are in a row
	hashes []uint64
	values []value.Value // len(cells) for each hash
	slots  []int32       // an open-addressed table of 1 + an index into hashes
	buf    []byte
}

func (k *keyIndex) reset() {
	clear(k.values)
	k.cells, k.hashes, k.values = k.cells[:0], k.hashes[:0], k.values[:0]
}

// add reports false if the row lacks a part of the key. Null counts as a value only among groups.
func (k *keyIndex) add(cells []value.Value, nullIsValue bool) bool {
	var hash uint64
	start := len(k.values)
	for _, i := range k.cells {
		v := cells[i]
		if v.Absent() || v.IsNull() && !nullIsValue {
			clear(k.values[start:])
			k.values = k.values[:start]
			return false
		}
		hash = mix(hash, k.hash(v))
		k.values = append(k.values, v)
	}
	k.hashes = append(k.hashes, hash)
	return true
}

// hash is the same for all spellings of a value. Cursors store it, so it is part of their format.
func (k *keyIndex) hash(v value.Value) uint64 {
	if n, ok := v.Small(); ok {
		return n
	}
	v = v.Canonical(k.buf[:0])
	if n, ok := v.Small(); ok {
		return n
	}
	return xxhash.Sum64(v)
}

// spread keeps chosen keys from crowding into a few slots.
var spread = rand.Uint64() | 1

func (k *keyIndex) hasDuplicate() bool {
	width := bits.Len(uint(len(k.hashes))) + 2
	k.slots = append(k.slots[:0], make([]int32, 1<<width)...)
	for i, hash := range k.hashes {
		slot := hash * spread >> (64 - width)
		for ; k.slots[slot] != 0; slot = (slot + 1) & (1<<width - 1) {
			if other := int(k.slots[slot] - 1); k.hashes[other] == hash && k.equal(i, other) {
				return true
			}
		}
		k.slots[slot] = int32(i + 1)
	}
	return false
}

func (k *keyIndex) equal(a, b int) bool {
	n := len(k.cells)
	return slices.EqualFunc(k.values[a*n:][:n], k.values[b*n:][:n], func(x, y value.Value) bool {
		return bytes.Equal(x.Canonical(nil), y.Canonical(nil))
	})
}

// hasAny reports whether the page has one of the keys.
func (k *keyIndex) hasAny(hashes []uint64) bool {
	return slices.ContainsFunc(hashes, func(hash uint64) bool { return slices.Contains(k.hashes, hash) })
}

// fingerprint is the same for two pages of the same rows, and 0 for one without keys.
func (k *keyIndex) fingerprint() uint64 {
	if len(k.hashes) == 0 {
		return 0
	}
	return mix(mix(k.hashes[0], k.hashes[len(k.hashes)-1]), uint64(len(k.hashes)))
}
