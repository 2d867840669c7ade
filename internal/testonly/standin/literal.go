package standin

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A literalReader reads a $filter token as a value of the given column type,
// and reports whether its version of OData spells that type so.
type literalReader func(kind, token string) (any, bool)

var (
	decimalPattern = regexp.MustCompile(`^-?\d+(\.\d+)?$`)
	guidPattern    = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	stringPattern  = regexp.MustCompile(`^'([^']|'')*'$`)
)

func literalV4(kind, token string) (any, bool) {
	switch kind {
	case "int":
		n, err := strconv.ParseInt(token, 10, 64)
		return n, err == nil
	case "decimal":
		return Decimal(token), decimalPattern.MatchString(token)
	case "bool":
		return token == "true", token == "true" || token == "false"
	case "datetime":
		return parseTime(token, "Z07:00")
	case "date":
		_, err := time.Parse(time.DateOnly, token)
		return Date(token), err == nil
	case "guid":
		return GUID(token), guidPattern.MatchString(token)
	}
	if !stringPattern.MatchString(token) {
		return nil, false
	}
	return strings.ReplaceAll(token[1:len(token)-1], "''", "'"), true
}

func literalV2(kind, token string) (any, bool) {
	switch kind {
	case "int":
		return numberV2(kind, token, "L")
	case "decimal":
		return numberV2(kind, token, "M")
	case "guid":
		if text, ok := prefixed("guid", token); ok {
			return literalV4(kind, text)
		}
		return nil, false
	case "datetime":
		return timeV2(token)
	case "date":
		// Version 2 has no date type: a date is a datetime at midnight.
		at, ok := timeV2(token)
		return Date(at.UTC().Format(time.DateOnly)), ok && at.Truncate(24*time.Hour).Equal(at)
	}
	return literalV4(kind, token)
}

// numberV2 demands the suffix of all but an Int32, which widens to any number.
func numberV2(kind, token, suffix string) (any, bool) {
	digits, marked := strings.CutSuffix(strings.ToUpper(token), suffix)
	if _, err := strconv.ParseInt(digits, 10, 32); err != nil && !marked {
		return nil, false
	}
	return literalV4(kind, digits)
}

func timeV2(token string) (time.Time, bool) {
	if text, ok := prefixed("datetimeoffset", token); ok {
		return parseTime(text, "Z07:00")
	}
	if text, ok := prefixed("datetime", token); ok {
		return parseTime(text, "")
	}
	return time.Time{}, false
}

// prefixed returns the text of a token of the form prefix'text'.
func prefixed(prefix, token string) (string, bool) {
	text, opened := strings.CutPrefix(token, prefix+"'")
	text, closed := strings.CutSuffix(text, "'")
	return text, opened && closed
}

func parseTime(text, zoneLayout string) (time.Time, bool) {
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.Parse(layout+zoneLayout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
