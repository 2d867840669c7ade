package page

import (
	"encoding/binary"
	"math/bits"
)

// Most of a page is the text of its strings. So a window of the body is marked
// first, with vector instructions where there are any: one bit for each byte at
// which a string stops being plain text. The end of a string is then a look-up.
// The window is small enough to stay in the processor's first cache.

const (
	windowSize = 8 << 10
	blockSize  = 64 // the bytes that are marked at once
)

// stopBits has a bit for each quote, backslash and control character of a
// window, and room for a look-up at its very end.
type stopBits [windowSize/8 + 8]byte

type window struct {
	start, end int
	stops      *stopBits
}

// over returns a part of the body that holds i and, unless the body ends, a good way beyond.
func (w *window) over(body []byte, i int) ([]byte, *stopBits) {
	const leastAhead = 512
	if i+leastAhead > w.end && w.end < len(body) {
		w.move(body, i)
	}
	return body[w.start:w.end], w.stops
}

func (w *window) move(body []byte, i int) {
	if w.stops == nil {
		w.stops = new(stopBits)
	}
	w.start, w.end = i, min(i+windowSize, len(body))
	b := body[w.start:w.end]
	whole := len(b) &^ (blockSize - 1)
	markStops(w.stops[:whole/8], b[:whole])
	if whole < len(b) {
		var last [blockSize]byte
		copy(last[:], b[whole:])
		markStops(w.stops[whole/8:][:blockSize/8], last[:])
	}
}

// next skips plain text from i, up to a stop or for 56 bytes. Beyond the
// window's end the bits mean nothing, so the caller must check for that.
func (s *stopBits) next(i int) int {
	// The mask spares a bounds check.
	return i + bits.TrailingZeros64(binary.LittleEndian.Uint64(s[i>>3&(windowSize/8-1):][:8])>>(i&7)|1<<56)
}

// skipString goes on from within a string of the window b.
func (s *stopBits) skipString(b []byte, i int) int {
	for i < len(b) {
		switch c := b[i]; {
		case c == '"':
			return i + 1
		case c == '\\':
			i = skipEscape(b, i)
		case c < ' ':
			return bad
		default:
			i = s.next(i)
		}
	}
	return bad
}

// markStopsPortably is markStops for any processor. The length of b is eight times that of dst.
func markStopsPortably(dst, b []byte) {
	for i := range dst {
		// The product gathers the eight high bits in the top byte.
		dst[i] = byte(stopsIn(binary.LittleEndian.Uint64(b[8*i:])) * 0x0002040810204081 >> 56)
	}
}
