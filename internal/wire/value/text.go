package value

import (
	"bytes"
	"unicode/utf16"
	"unicode/utf8"
)

// Strings are decoded by hand so that comparing two of them allocates nothing.

func (v Value) escaped() bool { return bytes.IndexByte(v, '\\') >= 0 }

// Text returns a string's decoded content, or any other value as written.
func (v Value) Text() string {
	var buf [128]byte
	return string(v.text(buf[:0]))
}

func (v Value) text(buf []byte) []byte {
	if !v.IsString() || !v.escaped() {
		return v.bare()
	}
	return v.AppendText(buf)
}

// AppendText appends a string's decoded content to dst.
func (v Value) AppendText(dst []byte) []byte {
	s := v.bare()
	for {
		i := bytes.IndexByte(s, '\\')
		if i < 0 {
			return append(dst, s...)
		}
		dst, s = append(dst, s[:i]...), s[i+1:]
		if s[0] != 'u' {
			dst, s = append(dst, unescaped[s[0]]), s[1:]
			continue
		}
		r := hexRune(s[1:5])
		s = s[5:]
		if utf16.IsSurrogate(r) && bytes.HasPrefix(s, []byte(`\u`)) {
			if pair := utf16.DecodeRune(r, hexRune(s[2:6])); pair != utf8.RuneError {
				r, s = pair, s[6:]
			}
		}
		dst = utf8.AppendRune(dst, r)
	}
}

var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

func hexRune(digits []byte) (r rune) {
	for _, c := range digits {
		if r <<= 4; isDigit(c) {
			r |= rune(c - '0')
		} else {
			r |= rune(c|0x20-'a') + 10
		}
	}
	return r
}

func compareText(a, b Value) int {
	var bufA, bufB [256]byte
	return bytes.Compare(a.text(bufA[:0]), b.text(bufB[:0]))
}

// AppendQuoted appends s as a JSON string. Unlike encoding/json it leaves &, <
// and > alone, so that a link reads in the body as it does in a URL.
func AppendQuoted(dst []byte, s string) []byte {
	const digits = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := range len(s) {
		c := s[i]
		if c > '"' && c != '\\' || c == ' ' || c == '!' {
			continue
		}
		if dst, start = append(dst, s[start:i]...), i+1; c < ' ' {
			dst = append(dst, '\\', 'u', '0', '0', digits[c>>4], digits[c&15])
		} else {
			dst = append(dst, '\\', c)
		}
	}
	return append(append(dst, s[start:]...), '"')
}
