package standin

import (
	"cmp"
	"fmt"
	"maps"
	"strconv"
	"strings"
)

// literalODataLib reads as the library under Data API builder and ASP.NET Core
// OData does. A decimal without its M goes through a single, and keeps seven digits.
func literalODataLib(kind, token string) (any, bool) {
	switch kind {
	case "double":
		return literalV4("decimal", token)
	case "bool":
		return map[string]int64{"true": 1}[token], token == "true" || token == "false"
	case "decimal":
		digits, exact := strings.CutSuffix(strings.ToUpper(token), "M")
		if single, err := strconv.ParseFloat(digits, 32); err == nil && !exact && strings.Contains(digits, ".") {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(single, 'e', 6, 64), 64) // It was just written.
			digits = strconv.FormatFloat(rounded, 'f', -1, 64)
		}
		return literalV4(kind, digits)
	}
	return literalV4(kind, token)
}

// incompatible is that library's message for a literal of the wrong type.
func (b badLiteral) incompatible() error {
	columnType := map[string]string{
		"int": "Edm.Int64", "decimal": "Edm.Decimal", "double": "Edm.Double", "bool": "Edm.Boolean",
		"datetime": "Edm.DateTimeOffset", "date": "Edm.Date", "guid": "Edm.Guid", "string": "Edm.String",
	}[b.kind]
	literalType := "Edm.Decimal"
	if stringPattern.MatchString(b.token) {
		literalType = "Edm.String"
	}
	operator := map[string]string{
		"eq": "Equal", "ne": "NotEqual", "gt": "GreaterThan", "ge": "GreaterThanOrEqual", "lt": "LessThan", "le": "LessThanOrEqual",
	}[b.operator]
	return fmt.Errorf("A binary operator with incompatible types was detected. Found operand types '%s' and '%s' for operator kind '%s'.",
		cmp.Or(columnType, b.kind), literalType, operator)
}

// retyped is an empty table against which to parse queries, in which the
// columns have a type that only a literalReader tells from the stored one.
func (t *Table) retyped(kind string, columns ...string) *Table {
	types := maps.Clone(t.types)
	for _, column := range columns {
		types[column] = kind
	}
	return &Table{SQLServerGUIDs: t.SQLServerGUIDs, key: t.key, types: types, columns: t.columns}
}
