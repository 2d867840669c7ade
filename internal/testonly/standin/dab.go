package standin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const (
	dabDefaultPageSize = 100
	dabMaxPageSize     = 100000
)

// DAB is a stand-in for a REST entity of Data API builder with its default
// page sizes. It appends the key to every order. Its $after cursor loses the
// rows around a null sort value, as the original's does.
func DAB(table *Table) http.Handler {
	refuse := func(message string) any {
		return object{"error": object{"code": "BadRequest", "message": message, "status": http.StatusBadRequest}}
	}
	return api{refuse: refuse, answer: dab{table}.answer}
}

type dab struct{ table *Table }

func (d dab) answer(r *http.Request, sent params, _ http.Header) (any, error) {
	ps := mergeRepeats(sent)
	for _, p := range ps {
		if !slices.Contains([]string{"$select", "$filter", "$orderby", "$first", "$after"}, p.name) {
			return nil, fmt.Errorf("Invalid Query Parameter: %s", p.name)
		}
	}
	size, sizeErr := dabPageSize(ps)
	asked, selectionErr := d.table.parseSelection(ps, literalV4)
	if err := cmp.Or(sizeErr, selectionErr); err != nil {
		return nil, err
	}
	order := d.table.withKey(asked.order)
	all := d.table.read(asked.where, order)
	if token := ps.get("$after"); token != "" {
		last, err := d.readToken(token, order)
		if err != nil {
			return nil, err
		}
		all = slices.DeleteFunc(all, func(row Row) bool { return !d.follows(row, last, order) })
	}

	rows, more := window(all, 0, size)
	body := object{"value": project(rows, asked.columns, plainJSON)}
	if more {
		body["nextLink"] = dabLink(r, ps, dabToken(rows[len(rows)-1], order))
	}
	return body, nil
}

// mergeRepeats does what .NET does: names that differ only in case are one
// parameter, under the first spelling, with the values joined by commas.
func mergeRepeats(ps params) params {
	var merged params
	for _, p := range ps {
		if i := slices.IndexFunc(merged, func(m param) bool { return strings.EqualFold(m.name, p.name) }); i >= 0 {
			merged[i].value += "," + p.value
		} else {
			merged = append(merged, p)
		}
	}
	return merged
}

func dabPageSize(ps params) (int, error) {
	first, ok := ps.find("$first")
	if !ok {
		return dabDefaultPageSize, nil
	}
	n, err := strconv.ParseInt(strings.TrimSpace(first.value), 10, 32)
	switch {
	case err != nil || n == 0 || n < -1:
		return 0, fmt.Errorf("Invalid number of items requested, $first must be -1 or an integer greater than 0. Actual value: %s", first.value)
	case n > dabMaxPageSize:
		return 0, fmt.Errorf("Invalid number of items requested, first argument must be either -1 or a positive number within the max page size limit of %d. Actual value: %d", dabMaxPageSize, n)
	case n == -1:
		return dabMaxPageSize, nil
	}
	return int(n), nil
}

// follows is the seek (a > x) OR (a = x AND b > y) ..., in which a null on
// either side satisfies nothing.
func (d dab) follows(row, last Row, order []term) bool {
	for _, by := range order {
		a, b := d.table.rank(row[by.column]), d.table.rank(last[by.column])
		if a == nil || b == nil {
			return false
		}
		if c := by.direct(compareRanks(a, b)); c != 0 {
			return c > 0
		}
	}
	return false
}

// dabLink encodes the parameters afresh, and puts the token last, unescaped.
// It believes forwarding headers from anyone.
func dabLink(r *http.Request, ps params, token string) string {
	var kept params
	for _, p := range ps.without("$after") {
		if p.value != "" {
			kept = append(kept, param{raw: p.name + "=" + url.QueryEscape(p.value)})
		}
	}
	scheme, host, _ := strings.Cut(origin(r), "://")
	base := cmp.Or(r.Header.Get("X-Forwarded-Proto"), scheme) + "://" + cmp.Or(r.Header.Get("X-Forwarded-Host"), host)
	return base + strings.TrimPrefix(kept.link(r, "$after="+token), origin(r))
}
