package value

import (
	"bytes"
	"cmp"
	"time"
)

// instant is a point in time. OData allows twelve decimals, more than time.Time holds.
type instant struct {
	seconds int64 // since 1970, in UTC
	picos   int64
	zoned   bool  // the text named its offset
	offset  int64 // which is this many seconds
}

const picoDigits = 12

func (a instant) compare(b instant) int {
	return cmp.Or(cmp.Compare(a.seconds, b.seconds), cmp.Compare(a.picos, b.picos))
}

// orderedAlike reports whether two times have one order, as instants and by
// the clock. A server may store times without a zone and sort them so, but show
// them with its own offset, which moves by up to an hour in summer.
func (a instant) orderedAlike(b instant) bool {
	shift := a.offset - b.offset
	byClock := instant{seconds: a.seconds + shift, picos: a.picos}
	return max(shift, -shift) > 3600 || byClock.compare(b) == a.compare(b)
}

// parseTime reads an ISO 8601 date or time, or OData V2's /Date(ms)/. A time
// without an offset is taken as UTC.
func parseTime(v Value) (instant, bool) {
	if !v.IsString() {
		return instant{}, false
	}
	var buf [64]byte
	s := v.text(buf[:0])
	if ticks, ok := bytes.CutPrefix(s, []byte("/Date(")); ok {
		return parseTicks(ticks)
	}
	return parseISO(s)
}

// parseTicks takes no offset but zero: servers disagree on whether the
// milliseconds already include it.
func parseTicks(s []byte) (instant, bool) {
	sign, s := cutSign(s)
	digits, rest := cutDigits(s)
	zoned := string(rest) == "+0000)/"
	if len(digits) == 0 || len(digits) > 15 || !zoned && string(rest) != ")/" {
		return instant{}, false
	}
	t := time.UnixMilli(int64(sign) * atoi(digits))
	return instant{seconds: t.Unix(), picos: int64(t.Nanosecond()) * 1000, zoned: zoned}, true
}

// clock reads the fields of a time one after another.
type clock struct {
	rest []byte
	bad  bool
}

func (c *clock) skip(oneOf string) bool {
	found := len(c.rest) > 0 && bytes.ContainsAny(c.rest[:1], oneOf)
	if found {
		c.rest = c.rest[1:]
	}
	return found
}

func (c *clock) field(width, most int) int {
	if len(c.rest) < width || !allDigits(c.rest[:width]) {
		c.bad = true
		return 0
	}
	n := int(atoi(c.rest[:width]))
	c.rest, c.bad = c.rest[width:], c.bad || n > most
	return n
}

func (c *clock) fieldAfter(separator string, most int) int {
	c.bad = !c.skip(separator) || c.bad
	return c.field(2, most)
}

func (c *clock) picos() int64 {
	digits, rest := cutDigits(c.rest)
	if len(digits) == 0 || len(digits) > picoDigits {
		c.bad = true
		return 0
	}
	n := atoi(digits)
	for range picoDigits - len(digits) {
		n *= 10
	}
	c.rest = rest
	return n
}

func parseISO(s []byte) (t instant, ok bool) {
	c := clock{rest: s}
	year, month, day := c.field(4, 9999), c.fieldAfter("-", 12), c.fieldAfter("-", 31)
	var hour, minute, second int
	if c.skip("Tt ") {
		hour, minute = c.field(2, 24), c.fieldAfter(":", 59)
		if c.skip(":") {
			if second = c.field(2, 60); c.skip(".") {
				t.picos = c.picos()
			}
		}
	}
	t.zoned = len(c.rest) > 0
	if sign, _ := cutSign(c.rest); c.skip("+-") {
		t.offset = int64(sign * c.field(2, 23) * 3600)
		if c.skip(":") || len(c.rest) > 0 {
			t.offset += int64(sign * c.field(2, 59) * 60)
		}
	} else {
		c.skip("Zz")
	}
	t.seconds = time.Date(year, time.Month(month), day, hour, minute, second, 0, time.UTC).Unix() - t.offset
	return t, !c.bad && len(c.rest) == 0 && month > 0 && day > 0
}
