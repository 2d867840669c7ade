// Package value compares the scalars of a row and writes them as OData
// literals, exactly: no number passes through a float64. It knows nothing of
// pages or queries.
package value

import (
	"bytes"
	"cmp"
)

// Value is one valid JSON value, as it came. Empty stands for an absent member.
type Value []byte

// Type is a column's declared type. The empty Type is undeclared.
type Type string

// The types that a rules file can declare.
const (
	Int      Type = "int"
	Decimal  Type = "decimal"
	Bool     Type = "bool"
	DateTime Type = "datetime"
	Date     Type = "date"
	GUID     Type = "guid"
	String   Type = "string"
)

// Null is JSON's null.
var Null = Value("null")

// Absent reports whether the row lacks the member.
func (v Value) Absent() bool { return len(v) == 0 }

// IsNull reports whether v is null.
func (v Value) IsNull() bool { return len(v) > 0 && v[0] == 'n' }

// IsString reports whether v is a string.
func (v Value) IsString() bool { return len(v) > 0 && v[0] == '"' }

// IsScalar reports whether v is present and is not an object or an array.
func (v Value) IsScalar() bool { return len(v) > 0 && v[0] != '{' && v[0] != '[' }

func (v Value) isBool() bool { return len(v) > 0 && (v[0] == 't' || v[0] == 'f') }

func (v Value) isNumber() bool { return len(v) > 0 && (v[0] == '-' || isDigit(v[0])) }

// Compare orders two values that are neither absent nor null, as any database
// would. It reports false where that cannot be known: for two different strings
// or GUIDs, which sort by a collation, and for values of different kinds.
func Compare(a, b Value, t Type) (order int, known bool) {
	if a.isNumber() && b.isNumber() && t != String && t != GUID {
		return compareNumbers(a, b)
	}
	switch {
	case bytes.Equal(a, b):
		return 0, true
	case t == String || t == GUID:
	case a.isBool() && b.isBool():
		return cmp.Compare(a[0], b[0]), true // 'f' < 't'
	case t == Int || t == Decimal:
		return compareNumbers(a.bare(), b.bare())
	case t == DateTime || t == Date:
		x, okA := parseTime(a)
		y, okB := parseTime(b)
		return x.compare(y), okA && okB && x.orderedAlike(y)
	}
	return 0, a.IsString() && b.IsString() && (a.escaped() || b.escaped()) && compareText(a, b) == 0
}

// Sort is a total order on values that are neither absent nor null, for when
// pagegate does the sorting: booleans, numbers, times, text by code point, the rest.
func Sort(a, b Value, t Type) int {
	rankA, rankB := a.rank(t), b.rank(t)
	switch {
	case rankA != rankB:
		return cmp.Compare(rankA, rankB)
	case rankA == rankText:
		return compareText(a, b)
	case rankA == rankNumber:
		order, _ := compareNumbers(a.bare(), b.bare())
		return order
	case rankA == rankTime:
		order, _ := Compare(a, b, t)
		return order
	}
	return bytes.Compare(a, b)
}

const (
	rankBool = iota
	rankNumber
	rankTime
	rankText
	rankOther
)

func (v Value) rank(t Type) int {
	if v.isNumber() || t == Int || t == Decimal {
		if _, ok := parseNumber(v.bare()); ok {
			return rankNumber
		}
	} else if t == DateTime || t == Date {
		if _, ok := parseTime(v); ok {
			return rankTime
		}
	}
	switch {
	case v.isBool():
		return rankBool
	case v.IsString():
		return rankText
	}
	return rankOther
}

// Canonical returns bytes that are equal for two spellings of one value, such
// as 1 and 1.0, or "a" and "\u0061". It returns v itself, or uses buf.
func (v Value) Canonical(buf []byte) []byte {
	switch {
	case v.IsString() && v.escaped():
		return append(v.AppendText(append(buf, '"')), '"')
	case v.isNumber() && !allDigits(v):
		if n, ok := parseNumber(v); ok && n.printable() {
			return n.appendPlain(buf)
		}
	}
	return v
}

// bare returns a string's content, escapes and all, or any other value whole.
func (v Value) bare() []byte {
	if v.IsString() {
		return v[1 : len(v)-1]
	}
	return v
}
