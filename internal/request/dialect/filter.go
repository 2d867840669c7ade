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

const (
	and, or = "%20and%20", "%20or%20"

	// always is met by every row. It only stands for a part of a condition, which it simplifies.
	always Condition = "true"
)

func compare(column, operator, literal string) Condition {
	return Condition(query.Escape(column) + "%20" + operator + "%20" + query.EscapeLiteral(literal))
}

func when(holds bool, c Condition) Condition {
	if !holds {
		return ""
	}
	return c
}

// Every operator gets brackets, since some servers give "and" no precedence over "or".

func both(a, b Condition) Condition {
	switch {
	case a == "" || b == "":
		return ""
	case b == always:
		return a
	}
	return "(" + a + and + b + ")"
}

func either(a, b Condition) Condition {
	if a == "" || b == "" {
		return a + b
	}
	return "(" + a + or + b + ")"
}

// Null returns the condition that the column is null, or that it is not.
func Null(column string, is bool) Condition {
	if is {
		return compare(column, "eq", "null")
	}
	return compare(column, "ne", "null")
}

// AnyNull returns the condition that one of the columns is null.
func AnyNull(columns []string) (c Condition) {
	for _, column := range columns {
		c = either(c, Null(column, true))
	}
	return c
}

// Bound is a row's value in one term of an order.
type Bound struct {
	query.Term
	Value       value.Value
	Type        value.Type
	Nullable    bool
	NullsFollow bool // in the term's direction, they come after the values
}

// Equal returns the condition for the rows that have the values, or "" if it cannot be written.
func (d *Dialect) Equal(row []Bound) Condition {
	c := always
	for _, b := range slices.Backward(row) {
		literal, ok := d.Spell(b.Value, b.Type)
		c = both(when(ok, compare(b.Column, "eq", literal)), c)
	}
	return c
}

// After returns the condition for the rows that follow a row, and if inclusive
// for the row itself. Each term leads with a bound, as in
//
//	(a ge 1 and (a gt 1 or id gt 7))
//
// which an index can seek to. The equivalent "a gt 1 or a eq 1 and id gt 7" makes it scan.
func (d *Dialect) After(row []Bound, inclusive bool) (c Condition, err error) {
	c = when(inclusive, always)
	for _, b := range slices.Backward(row) {
		if c, err = d.beyond(b, c); err != nil {
			return "", err
		}
	}
	return c, nil
}

// beyond is given the condition that decides among the rows that tie in the term.
func (d *Dialect) beyond(b Bound, tiebreak Condition) (Condition, error) {
	if b.Value.IsNull() && b.Nullable {
		return either(when(!b.NullsFollow, Null(b.Column, false)), both(Null(b.Column, true), tiebreak)), nil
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
		c = either(when(literal != end, compare(b.Column, "eq", end)), both(compare(b.Column, "eq", literal), tiebreak))
	case tiebreak == "":
		c = compare(b.Column, past, literal)
	case tiebreak == always:
		c = compare(b.Column, from, literal)
	default:
		c = both(compare(b.Column, from, literal), either(compare(b.Column, past, literal), tiebreak))
	}
	return either(c, when(b.Nullable && b.NullsFollow, Null(b.Column, true))), nil
}
