package standin

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A $skiptoken is column-literal for each sort term, with commas between.
var tokenFieldPattern = regexp.MustCompile(`(\w+)-((?:'[^']*'|[^,'])+)`)

func (a aspnet) token(last Row, order []term) string {
	fields := make([]string, len(order))
	for i, by := range order {
		fields[i] = by.column + "-" + escape(a.tokenLiteral(by.column, last[by.column]))
	}
	return strings.Join(fields, ",")
}

func (a aspnet) tokenLiteral(column string, value any) string {
	switch v := value.(type) {
	case nil:
		return "null"
	case string:
		return "'" + strings.ReplaceAll(v, "'", "''") + "'"
	case time.Time:
		return v.UTC().Format(time.RFC3339Nano)
	case int64:
		if members, isEnum := a.Enums[column]; isEnum {
			return enumPrefix + column + "'" + members[v] + "'"
		}
	}
	return fmt.Sprint(value)
}

// readToken returns the sort values that a token holds for this order.
func (a aspnet) readToken(token string, order []term) (Row, bool) {
	fields := tokenFieldPattern.FindAllStringSubmatch(token, -1)
	if !slices.EqualFunc(fields, order, func(field []string, by term) bool { return field[1] == by.column }) {
		return nil, false
	}
	last := Row{}
	for _, field := range fields {
		column, literal := field[1], field[2]
		value, ok := literalV4(a.table.types[column], literal)
		if _, isEnum := a.Enums[column]; isEnum {
			value, ok = a.literal(enumPrefix+column, literal)
		}
		if ok {
			last[column] = value
		} else if literal != "null" {
			return nil, false
		}
	}
	return last, true
}

// seek keeps the rows that would follow the $skiptoken if nulls came first.
func (a aspnet) seek(rows []Row, ps params, order []term) ([]Row, error) {
	if !ps.has("$skiptoken") {
		return rows, nil
	}
	last, ok := a.readToken(ps.get("$skiptoken"), order)
	if !ok {
		return nil, errors.New("Unable to parse the skiptoken value.")
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row Row) bool {
		for _, by := range order {
			if c := a.schema.compareNullable(a.table.rank(row[by.column]), a.table.rank(last[by.column])); c != 0 {
				return by.direct(c) < 0
			}
		}
		return true
	}), nil
}
