package standin

import (
	"fmt"
	"regexp"
)

// truth is SQL's three-valued logic, ordered so that and is min and or is max.
type truth int

const (
	no truth = iota
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

type predicate func(Row) truth

// A token is a parenthesis or a word, in which quoted text may hold anything.
// The last alternative catches an unclosed quote, which no rule accepts.
var tokenPattern = regexp.MustCompile(`[()]|(?:'[^']*'|[^ ()'])+|'`)

var operators = map[string]func(comparison int) bool{
	"eq": func(c int) bool { return c == 0 },
	"ne": func(c int) bool { return c != 0 },
	"gt": func(c int) bool { return c > 0 },
	"ge": func(c int) bool { return c >= 0 },
	"lt": func(c int) bool { return c < 0 },
	"le": func(c int) bool { return c <= 0 },
}

// badLiteral is a comparison whose literal does not fit the column's type.
type badLiteral struct{ kind, operator, token string }

func (b badLiteral) Error() string {
	return fmt.Sprintf("%q is not a literal of type %s", b.token, b.kind)
}

// filterParser reads this grammar by recursive descent:
//
//	or      = and {"or" and}
//	and     = operand {"and" operand}
//	operand = ["not"] "(" or ")" | column operator literal
type filterParser struct {
	table   *Table
	literal literalReader
	tokens  []string
}

func (t *Table) parseFilter(filter string, literal literalReader) (predicate, error) {
	p := &filterParser{t, literal, tokenPattern.FindAllString(filter, -1)}
	where, err := p.or()
	if err == nil && len(p.tokens) > 0 {
		err = fmt.Errorf("unexpected %q", p.next())
	}
	if err != nil {
		return nil, fmt.Errorf("Invalid $filter %q: %w.", filter, err)
	}
	return where, nil
}

func (p *filterParser) next() string {
	if len(p.tokens) == 0 {
		return ""
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *filterParser) accept(token string) bool {
	if len(p.tokens) == 0 || p.tokens[0] != token {
		return false
	}
	p.next()
	return true
}

func (p *filterParser) or() (predicate, error) {
	return p.chain("or", p.and, func(a, b truth) truth { return max(a, b) })
}

func (p *filterParser) and() (predicate, error) {
	return p.chain("and", p.operand, func(a, b truth) truth { return min(a, b) })
}

func (p *filterParser) chain(word string, part func() (predicate, error), join func(a, b truth) truth) (predicate, error) {
	left, err := part()
	if err != nil || !p.accept(word) {
		return left, err
	}
	right, err := p.chain(word, part, join)
	return func(row Row) truth { return join(left(row), right(row)) }, err
}

func (p *filterParser) operand() (predicate, error) {
	if p.accept("not") {
		inner, err := p.group()
		return func(row Row) truth { return yes - inner(row) }, err
	}
	if len(p.tokens) > 0 && p.tokens[0] == "(" {
		return p.group()
	}
	return p.comparison()
}

func (p *filterParser) group() (predicate, error) {
	if !p.accept("(") {
		return nil, fmt.Errorf("expected ( before %q", p.next())
	}
	inner, err := p.or()
	if err == nil && !p.accept(")") {
		return nil, fmt.Errorf("expected ) before %q", p.next())
	}
	return inner, err
}

func (p *filterParser) comparison() (predicate, error) {
	column, operator, token := p.next(), p.next(), p.next()
	kind, holds := p.table.types[column], operators[operator]
	equality := operator == "eq" || operator == "ne"
	switch {
	case kind == "":
		return nil, fmt.Errorf("no column %q", column)
	case holds == nil:
		return nil, fmt.Errorf("no operator %q", operator)
	case token == "null" && equality:
		return func(row Row) truth { return truthOf((row[column] == nil) == (operator == "eq")) }, nil
	case token == "null":
		return func(Row) truth { return unknown }, nil
	}
	value, ok := p.literal(kind, token)
	if !ok {
		return nil, badLiteral{kind, operator, token}
	}
	// A service that orders booleans reads them as numbers.
	if _, unordered := value.(bool); unordered && !equality {
		return nil, fmt.Errorf("%s is not defined for the boolean %s", operator, column)
	}
	bound := p.table.rank(value)
	return func(row Row) truth {
		if row[column] == nil {
			return unknown
		}
		return truthOf(holds(compareRanks(p.table.rank(row[column]), bound)))
	}, nil
}
