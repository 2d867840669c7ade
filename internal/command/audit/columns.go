package audit

import (
	"regexp"
	"slices"

	"github.com/tidwall/gjson"

	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// column is what the rows have shown of a key or sort column.
type column struct {
	hasNull bool
	seen    value.Type // "" until a value has come
}

func (a *auditor) column(name string) *column {
	if a.columns[name] == nil {
		a.columns[name] = &column{}
	}
	return a.columns[name]
}

// learn notes a page's keys, and what its values say of their columns.
func (a *auditor) learn(p *answer) {
	for _, r := range p.rows {
		if a.known[r.key] {
			continue
		}
		a.known[r.key] = true
		for i, v := range r.cells {
			a.column(p.columns[i]).add(v)
		}
		if a.nullIn == "" {
			gjson.ParseBytes(p.body[r.at.Start:r.at.End]).ForEach(func(name, v gjson.Result) bool {
				// The name will stand in a filter, so it must be no more than a name.
				if v.Type == gjson.Null && query.IsPath(name.Str) {
					a.nullIn = name.Str
				}
				return a.nullIn == ""
			})
		}
	}
}

// spell writes a column's name as an order or a filter has it.
func (a *auditor) spell(name string) string {
	return a.dialect.Grammar.Format([]query.Term{{Column: name}})
}

// rowCount is the least number of rows that the collection is known to have.
func (a *auditor) rowCount() int {
	if a.report.Total == nil {
		return len(a.known)
	}
	return max(*a.report.Total, len(a.known))
}

type look struct {
	*regexp.Regexp
	is value.Type
}

var looks = []look{
	{regexp.MustCompile(`^-?\d+$`), value.Int},
	{regexp.MustCompile(`^-?\d`), value.Decimal},
	{regexp.MustCompile(`^(true|false)$`), value.Bool},
	{regexp.MustCompile(`^"\d{4}-\d\d-\d\d"$`), value.Date},
	{regexp.MustCompile(`^"(\d{4}-\d\d-\d\dT\d|\\?/Date\()`), value.DateTime},
	{regexp.MustCompile(`^"[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}"$`), value.GUID},
}

// add widens the column's type until it holds the value too.
func (c *column) add(v value.Value) {
	if c.hasNull = c.hasNull || v.IsNull(); v.IsNull() || v.Absent() || c.seen == value.String {
		return
	}
	t := value.String
	if i := slices.IndexFunc(looks, func(l look) bool { return l.Match(v) }); i >= 0 {
		t = looks[i].is
	}
	isNumber := func(t value.Type) bool { return t == value.Int || t == value.Decimal }
	switch {
	case c.seen == "" || c.seen == t:
		c.seen = t
	case isNumber(c.seen) && isNumber(t):
		c.seen = value.Decimal
	default:
		c.seen = value.String
	}
}
