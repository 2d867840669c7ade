package value

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Speller writes a value as a literal of the given type. It reports false if
// the value is not of that type. Whatever the value holds, the result is one literal.
type Speller func(Value, Type) (literal string, ok bool)

// SpellV4 is the Speller of OData 4.
func SpellV4(v Value, t Type) (string, bool) {
	s, ok := spell(v, t)
	switch t {
	case DateTime:
		s += "Z"
	case Date:
		if written := v.Text(); ok && isDigit(written[0]) {
			s = written // its own day, which in UTC may be another
		}
		s = s[:min(len(s), len(time.DateOnly))]
	}
	return s, ok
}

// SpellDAB is SpellV4 for Data API builder, which takes a date only as its midnight.
func SpellDAB(v Value, t Type) (string, bool) {
	s, ok := SpellV4(v, t)
	if t == Date {
		s += "T00:00:00Z"
	}
	return s, ok
}

// SpellV2 is the Speller of OData V2, where most literals name their type.
func SpellV2(v Value, t Type) (string, bool) {
	s, ok := spell(v, t)
	switch t {
	case Int:
		// V2 sends an Int64 as a string, and the smaller integers as numbers.
		if n, err := strconv.ParseInt(s, 10, 64); v.IsString() || err != nil || n > math.MaxInt32 || n < math.MinInt32 {
			s += "L"
		}
	case Decimal:
		s += "M"
	case GUID:
		s = "guid'" + s + "'"
	case DateTime, Date:
		if at, _ := parseTime(v); at.zoned {
			return "datetimeoffset'" + s + "Z'", ok
		}
		s = "datetime'" + s + "'"
	}
	return s, ok
}

var guidPattern = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

// spell writes the part of a literal that the OData versions share.
func spell(v Value, t Type) (string, bool) {
	switch t {
	case Int, Decimal:
		n, ok := parseNumber(v.bare())
		if !ok || !n.printable() || t == Int && !n.whole() {
			return "", false
		}
		return string(n.appendPlain(nil)), true
	case Bool:
		return string(v), v.isBool()
	case GUID:
		return v.Text(), guidPattern.MatchString(v.Text())
	case DateTime, Date:
		at, ok := parseTime(v)
		fraction := strings.TrimRight(fmt.Sprintf(".%0*d", picoDigits, at.picos), ".0")
		return time.Unix(at.seconds, 0).UTC().Format("2006-01-02T15:04:05") + fraction, ok
	}
	return "'" + strings.ReplaceAll(v.Text(), "'", "''") + "'", v.IsString()
}
