package value

import (
	"bytes"
	"cmp"
	"encoding/binary"
)

// number is ±0.digits × 10^point, where digits is head then tail, without zeros
// at either end. The two parts point into the text, so parsing allocates nothing.
type number struct {
	sign       int
	head, tail []byte
	point      int
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func allDigits(s []byte) bool {
	digits, rest := cutDigits(s)
	return len(digits) > 0 && len(rest) == 0
}

func cutDigits(s []byte) (digits, rest []byte) {
	i := 0
	for i < len(s) && isDigit(s[i]) {
		i++
	}
	return s[:i], s[i:]
}

func cutSign(s []byte) (sign int, rest []byte) {
	switch {
	case len(s) > 0 && s[0] == '-':
		return -1, s[1:]
	case len(s) > 0 && s[0] == '+':
		return 1, s[1:]
	}
	return 1, s
}

// atoi reads digits that are known to fit.
func atoi(digits []byte) (n int64) {
	for _, c := range digits {
		n = n*10 + int64(c-'0')
	}
	return n
}

func parseNumber(s []byte) (n number, ok bool) {
	n.sign, s = cutSign(s)
	if n.head, s = cutDigits(s); len(s) > 0 && s[0] == '.' {
		n.tail, s = cutDigits(s[1:])
	}
	if len(n.head)+len(n.tail) == 0 {
		return n, false
	}
	if len(s) > 0 {
		sign, exponent := cutSign(s[1:])
		if s[0]|0x20 != 'e' || !allDigits(exponent) || len(exponent) > 9 {
			return n, false
		}
		n.point = sign * int(atoi(exponent))
	}
	n.head = bytes.TrimLeft(n.head, "0")
	n.point += len(n.head)
	if len(n.head) == 0 {
		trimmed := bytes.TrimLeft(n.tail, "0")
		n.point -= len(n.tail) - len(trimmed)
		n.tail = trimmed
	}
	if n.tail = bytes.TrimRight(n.tail, "0"); len(n.tail) == 0 {
		n.head = bytes.TrimRight(n.head, "0")
	}
	if n.digits() == 0 {
		return number{}, true
	}
	return n, true
}

func (n *number) digits() int { return len(n.head) + len(n.tail) }

func (n *number) digit(i int) byte {
	switch {
	case i < 0 || i >= n.digits():
		return '0'
	case i < len(n.head):
		return n.head[i]
	}
	return n.tail[i-len(n.head)]
}

// Small returns the value of a whole number from 0 to 99,999,999, which most ids are, in a few instructions.
func (v Value) Small() (n uint64, ok bool) {
	if len(v) == 0 || len(v) > 8 {
		return 0, false
	}
	var w uint64
	if cap(v) >= 8 { // the bytes behind it are shifted out again
		w = binary.LittleEndian.Uint64(v[:8])
	} else {
		w = binary.LittleEndian.Uint64(append(append(make([]byte, 0, 16), v...), "00000000"...))
	}
	const ones = 0x0101010101010101
	w = (w ^ ones*'0') << ((64 - 8*len(v)) & 63)
	// Digits are joined in pairs, then in fours, then all eight.
	n = (w*10 + w>>8) & 0x00ff00ff00ff00ff
	n = (n*100 + n>>16) & 0x0000ffff0000ffff
	return (n*10000 + n>>32) & 0xffffffff, (w|(w+ones*(0x80-10)))&(ones*0x80) == 0
}

func compareNumbers(a, b []byte) (order int, known bool) {
	if len(a) == len(b) && allDigits(a) && allDigits(b) {
		return bytes.Compare(a, b), true
	}
	x, okA := parseNumber(a)
	y, okB := parseNumber(b)
	if !okA || !okB {
		return 0, false
	}
	if x.sign != y.sign {
		return cmp.Compare(x.sign, y.sign), true
	}
	order = cmp.Compare(x.point, y.point)
	for i := 0; order == 0 && i < max(x.digits(), y.digits()); i++ {
		order = cmp.Compare(x.digit(i), y.digit(i))
	}
	return order * x.sign, true
}

func (n *number) whole() bool { return n.point >= n.digits() }

// printable reports whether the number is short enough without an exponent. Every float64 is.
func (n *number) printable() bool { return -400 < n.point && n.point < 400 }

// appendPlain writes the number without an exponent or needless zeros.
func (n *number) appendPlain(dst []byte) []byte {
	if n.sign < 0 {
		dst = append(dst, '-')
	}
	for i := min(0, n.point-1); i < max(n.digits(), n.point); i++ {
		if i == n.point {
			dst = append(dst, '.')
		}
		dst = append(dst, n.digit(i))
	}
	return dst
}
