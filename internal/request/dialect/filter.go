package dialect

import (
	"fmt"
	"slices"
	"strconv"

	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// Condition is the escaped text of a $filter. The empty one is that which no row meets.
type Condition string

const and, or = "%20and%20", "%20or%20"

func compare(column, operator, literal string) Condition {
	return Condition(query.Escape(column) + "%20" + operator + "%20" + query.EscapeLiteral(literal))
}

func when(holds bool, c Condition) Condition {
	if !holds {
		return ""
	}
	return c
}

func both(a, b Condition) Condition { return when(a != "" && b != "", a+and+b) }

func either(a, b Condition) Condition {
	if a == "" || b == "" {
		return a + b
	}
	return "(" + a + or + b + ")"
}

// Bound is a row's value in one term of an order.
type Bound struct {
	query.Term
	Value       value.Value
	Type        value.Type
	Nullable    bool
	NullsFollow bool // in the term's direction, they come after the values
}

// After returns the condition for the rows that follow a row. Each term leads with a bound, as in
//
//	a ge 1 and (a gt 1 or id gt 7)
//
// which an index can seek to. The equivalent "a gt 1 or a eq 1 and id gt 7" makes it scan.
func (d *Dialect) After(row []Bound) (c Condition, err error) {
	for _, b := range slices.Backward(row) {
		if c, err = d.beyond(b, c); err != nil {
			return "", err
		}
	}
	return c, nil
}

// beyond is given the condition that decides among the rows that tie in the term.
func (d *Dialect) beyond(b Bound, tiebreak Condition) (Condition, error) {
	is := func(operator, literal string) Condition { return compare(b.Column, operator, literal) }
	if b.Value.IsNull() && b.Nullable {
		return either(when(!b.NullsFollow, is("ne", "null")), both(is("eq", "null"), tiebreak)), nil
	}
	literal, ok := d.Spell(b.Value, b.Type)
	if !ok {
		return "", fmt.Errorf("the last row's %s is missing, null or not of the type %s", b.Column, b.Type)
	}
	past, from := "gt", "ge"
	if b.Desc {
		past, from = "lt", "le"
	}
	var c Condition
	switch {
	case b.Type == value.Bool: // few servers order booleans in a filter
		end := strconv.FormatBool(!b.Desc)
		c = either(when(literal != end, is("eq", end)), both(is("eq", literal), tiebreak))
	case tiebreak == "":
		c = is(past, literal)
	default:
		c = both(is(from, literal), either(is(past, literal), tiebreak))
	}
	return either(c, when(b.Nullable && b.NullsFollow, is("eq", "null"))), nil
}
