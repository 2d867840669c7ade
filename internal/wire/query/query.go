// Package query reads URL queries and the small languages inside them
// ($orderby, $apply, $expand) without changing a byte that it was not asked to
// change. It knows nothing of routes or limits.
package query

import (
	"iter"
	"strconv"
	"strings"
)

// Param is one name=value pair, as it came.
type Param struct {
	Raw  string // the pair's exact bytes
	Name string // decoded
}

// NewParam builds a pair from a plain name and a value that is already escaped.
func NewParam(name, rawValue string) Param {
	return Param{Raw: Escape(name) + "=" + rawValue, Name: name}
}

// RawValue returns the value's exact bytes.
func (p Param) RawValue() string {
	_, v, _ := strings.Cut(p.Raw, "=")
	return v
}

// Value returns the decoded value.
func (p Param) Value() string { return Unescape(p.RawValue()) }

// Params yields the pairs of a query. Joining their Raw with ampersands gives the query back.
func Params(raw string) iter.Seq[Param] {
	return func(yield func(Param) bool) {
		for rest, more := raw, raw != ""; more; {
			var pair string
			pair, rest, more = strings.Cut(rest, "&")
			name, _, _ := strings.Cut(pair, "=")
			if !yield(Param{Raw: pair, Name: Unescape(name)}) {
				return
			}
		}
	}
}

// Unescape decodes a name or value as lenient servers do: a plus is a space, a
// stray percent sign stands for itself, and .NET's %uXXXX is understood.
func Unescape(s string) string { return unescape(s, ' ') }

// UnescapePath is Unescape for a path, where a plus is a plus.
func UnescapePath(s string) string { return unescape(s, '+') }

func unescape(s string, plus byte) string {
	if strings.IndexByte(s, '%') < 0 && (plus == '+' || strings.IndexByte(s, '+') < 0) {
		return s
	}
	var b strings.Builder
	b.Grow(len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '+' {
			c = plus
		} else if c == '%' {
			if n, ok := hex(s[i+1:], 2); ok {
				c, i = byte(n), i+2
			} else if rest, wide := strings.CutPrefix(s[i+1:], "u"); wide {
				if n, ok := hex(rest, 4); ok {
					b.WriteRune(rune(n))
					i += 5
					continue
				}
			}
		}
		b.WriteByte(c)
	}
	return b.String()
}

func hex(s string, digits int) (uint64, bool) {
	if len(s) < digits {
		return 0, false
	}
	n, err := strconv.ParseUint(s[:digits], 16, 16)
	return n, err == nil
}

// Escape encodes text as a name or value. Spaces become %20, because a plus is
// not a space to every OData server; OData's own punctuation stays readable.
func Escape(s string) string { return escape(s, &valueSafe) }

// EscapeLiteral is Escape for a literal in a filter. Some OData parsers work on
// the raw query: they refuse a slash in a string, and an escaped colon in a time.
func EscapeLiteral(s string) string { return escape(s, &literalSafe) }

// EscapeLink encodes the bytes that may not stand in a URL at all, and leaves
// the rest, escapes included, alone.
func EscapeLink(s string) string { return escape(s, &linkSafe) }

var (
	valueSafe   = alphanumericAnd("-._~$,()'/:@*")
	literalSafe = alphanumericAnd("-._~':")
	linkSafe    = alphanumericAnd("-._~$,()'/:@*!&+;=?%[]#|^`{}")
)

func alphanumericAnd(more string) (set [256]bool) {
	for _, c := range []byte(more + "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ") {
		set[c] = true
	}
	return set
}

func escape(s string, safe *[256]bool) string {
	i := 0
	for i < len(s) && safe[s[i]] {
		i++
	}
	if i == len(s) {
		return s
	}
	const digits = "0123456789ABCDEF"
	b := append(make([]byte, 0, 2*len(s)), s[:i]...)
	for _, c := range []byte(s[i:]) {
		if safe[c] {
			b = append(b, c)
		} else {
			b = append(b, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(b)
}

// Huge is what Int returns for a number too long to matter. It leaves room to add to it.
const Huge = 1 << 60

// Int reads a whole number as .NET does, allowing spaces around it, a sign and
// leading zeros. Any number of digits is a number; the result stops at ±Huge.
func Int(s string) (n int64, ok bool) {
	s = strings.Trim(s, " \t")
	digits, negative := strings.CutPrefix(s, "-")
	if !negative {
		digits = strings.TrimPrefix(s, "+")
	}
	for _, c := range []byte(digits) {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = min(min(n, Huge/8)*10+int64(c-'0'), Huge)
	}
	if negative {
		n = -n
	}
	return n, digits != ""
}
