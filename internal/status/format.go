package status

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// number groups the digits of a count: 1,234,567.
func number(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

// short fits a count into four letters: 950, 1.2k, 35k, 2M.
func short(n int64) string {
	unit, tenths := 0, n*10
	for ; tenths >= 10000; tenths /= 1000 {
		unit++
	}
	text := strconv.FormatInt(tenths/10, 10)
	if tenths < 100 && tenths%10 > 0 {
		text += "." + strconv.FormatInt(tenths%10, 10)
	}
	return text + [...]string{"", "k", "M", "G", "T", "P"}[unit]
}

// span gives a duration in its largest useful unit.
func span(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", max(0, d/time.Second))
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d h", d/time.Hour)
	}
	return fmt.Sprintf("%d days", d/(24*time.Hour))
}

// byteSize writes a size as the rules would, without rounding.
func byteSize(n int64) string {
	unit := ""
	for _, next := range []string{"KiB", "MiB", "GiB"} {
		if n%1024 != 0 {
			break
		}
		n, unit = n/1024, next
	}
	return number(n) + unit
}

// abridge lists the first few names. An entity of Dataverse has hundreds of columns.
func abridge(names []string) string {
	const most = 8
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}
