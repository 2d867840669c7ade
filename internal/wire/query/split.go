package query

import (
	"errors"
	"fmt"
	"strings"
)

// maxItems bounds a list, so that the work on a hostile one stays small.
const maxItems = 1024

var (
	errLong    = fmt.Errorf("it has more than %d items", maxItems)
	errQuote   = errors.New("a quote is not closed")
	errBracket = errors.New("its parentheses do not match")
)

// Split cuts OData text at each of the separators that stands outside quotes
// and brackets, and trims the parts. A doubled quote needs no care: it closes
// a string and opens the next.
func Split(s, separators string) ([]string, error) { return appendSplit(nil, s, separators) }

func appendSplit(parts []string, s, separators string) ([]string, error) {
	var (
		depth, start int
		quote        byte
	)
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quote == '"' && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			if depth--; depth < 0 {
				return nil, errBracket
			}
		case depth == 0 && strings.IndexByte(separators, c) >= 0:
			if parts, start = append(parts, strings.TrimSpace(s[start:i])), i+1; len(parts) == maxItems {
				return nil, errLong
			}
		}
	}
	switch {
	case quote != 0:
		return nil, errQuote
	case depth != 0:
		return nil, errBracket
	}
	return append(parts, strings.TrimSpace(s[start:])), nil
}

// Balanced reports why text cannot safely be put in parentheses, if it cannot.
func Balanced(s string) error {
	_, err := appendSplit(make([]string, 0, 1), s, "")
	return err
}

// call takes "name(arguments)" apart. Text without arguments is all name.
func call(s string) (name, arguments string) {
	name, rest, found := strings.Cut(s, "(")
	if !found || !strings.HasSuffix(rest, ")") {
		return s, ""
	}
	return strings.TrimSpace(name), rest[:len(rest)-1]
}
