package page

import (
	"encoding/binary"
	"math/bits"
)

// These functions skip one JSON token each. They take the index at which it
// starts and return the index behind it, or bad. They accept exactly what
// encoding/json accepts, to which FuzzScan holds them.

// bad is past the end of any body, so a loop that meets it stops by its own bounds check.
const bad = 1<<(bits.UintSize-2) - 1

func skipSpace(b []byte, i int) int {
	for i < len(b) && b[i] <= ' ' && (b[i] == ' ' || b[i] == '\n' || b[i] == '\t' || b[i] == '\r') {
		i++
	}
	return i
}

// stopsIn sets the high bit of each quote, backslash and control character among eight bytes.
func stopsIn(w uint64) uint64 {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	low := w &^ highs // so that no sum carries into the next byte
	// Flipping bit 1 turns the quote into 0x20 and keeps the controls below it, so one test finds both.
	aboveQuote := (low ^ ones*0x02) + ones*(0x80-0x21)
	notBackslash := (low ^ ones*'\\') + ones*0x7f
	return highs &^ (aboveQuote&notBackslash | w)
}

// skipString reads eight bytes at a time.
func skipString(b []byte, i int) int {
	for i++; i < len(b); {
		if i+8 <= len(b) {
			found := stopsIn(binary.LittleEndian.Uint64(b[i:]))
			if found == 0 {
				i += 8
				continue
			}
			i += bits.TrailingZeros64(found) / 8
		}
		switch c := b[i]; {
		case c == '"':
			return i + 1
		case c == '\\':
			i = skipEscape(b, i)
		case c < ' ':
			return bad
		default:
			i++
		}
	}
	return bad
}

func skipEscape(b []byte, i int) int {
	switch {
	case i+1 < len(b) && shortEscape[b[i+1]]:
		return i + 2
	case i+5 < len(b) && b[i+1] == 'u' && hexDigit[b[i+2]] && hexDigit[b[i+3]] && hexDigit[b[i+4]] && hexDigit[b[i+5]]:
		return i + 6
	}
	return bad
}

var (
	shortEscape = setOf(`"\/bfnrt`)
	hexDigit    = setOf("0123456789abcdefABCDEF")
)

func setOf(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

func skipNumber(b []byte, i int) int {
	if b[i] == '-' {
		i++
	}
	if i < len(b) && b[i] == '0' {
		i++
	} else {
		i = skipDigits(b, i)
	}
	if i < len(b) && b[i] == '.' {
		i = skipDigits(b, i+1)
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		if i++; i < len(b) && (b[i] == '+' || b[i] == '-') {
			i++
		}
		i = skipDigits(b, i)
	}
	return i
}

// skipDigits wants at least one.
func skipDigits(b []byte, start int) int {
	i := start
	for i < len(b) && b[i]-'0' <= 9 {
		i++
	}
	if i == start {
		return bad
	}
	return i
}

func skipLiteral(b []byte, i int) int {
	switch rest := b[i:]; {
	case len(rest) >= 4 && (string(rest[:4]) == "true" || string(rest[:4]) == "null"):
		return i + 4
	case len(rest) >= 5 && string(rest[:5]) == "false":
		return i + 5
	}
	return bad
}

// The next two take the first eight bytes of a value, and return its length.
// They have no branch on what differs from row to row, which a processor cannot foresee.

// literalIn returns bad if there is no true, false or null.
func literalIn(word uint64) int {
	l := &literals[word>>3&3] // these bits tell f, n and t apart
	if word&l.mask != l.text {
		return bad
	}
	return l.length
}

var literals = [4]struct {
	text, mask uint64
	length     int
}{{0x65736c6166, 1<<40 - 1, len("false")}, {0x6c6c756e, 1<<32 - 1, len("null")}, {0x65757274, 1<<32 - 1, len("true")}, {length: bad}}

// shortNumberIn reads a number without a sign, a leading zero or an exponent, or else returns 0.
// It may go on behind what was read. A length of 8 says nothing, since the word may end in a point.
func shortNumberIn(word uint64) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	x := word ^ ones*'0'
	others := (x | (x&^highs + ones*(0x80-10))) & highs >> 7 // the lowest bit of each byte that is not a digit
	if byte(x)-1 > 8 {
		return 0
	}
	first := others & -others
	if word&(first*0xff) == first*'.' && others&(first<<8) == 0 { // a point, and a digit behind it
		others -= first
	}
	return bits.TrailingZeros64(others) / 8
}

// skipName skips `"name" :` and the space behind it. It also returns the end of the name.
func skipName(b []byte, i int) (nameEnd, next int) {
	if i >= len(b) || b[i] != '"' {
		return bad, bad
	}
	nameEnd = skipString(b, i)
	if i = skipSpace(b, nameEnd); i >= len(b) || b[i] != ':' {
		return bad, bad
	}
	return nameEnd, skipSpace(b, i+1)
}
