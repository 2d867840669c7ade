package standin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Decimal is an exact number in plain notation, such as "-12.50".
type Decimal string

// GUID is written as 01234567-89ab-cdef-0123-456789abcdef.
type GUID string

// Date is written as 2006-01-02.
type Date string

func typeOf(value any) string {
	switch value.(type) {
	case int64:
		return "int"
	case Decimal:
		return "decimal"
	case bool:
		return "bool"
	case time.Time:
		return "datetime"
	case Date:
		return "date"
	case GUID:
		return "guid"
	case string:
		return "string"
	}
	return ""
}

// rank turns a value into what it sorts by: nil, int64, *big.Rat, time.Time
// or string.
func (t *Table) rank(value any) any {
	switch v := value.(type) {
	case bool:
		if v {
			return int64(1)
		}
		return int64(0)
	case Decimal:
		exact, ok := new(big.Rat).SetString(string(v))
		if !ok {
			panic(fmt.Sprintf("standin: %q is not a decimal", v))
		}
		return exact
	case Date:
		return string(v)
	case GUID:
		if t.SQLServerGUIDs {
			return sqlServerOrder(strings.ToLower(string(v)))
		}
		return strings.ToLower(string(v))
	}
	return value
}

// sqlServerOrder lays a GUID out by significance: its last two groups, and
// then the first eight bytes backwards.
func sqlServerOrder(guid string) string {
	digits := strings.ReplaceAll(guid, "-", "")
	ordered := digits[20:] + digits[16:20]
	for i := 14; i >= 0; i -= 2 {
		ordered += digits[i : i+2]
	}
	return ordered
}

// compareRanks compares two ranks of one type, neither of them nil.
func compareRanks(a, b any) int {
	switch a := a.(type) {
	case int64:
		return cmp.Compare(a, b.(int64))
	case *big.Rat:
		return a.Cmp(b.(*big.Rat))
	case time.Time:
		return a.Compare(b.(time.Time))
	}
	return strings.Compare(a.(string), b.(string))
}

// plainJSON is a value as every dialect but OData 2 sends it.
func plainJSON(value any) any {
	if d, ok := value.(Decimal); ok {
		return json.Number(d)
	}
	return value
}

// verboseJSON is a value as OData 2 sends it. Times lose what is below a
// millisecond, so a table served that way should hold nothing finer.
func verboseJSON(value any) any {
	switch v := value.(type) {
	case int64:
		return strconv.FormatInt(v, 10)
	case Date:
		midnight, err := time.Parse(time.DateOnly, string(v))
		if err != nil {
			panic("standin: " + err.Error())
		}
		return verboseJSON(midnight)
	case time.Time:
		return json.RawMessage(fmt.Sprintf(`"\/Date(%d)\/"`, v.UnixMilli()))
	}
	return value
}

// fromText reads the text of a plainJSON value back as the given type.
func fromText(kind, text string) (any, bool) {
	if kind == "string" {
		return text, true
	}
	return literalV4(kind, text)
}
