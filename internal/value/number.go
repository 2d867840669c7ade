package value

import (
	"bytes"
	"cmp"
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

func compareNumbers(a, b []byte) (order int, known bool) {
	if x, ok := smallInt(a); ok { // most ids
		if y, ok := smallInt(b); ok {
			return cmp.Compare(x, y), true
		}
	}
	return compareDecimals(a, b)
}

func smallInt(s []byte) (n uint64, ok bool) {
	for _, c := range s {
		if !isDigit(c) {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, len(s) > 0 && len(s) < 20
}

func compareDecimals(a, b []byte) (order int, known bool) {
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
