package standin

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// dabField is one sort column of the last row. A token is a JSON array of
// them, in standard base64 and unsigned.
type dabField struct {
	EntityName string
	FieldName  string
	FieldValue any `json:",omitempty"`
	Direction  int
}

func (t term) dabDirection() int {
	if t.descending {
		return 1
	}
	return 0
}

// dabTokenValue takes a number through a double, which rounds above 2^53.
func dabTokenValue(value any) any {
	switch v := value.(type) {
	case int64:
		return float64(v)
	case Decimal:
		rounded, _ := json.Number(v).Float64() // The table has ranked it, so it is a number.
		return rounded
	}
	return dabJSON(value)
}

func dabToken(entity string, last Row, order []term) string {
	fields := make([]dabField, len(order))
	for i, by := range order {
		fields[i] = dabField{entity, by.column, dabTokenValue(last[by.column]), by.dabDirection()}
	}
	text, err := json.Marshal(fields)
	if err != nil {
		panic("standin: " + err.Error())
	}
	// .NET escapes all but ASCII, which leaves ~ as the one character that can
	// put a + into the token.
	var ascii []byte
	for _, unit := range utf16.Encode(bytes.Runes(text)) {
		if unit < utf8.RuneSelf {
			ascii = append(ascii, byte(unit))
		} else {
			ascii = fmt.Appendf(ascii, `\u%04X`, unit)
		}
	}
	return base64.StdEncoding.EncodeToString(ascii)
}

// readToken returns the sort values that a token holds for this order.
func (d dab) readToken(token string, order []term) (Row, error) {
	var fields []dabField
	text, err := base64.StdEncoding.DecodeString(token)
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		err = decoder.Decode(&fields)
	}
	if err != nil || fields == nil || len(fields) > len(order) {
		return nil, fmt.Errorf("%s is not a valid pagination token.", token)
	}

	last := Row{}
	for _, by := range order {
		i := slices.IndexFunc(fields, func(f dabField) bool { return f.FieldName == by.column })
		switch {
		case i < 0 && slices.Contains(d.table.key, by.column):
			return nil, fmt.Errorf("Pagination token is not well formed because it is missing an expected field: %s", by.column)
		case i < 0 || fields[i].Direction != by.dabDirection():
			return nil, fmt.Errorf("Could not match order by column %s with a column in the pagination token with the same name and direction.", by.column)
		case fields[i].FieldValue == nil:
			continue
		}
		value, ok := fromText(d.table.types[by.column], fmt.Sprint(fields[i].FieldValue))
		if !ok {
			return nil, fmt.Errorf("Pagination token is not well formed because %s is not valid.", by.column)
		}
		last[by.column] = value
	}
	return last, nil
}
