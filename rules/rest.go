package rules

import (
	"cmp"
	"slices"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
)

type names = [dialect.NumRoles]string

// dialectDraft is the choice of a dialect, and the description of a rest one.
type dialectDraft struct {
	name              string
	params            names
	forbid            []string
	zeroBased         bool
	style             query.SortStyle
	rows, next, total string
}

func (d *dialectDraft) table() table {
	return table{
		"dialect":    func(v setting) { d.name = oneOf(v, dialect.Names()...) },
		"params":     func(v setting) { d.params, d.forbid = names{}, nil; v.read(d.paramsTable()) },
		"first-page": func(v setting) { d.zeroBased = v.int(0, 1) == 0 },
		"sort-style": func(v setting) {
			d.style = oneOf(v, query.Suffix, query.Prefix, query.Dotted, query.Repeated, query.Paired)
		},
		"rows":  func(v setting) { d.rows = v.string() },
		"next":  func(v setting) { d.next = v.string() },
		"total": func(v setting) { d.total = v.string() },
	}
}

var restSettings = []string{"params", "first-page", "sort-style", "rows", "next", "total"}

func (d *dialectDraft) paramsTable() table {
	t := table{"forbid": func(v setting) { d.forbid = v.strings() }}
	for name, role := range map[string]dialect.Role{
		"size": dialect.Size, "offset": dialect.Skip, "page": dialect.PageNo,
		"cursor": dialect.Token, "sort": dialect.Sort, "direction": dialect.Direction,
	} {
		t[name] = func(v setting) { d.params[role] = v.string() }
	}
	return t
}

// preset returns the dialect that is named, without any description.
func (d *dialectDraft) preset() *dialect.Dialect {
	if builtin := dialect.Builtin[cmp.Or(d.name, "dab")]; builtin != nil {
		return builtin
	}
	return new(dialectDraft).rest()
}

func (d *dialectDraft) rest() *dialect.Dialect {
	rest := dialect.Dialect{Names: d.params, FirstPage: 1, SortStyle: cmp.Or(d.style, query.Suffix)}
	if d.zeroBased {
		rest.FirstPage = 0
	}
	if d.style == "" && d.params[dialect.Direction] != "" {
		rest.SortStyle = query.Paired
	}
	layout := page.Layout{Rows: []page.Path{page.ParsePath(d.rows)}, EndMarked: true}
	if d.next != "" && !strings.EqualFold(d.next, "header:Link") {
		layout.Next = []page.Path{page.ParsePath(d.next)}
	}
	if name, ok := strings.CutPrefix(d.total, "header:"); ok {
		rest.TotalHeader = strings.TrimSpace(name)
	} else if d.total != "" {
		layout.Total = []page.Path{page.ParsePath(d.total)}
	}
	rest.Envelope = layout.Compile()
	return dialect.REST(rest, d.forbid)
}

// compileDialect returns a preset, or the rest dialect that the route describes.
func (d *routeDraft) compileDialect() *dialect.Dialect {
	if d.dialect.name == "rest" {
		rest := d.dialect.rest()
		d.checkParams(rest)
		d.checkLayout(rest)
		return rest
	}
	misspelt := d.set["dialect"].isSet() && d.dialect.name == ""
	for _, name := range restSettings {
		// What was only inherited may be meant for other routes.
		if s := d.set[name]; s.isSet() && !misspelt && d.level[name] >= d.level["dialect"] {
			s.errorf("only the rest dialect has this setting; remove it, or set dialect: rest")
		}
	}
	return d.dialect.preset()
}

func (d *routeDraft) checkParams(rest *dialect.Dialect) {
	has, params := rest.Takes, d.set["params"]
	switch paired := rest.SortStyle == query.Paired; {
	case has(dialect.Skip) && has(dialect.PageNo):
		params.errorf("it has both offset and page; keep one, and list the other under forbid")
	case has(dialect.Direction) && !has(dialect.Sort):
		params.errorf("it has direction but no sort; add the parameter that names the columns")
	case paired && !has(dialect.Direction):
		d.set["sort-style"].errorf("paired needs a second parameter; add direction to params")
	case !paired && has(dialect.Direction):
		d.set["sort-style"].errorf("only paired uses params.direction; set sort-style: paired, or remove direction")
	}
	taken := map[string]bool{}
	for _, name := range slices.Concat(rest.Names[:], d.dialect.forbid) {
		if taken[dialect.Fold(name)] {
			params.errorf("the parameter %q has two meanings; give each its own name", name)
		}
		taken[dialect.Fold(name)] = name != ""
	}
}

func (d *routeDraft) checkLayout(rest *dialect.Dialect) {
	layout := rest.Envelope.Layout
	rows := layout.Rows[0]
	for name, paths := range map[string][]page.Path{"rows": layout.Rows, "next": layout.Next, "total": layout.Total} {
		switch s := d.set[name]; {
		case len(paths) == 0:
		case slices.Contains(paths[0], "") || s.isSet() && strings.HasPrefix(s.text, "header:"):
			s.errorf("%q is not a path in the body; write it such as meta.next", s.text)
		case name == "rows":
		case len(rows) == 0:
			s.errorf("a bare array has no place for it; set rows to where the array is, or remove %s", name)
		case overlap(rows, paths[0]), name == "total" && len(layout.Next) > 0 && overlap(layout.Next[0], paths[0]):
			s.errorf("%q overlaps another part of the page; give rows, next and total each its own place", s.text)
		}
	}
	if strings.HasPrefix(d.dialect.total, "header:") && !header.IsToken(rest.TotalHeader) {
		d.set["total"].errorf("it names no header; write it such as header:X-Total-Count")
	}
}

func overlap(a, b page.Path) bool {
	n := min(len(a), len(b))
	return slices.Equal(a[:n], b[:n])
}
