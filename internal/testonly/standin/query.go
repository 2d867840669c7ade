package standin

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// param is one query parameter, decoded, beside the bytes that it came as.
type param struct {
	name, value, raw string
}

type params []param

func parseParams(rawQuery string) (params, error) {
	if rawQuery == "" {
		return nil, nil
	}
	var all params
	for raw := range strings.SplitSeq(rawQuery, "&") {
		rawName, rawValue, paired := strings.Cut(raw, "=")
		name, nameErr := url.QueryUnescape(rawName)
		value, valueErr := url.QueryUnescape(rawValue)
		switch {
		case !paired:
			return nil, fmt.Errorf("A query parameter without a key is not supported.")
		case nameErr != nil || valueErr != nil:
			return nil, fmt.Errorf("The query parameter %s is badly escaped.", raw)
		}
		all = append(all, param{name, value, raw})
	}
	return all, nil
}

func (ps params) find(name string) (param, bool) {
	for _, p := range ps {
		if p.name == name {
			return p, true
		}
	}
	return param{}, false
}

func (ps params) get(name string) string {
	p, _ := ps.find(name)
	return p.value
}

func (ps params) has(name string) bool {
	_, ok := ps.find(name)
	return ok
}

// allow refuses a parameter that is repeated or not among the known names.
func (ps params) allow(known ...string) error {
	for i, p := range ps {
		if p.name == "" || !slices.Contains(known, p.name) {
			return fmt.Errorf("The query parameter [%s] is not supported.", p.name)
		}
		if ps[:i].has(p.name) {
			return fmt.Errorf("The query parameter [%s] is given more than once.", p.name)
		}
	}
	return nil
}

// natural reads a parameter as an integer from 0 up.
func (ps params) natural(name string, absent int) (int, error) {
	p, ok := ps.find(name)
	if !ok {
		return absent, nil
	}
	n, err := strconv.ParseUint(p.value, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("Invalid value '%s' for %s: it takes a non-negative 32-bit integer.", p.value, name)
	}
	return int(n), nil
}

// without copies the parameters, less those named.
func (ps params) without(names ...string) params {
	return slices.DeleteFunc(slices.Clone(ps), func(p param) bool { return slices.Contains(names, p.name) })
}

// link is the request's own absolute URL with these parameters, as they came,
// and then the added ones, which the caller has escaped.
func (ps params) link(r *http.Request, added ...string) string {
	var parts []string
	for _, p := range ps {
		parts = append(parts, p.raw)
	}
	return origin(r) + r.URL.EscapedPath() + "?" + strings.Join(append(parts, added...), "&")
}

// escape writes a value as .NET does in a link.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func origin(r *http.Request) string {
	if r.TLS != nil {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// selection is what $filter, $orderby and $select ask for.
type selection struct {
	where   predicate
	order   []term
	columns []string
}

func (t *Table) parseSelection(ps params, literal literalReader) (s selection, err error) {
	if filter, ok := ps.find("$filter"); ok {
		if s.where, err = t.parseFilter(filter.value, literal); err != nil {
			return s, err
		}
	}
	if s.order, err = t.parseOrder(ps.get("$orderby")); err != nil {
		return s, err
	}
	if list, ok := ps.find("$select"); ok {
		for column := range strings.SplitSeq(list.value, ",") {
			switch column = strings.TrimSpace(column); {
			case column == "*":
				s.columns = append(s.columns, t.columns...)
			case t.types[column] == "":
				return s, fmt.Errorf("Invalid field to be returned requested: %s", column)
			default:
				s.columns = append(s.columns, column)
			}
		}
		return s, nil
	}
	s.columns = slices.Clone(t.columns)
	return s, nil
}

// preference returns the value of a Prefer item, and whether it is there.
func preference(r *http.Request, name string) (string, bool) {
	for _, line := range r.Header.Values("Prefer") {
		// A quoted value may hold commas, and no preference read here has one.
		quoted := false
		items := strings.FieldsFunc(line, func(c rune) bool {
			quoted = quoted != (c == '"')
			return c == ',' && !quoted
		})
		for _, item := range items {
			if key, value, _ := strings.Cut(strings.TrimSpace(item), "="); strings.EqualFold(key, name) {
				return strings.Trim(value, `"`), true
			}
		}
	}
	return "", false
}

// preferredSize is a valid page size preference of that name, or 0.
func preferredSize(r *http.Request, name string) int {
	value, _ := preference(r, name)
	n, err := strconv.Atoi(value)
	if err != nil {
		return 0
	}
	return max(n, 0)
}
