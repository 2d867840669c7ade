package coding

import (
	"bytes"
	"math/bits"
	"slices"
)

const (
	longestCode = 15
	tableBits   = 9 // longer codes are rare, by how they are chosen
)

// huffman is one code of a deflate block (RFC 1951, 3.2.2).
type huffman struct {
	table  [1 << tableBits]entry // by the next bits of the stream; zero for a longer code
	sorted [288]entry            // in the order of their codes
	counts [longestCode + 1]int  // of the codes of each length
	end    code                  // that of endOfBlock
}

// code is bits as they stand in the stream.
type code struct{ bits, length uint }

// entry is what a code means. From the lowest byte up it has the code's length with that of the
// extra bits behind it, its own length beside its kind, and a value of 16 bits. Zero is not a valid code.
type entry uint32

// The kinds of entry.
const (
	literal  entry = 1 << 15
	match    entry = 1 << 14 // a length or a distance
	blockEnd entry = 1 << 13
)

func meaning(kind entry, value, extraBits int) entry { return kind | entry(value<<16|extraBits) }

func (e entry) withLength(n int) entry { return e + entry(n<<8|n) }
func (e entry) is(kind entry) bool     { return e&kind != 0 }
func (e entry) width() uint            { return uint(e & 31) }
func (e entry) length() uint           { return uint(e >> 8 & 15) }
func (e entry) value() int             { return int(e >> 16) }

// number adds the extra bits to the value, given the stream from the code on.
func (e entry) number(next uint64) int { return e.value() + int(next&(1<<e.width()-1)>>e.length()) }

// What the symbols of each alphabet mean (3.2.5).
var plainMeanings, literalMeanings, distanceMeanings = meanings()

// codes are the two of a compressed block.
type codes struct{ literals, distances huffman }

func (c *codes) build(literals, distances []uint8) bool {
	return literals[endOfBlock] > 0 && c.literals.build(literals, literalMeanings[:]) && c.distances.build(distances, distanceMeanings[:])
}

// fixedCodes are those of 3.2.6.
var fixedCodes = func() *codes {
	c := new(codes)
	c.build(slices.Concat(times(144, 8), times(112, 9), times(24, 7), times(8, 8)), times(32, 5))
	return c
}()

func times(n int, length uint8) []uint8 { return bytes.Repeat([]uint8{length}, n) }

func meanings() (plain [19]entry, literals [288]entry, distances [32]entry) {
	for symbol := range endOfBlock {
		literals[symbol] = meaning(literal, symbol, 0)
	}
	literals[endOfBlock], literals[285] = blockEnd, meaning(match, 258, 0)
	for i, length := 0, 3; i < 28; i++ {
		extra := max(i/4-1, 0)
		literals[endOfBlock+1+i], length = meaning(match, length, extra), length+1<<extra
	}
	for i, distance := 0, 1; i < 30; i++ {
		extra := max(i/2-1, 0)
		distances[i], distance = meaning(match, distance, extra), distance+1<<extra
	}
	return [19]entry(literals[:]), literals, distances
}

// build takes the length of each symbol's code. It refuses a set with codes to
// spare, on which decoders differ, but for those of one bit or none that the RFC allows.
func (h *huffman) build(lengths []uint8, meanings []entry) bool {
	h.counts = [longestCode + 1]int{}
	for _, n := range lengths {
		h.counts[n]++
	}
	var nextCode, nextSorted [longestCode + 2]int
	for n := 1; n <= longestCode; n++ {
		nextCode[n+1], nextSorted[n+1] = (nextCode[n]+h.counts[n])<<1, nextSorted[n]+h.counts[n]
	}
	used := len(lengths) - h.counts[0]
	complete, atMostOne := nextCode[longestCode+1] == 2<<longestCode, used <= 1 && used == h.counts[1]
	if !complete && !atMostOne {
		return false
	}
	clear(h.table[:])
	for symbol, n := range lengths {
		if n == 0 {
			continue
		}
		e, c := meanings[symbol].withLength(int(n)), code{uint(bits.Reverse16(uint16(nextCode[n])) >> (16 - n)), uint(n)}
		h.sorted[nextSorted[n]] = e
		nextCode[n]++
		nextSorted[n]++
		for i := c.bits; n <= tableBits && i < 1<<tableBits; i += 1 << n {
			h.table[i] = e
		}
		if symbol == endOfBlock {
			h.end = c
		}
	}
	return true
}

// find returns the entry of the code with which the bits begin.
func (h *huffman) find(next uint64) entry {
	if e := h.table[next%(1<<tableBits)]; e != 0 {
		return e
	}
	return h.findLong(next)
}

// findLong uses that the codes of one length are consecutive numbers.
func (h *huffman) findLong(next uint64) entry {
	rank, shorter := 0, 0
	for _, count := range h.counts[1:] {
		if rank, next = rank<<1|int(next&1), next>>1; rank < count {
			return h.sorted[shorter+rank]
		}
		rank, shorter = rank-count, shorter+count
	}
	return 0
}
