package paging

import (
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
)

type param struct {
	query.Param
	role policy.Role
}

// params is a query whose parameters are known by their roles. What is not set
// or dropped keeps its bytes and its place.
type params struct {
	list    []param
	dialect *policy.Dialect
	// keepBytes leaves even the spelling of a parameter that is set to what it
	// says already, as the upstream's own link deserves.
	keepBytes bool
}

func parseParams(raw string, d *policy.Dialect) params { return parseInto(nil, raw, d) }

func parseInto(room []param, raw string, d *policy.Dialect) params {
	ps := params{dialect: d, list: room}
	for p := range query.Params(raw) {
		ps.list = append(ps.list, param{p, d.Role(p.Name)})
	}
	return ps
}

func (ps *params) copyInto(room []param) params {
	return params{list: append(room, ps.list...), dialect: ps.dialect}
}

func (ps *params) index(role policy.Role) int {
	for i := range ps.list {
		if ps.list[i].role == role {
			return i
		}
	}
	return -1
}

func (ps *params) has(role policy.Role) bool { return ps.index(role) >= 0 }

func (ps *params) any(roles ...policy.Role) bool {
	for i := range ps.list {
		if slices.Contains(roles, ps.list[i].role) {
			return true
		}
	}
	return false
}

// raw returns a value's exact bytes, or "".
func (ps *params) raw(role policy.Role) string {
	if i := ps.index(role); i >= 0 {
		return ps.list[i].RawValue()
	}
	return ""
}

// value returns a decoded value, or "".
func (ps *params) value(role policy.Role) string { return query.Unescape(ps.raw(role)) }

func (ps *params) values(roles ...policy.Role) (values []string) {
	for _, p := range ps.list {
		if slices.Contains(roles, p.role) {
			values = append(values, p.Value())
		}
	}
	return values
}

// alias returns the value of an OData @alias, or "".
func (ps *params) alias(name string) string {
	for _, p := range ps.list {
		if p.Name == name {
			return p.Value()
		}
	}
	return ""
}

// set gives a parameter a raw value, under the name that the upstream knows.
func (ps *params) set(role policy.Role, raw string) {
	switch i := ps.index(role); {
	case i < 0:
		ps.add(role, raw)
	case !ps.keepBytes || ps.list[i].Name != ps.dialect.Names[role] || ps.list[i].Value() != query.Unescape(raw):
		ps.list[i].Param = query.NewParam(ps.dialect.Names[role], raw)
	}
}

func (ps *params) setNumber(role policy.Role, n int64) { ps.set(role, strconv.FormatInt(n, 10)) }

func (ps *params) add(role policy.Role, raw string) {
	ps.list = append(ps.list, param{query.NewParam(ps.dialect.Names[role], raw), role})
}

// extend appends to a comma-separated parameter, whose own spaces become %20.
func (ps *params) extend(role policy.Role, text string) {
	raw := query.Escape(text)
	if strings.TrimSpace(ps.value(role)) != "" {
		raw = strings.ReplaceAll(ps.raw(role), "+", "%20") + "," + raw
	}
	ps.set(role, raw)
}

// respell gives each parameter of the role the name that the upstream knows.
func (ps *params) respell(role policy.Role) {
	name := ps.dialect.Names[role]
	for i, p := range ps.list {
		if p.role == role && p.Name != name {
			ps.list[i].Param = query.NewParam(name, p.RawValue())
		}
	}
}

func (ps *params) drop(roles ...policy.Role) {
	if ps.any(roles...) {
		ps.list = slices.DeleteFunc(ps.list, func(p param) bool { return slices.Contains(roles, p.role) })
	}
}

func (ps *params) String() string {
	size := 0
	for _, p := range ps.list {
		size += len(p.Raw) + 1
	}
	var b strings.Builder
	b.Grow(size)
	for i, p := range ps.list {
		if i > 0 {
			b.WriteByte('&')
		}
		b.WriteString(p.Raw)
	}
	return b.String()
}
