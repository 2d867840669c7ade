package value

import (
	"bytes"
	"regexp"
	"strings"
)

// Digits returns how many significant digits a number has, or 0 for what is none.
func (v Value) Digits() int {
	n, _ := parseNumber(v.bare())
	return n.digits()
}

// HasFraction reports whether v is a number that is not whole, or a time within a second.
func (v Value) HasFraction() bool {
	if at, ok := parseTime(v); ok {
		return at.picos != 0
	}
	n, ok := parseNumber(v.bare())
	return ok && !n.whole()
}

// MayBeRounded reports whether v is a number so long or so large that a double may stand for another.
func (v Value) MayBeRounded() bool {
	n, ok := parseNumber(v.bare())
	return ok && max(n.digits(), n.point) > 15
}

var (
	name     = regexp.MustCompile(`^"[A-Za-z_]\w*"$`)
	duration = regexp.MustCompile(`^"-?P(\d+D|(\d+D)?T(\d+(\.\d+)?[HMS])+)"$`)
)

// IsPlain reports whether v is a whole number or a text that no server is known to misread as a literal.
func (v Value) IsPlain() bool {
	if _, isNumber := parseNumber(v.bare()); isNumber {
		return !v.HasFraction() && !v.MayBeRounded()
	}
	_, isTime := parseTime(v)
	return v.isBool() || v.IsString() && !isTime && !strings.ContainsAny(v.Text(), `'"%+&#\`)
}

// IsName reports whether v is a text that could name a member of an enumeration.
func (v Value) IsName() bool { return name.Match(v) }

// IsDuration reports whether v is a text such as "P1DT3H".
func (v Value) IsDuration() bool {
	return len(v) > 2 && (v[1] == 'P' || v[2] == 'P') && duration.Match(v)
}

// Differ reports whether two values tie in no database, whatever order it gives them.
func Differ(a, b Value, t Type) bool {
	if a.Absent() || b.Absent() {
		return false
	}
	if a.IsNull() || b.IsNull() {
		return a.IsNull() != b.IsNull()
	}
	if order, known := Compare(a, b, t); known || t == DateTime || t == Date {
		return known && order != 0
	}
	// Collations commonly ignore letter case, and spaces at the end.
	return !bytes.EqualFold(bytes.TrimRight(a.text(nil), " "), bytes.TrimRight(b.text(nil), " "))
}
