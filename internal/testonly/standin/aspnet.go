package standin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// ASPNETOptions is how a controller of ASP.NET Core OData is set up.
type ASPNETOptions struct {
	// MaxTop and MaxSkip refuse a greater $top or $skip, and never lower it.
	MaxTop, MaxSkip *int
	// PageSize cuts each answer and links on. Only with it is a client's
	// maxpagesize obeyed.
	PageSize int
	// SkipToken links by the last row's sort values in place of $skip. The seek
	// takes nulls to come first, wherever the table has them.
	SkipToken bool
	// Doubles are the decimal columns that are floats. Their literals are exact
	// when bare, and refused with an M.
	Doubles []string
	// DateTimes are the time columns that have no zone in the database, whose
	// driver fails on any literal for them.
	DateTimes []string
	// Enums names the values of int columns, from 0 up. They sort by number.
	Enums map[string][]string
}

// ASPNET is a stand-in for an entity set of ASP.NET Core OData. It takes names
// in any case, at most five sort terms and twenty comparisons, and rounds bare
// decimals. It appends the key to the order of whatever it cuts, and answers
// OData-MaxVersion: 4.01 in that form.
func ASPNET(table *Table, options ASPNETOptions) http.Handler {
	schema := table.retyped("double", options.Doubles...).retyped("zoneless", options.DateTimes...)
	for column := range options.Enums {
		schema = schema.retyped(enumPrefix+column, column)
	}
	refuse := func(message string) any {
		return odataError("")("The query specified in the URI is not valid. " + message)
	}
	return api{refuse: refuse, answer: aspnet{options, table, schema}.answer}
}

type aspnet struct {
	ASPNETOptions
	table *Table
	// schema has the types that queries see, and nulls first.
	schema *Table
}

func (a aspnet) answer(r *http.Request, sent params, header http.Header) (any, error) {
	ps := a.respell(sent)
	asked, selectionErr := a.selection(ps)
	counted, countErr := wantsCount(ps, "$count", "true", "false")
	top, topErr := limited(ps, "Top", unlimited, a.MaxTop)
	skip, skipErr := limited(ps, "Skip", 0, a.MaxSkip)
	if err := cmp.Or(a.validate(ps), countErr, topErr, skipErr, selectionErr); err != nil {
		return nil, err
	}
	if a.PageSize > 0 || ps.has("$top") || ps.has("$skip") {
		asked.order = a.table.withKey(asked.order)
	}
	all := a.table.read(asked.where, asked.order)
	remaining, err := a.seek(all, ps, asked.order)
	if err != nil {
		return nil, err
	}
	wanted, _ := window(remaining, skip, top)
	rows, more := window(wanted, 0, a.pageSize(r))

	result := odataResult{rows: a.withEnumNames(rows), columns: asked.columns, total: len(all)}
	if more {
		position := fmt.Sprint("$skip=", skip+len(rows))
		if a.SkipToken {
			position = "$skiptoken=" + a.token(rows[len(rows)-1], asked.order)
		}
		result.next = aspnetLink(r, sent, top-len(rows), position)
	}
	body := result.envelopeV4(r, header, counted)
	if r.Header.Get("OData-MaxVersion") != "4.01" {
		return body, nil
	}
	header.Set("OData-Version", "4.01")
	short := object{}
	for name, value := range body {
		short[strings.Replace(name, "@odata.", "@", 1)] = value
	}
	return short, nil
}

func (a aspnet) pageSize(r *http.Request) int {
	if a.PageSize == 0 {
		return unlimited
	}
	return min(a.PageSize, cmp.Or(preferredSize(r, "maxpagesize"), preferredSize(r, "odata.maxpagesize"), unlimited))
}

func (a aspnet) withEnumNames(rows []Row) []Row {
	rows = slices.Clone(rows)
	for column, members := range a.Enums {
		for i, row := range rows {
			if ordinal, ok := row[column].(int64); ok {
				rows[i] = maps.Clone(row)
				rows[i][column] = members[ordinal]
			}
		}
	}
	return rows
}

// aspnetLink escapes the parameters afresh, with what is left of $top, and puts the position last.
func aspnetLink(r *http.Request, sent params, left int, position string) string {
	var kept params
	for _, p := range sent {
		switch optionName(p.name) {
		case "$skip", "$skiptoken":
		case "$top":
			kept = append(kept, param{raw: fmt.Sprint("$top=", left)})
		default:
			kept = append(kept, param{raw: p.name + "=" + escape(p.value)})
		}
	}
	return kept.link(r, position)
}
