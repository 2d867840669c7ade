package query

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Term is one step of an order.
type Term struct {
	// Column is the property path that is sorted, such as "Owner/id", or the
	// expression's text when Computed is set.
	Column   string
	Computed bool
	Desc     bool
	OwnNulls bool // the term says where its nulls go, whatever the route says
}

// Grammar holds what a term's meaning depends on.
type Grammar struct {
	QuotedNames bool                     // 'Last Name' is a column, not a string
	Alias       func(name string) string // the value of an @alias; may be nil
}

var errEmptyTerm = errors.New("a term is empty")

// ParseOrder reads a decoded $orderby. Blank text means no order.
func (g Grammar) ParseOrder(s string) ([]Term, error) {
	if strings.TrimSpace(s) == "" {
		return nil, nil
	}
	items, err := appendSplit(make([]string, 0, 8), s, ",")
	if err != nil {
		return nil, err
	}
	terms, aliased := make([]Term, len(items)), 0
	for i, item := range items {
		if terms[i], err = g.term(item, &aliased); err != nil {
			return nil, err
		}
		if aliased > maxAliased {
			return nil, fmt.Errorf("its aliases are more than %d, or together longer than %d bytes", maxAliased/aliasCost, maxAliased)
		}
	}
	return terms, nil
}

// Every term could name the same long alias, so what they stand for is limited in all. Each counts for aliasCost at least.
const maxAliased, aliasCost = 16 << 10, 128

func (g Grammar) term(item string, aliased *int) (Term, error) {
	if IsPath(item) {
		return Term{Column: item}, nil
	}
	words, err := appendSplit(make([]string, 0, 4), item, " \t")
	if err != nil {
		return Term{}, err
	}
	words = slices.DeleteFunc(words, func(w string) bool { return w == "" })
	if len(words) == 0 {
		return Term{}, errEmptyTerm
	}
	var t Term
	if desc, ok := direction(words[len(words)-1]); ok && len(words) > 1 {
		t.Desc, words = desc, words[:len(words)-1]
	}
	if err := checkExpression(words); err != nil {
		return Term{}, err
	}
	t.Column, t.Computed = g.resolve(strings.Join(words, " "), aliased)
	return t, nil
}

func direction(word string) (desc, ok bool) {
	desc = strings.EqualFold(word, "desc")
	return desc, desc || strings.EqualFold(word, "asc")
}

var operators = strings.Fields("eq ne gt ge lt le has in and or add sub mul div divby mod")

// checkExpression wants operands and operators in turns.
func checkExpression(words []string) error {
	wantOperand := true
	for i, w := range words {
		switch {
		case wantOperand && i+1 < len(words) && (w == "-" || strings.EqualFold(w, "not")):
		case wantOperand:
			wantOperand = false
		case i+1 < len(words) && slices.Contains(operators, strings.ToLower(w)):
			wantOperand = true
		default:
			return fmt.Errorf("%q is not asc, desc or an operator", w)
		}
	}
	return nil
}

// resolve finds the column behind parentheses, aliases and $it. It adds the aliases' length to aliased.
func (g Grammar) resolve(expr string, aliased *int) (column string, computed bool) {
	const maxSteps = 8 // aliases can name each other in a ring
	for range maxSteps {
		if name, inner := call(expr); name == "" && Balanced(inner) == nil {
			expr = strings.TrimSpace(inner)
			continue
		}
		if g.Alias == nil || !strings.HasPrefix(expr, "@") || *aliased > maxAliased {
			break
		}
		value := g.Alias(expr)
		if *aliased += max(len(value), aliasCost); value == "" {
			break
		}
		expr = strings.TrimSpace(value)
	}
	if g.QuotedNames && len(expr) > 2 && expr[0] == '\'' && expr[len(expr)-1] == '\'' {
		return strings.ReplaceAll(expr[1:len(expr)-1], "''", "'"), false
	}
	path := strings.TrimPrefix(strings.TrimPrefix(expr, "$it/"), "$this/")
	if IsPath(path) {
		return path, false
	}
	return expr, true
}

// IsPath reports whether s is a property path: names joined by slashes or dots.
func IsPath(s string) bool {
	start := true
	for _, r := range s {
		switch {
		case r == '_' || unicode.IsLetter(r):
			start = false
		case start:
			return false
		case r == '/' || r == '.':
			start = true
		case !unicode.IsDigit(r) && !unicode.IsMark(r):
			return false
		}
	}
	return !start && s != "null" && s != "true" && s != "false"
}

// Format writes terms as the decoded text of an $orderby.
func (g Grammar) Format(terms []Term) string {
	return join(terms, func(t Term) string {
		name := t.Column
		if g.QuotedNames && !t.Computed && !IsPath(name) {
			name = "'" + strings.ReplaceAll(name, "'", "''") + "'"
		}
		return either(t.Desc, name+" desc", name)
	})
}

func join(terms []Term, spell func(Term) string) string {
	if len(terms) == 1 {
		return spell(terms[0])
	}
	parts := make([]string, len(terms))
	for i, t := range terms {
		parts[i] = spell(t)
	}
	return strings.Join(parts, ",")
}

func either(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}

// Sorts reports whether one of the terms sorts by the column.
func Sorts(terms []Term, column string) bool {
	return slices.ContainsFunc(terms, func(t Term) bool { return !t.Computed && t.Column == column })
}

// Lacking returns the columns that no term sorts by, where same says which names are one.
func Lacking(terms []Term, columns []string, same func(a, b string) bool) []string {
	sorted := func(column string) bool {
		return slices.ContainsFunc(terms, func(t Term) bool { return !t.Computed && same(t.Column, column) })
	}
	if !slices.ContainsFunc(columns, sorted) {
		return columns
	}
	return slices.DeleteFunc(slices.Clone(columns), sorted)
}

// Complete appends, ascending, each key column that the terms lack.
func Complete(terms []Term, key []string) []Term {
	for _, column := range key {
		if !Sorts(terms, column) {
			terms = append(terms, Term{Column: column})
		}
	}
	return terms
}

// Columns returns what each term sorts by.
func Columns(terms []Term) []string {
	columns := make([]string, len(terms))
	for i, t := range terms {
		columns[i] = t.Column
	}
	return columns
}
