package standin

import (
	"cmp"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	dabDefaultPageSize = 100
	dabMaxPageSize     = 100000
)

// DABOptions is what differs from one entity of Data API builder to the next.
type DABOptions struct {
	// MaxPageSize is the greatest $first. It is 100,000 when unset.
	MaxPageSize int
	// HiddenKey serves a role that may not read the key. Rows lack it, and any
	// order, or a query that names it, gets 403.
	HiddenKey bool
	// Doubles are the decimal columns that the database holds as floats. Their
	// literals are exact when bare, and refused with an M.
	Doubles []string
}

// DAB is DABWith the default options.
func DAB(table *Table) http.Handler { return DABWith(table, DABOptions{}) }

// DABWith is a stand-in for a REST entity of Data API builder. It appends the
// key to every order. Like the original's, its $after cursor never crosses
// between null and a value, rounds large numbers, and may hold an unescaped +.
// Its filters round bare decimals, drop a time's fraction, and fail on a date.
func DABWith(table *Table, options DABOptions) http.Handler {
	options.MaxPageSize = cmp.Or(options.MaxPageSize, dabMaxPageSize)
	refuse := func(message string) any { return dabError(http.StatusBadRequest, "BadRequest", message) }
	return api{refuse: refuse, answer: dab{options, table}.answer}
}

func dabError(status int, code, message string) object {
	return object{"error": object{"code": code, "message": message, "status": status}}
}

func dabBreakdown(status int, code, message string) breakdown {
	return func(w http.ResponseWriter) { send(w, status, dabError(status, code, message)) }
}

type dab struct {
	DABOptions
	table *Table
}

func (d dab) answer(r *http.Request, sent params, _ http.Header) (any, error) {
	ps := mergeRepeats(sent)
	for _, p := range ps {
		if !slices.Contains([]string{"$select", "$filter", "$orderby", "$first", "$after"}, p.name) {
			return nil, fmt.Errorf("Invalid Query Parameter: %s", p.name)
		}
	}
	size, sizeErr := d.pageSize(ps)
	asked, selectionErr := d.selection(ps)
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
	body := object{"value": project(rows, asked.columns, dabJSON)}
	if more {
		body["nextLink"] = dabLink(r, ps, dabToken(path.Base(r.URL.Path), rows[len(rows)-1], order))
	}
	return body, nil
}

func dabJSON(value any) any {
	if at, ok := value.(time.Time); ok {
		return at.UTC().Format("2006-01-02T15:04:05.9999999-07:00")
	}
	return plainJSON(value)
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

func (d dab) pageSize(ps params) (int, error) {
	first, ok := ps.find("$first")
	if !ok {
		return min(dabDefaultPageSize, d.MaxPageSize), nil
	}
	n, err := strconv.ParseInt(strings.TrimSpace(first.value), 10, 32)
	switch {
	case err != nil || n == 0 || n < -1:
		return 0, fmt.Errorf("Invalid number of items requested, $first must be -1 or an integer greater than 0. Actual value: %s", first.value)
	case n > int64(d.MaxPageSize):
		return 0, fmt.Errorf("Invalid number of items requested, first argument must be either -1 or a positive number within the max page size limit of %d. Actual value: %d", d.MaxPageSize, n)
	case n == -1:
		return d.MaxPageSize, nil
	}
	return int(n), nil
}

// follows is the seek (a > x) OR (a = x AND b > y) ..., in which a null
// equals a null, but is neither before nor after a value.
func (d dab) follows(row, last Row, order []term) bool {
	for _, by := range order {
		a, b := d.table.rank(row[by.column]), d.table.rank(last[by.column])
		if (a == nil) != (b == nil) {
			return false
		}
		if c := by.direct(d.table.compareNullable(a, b)); c != 0 {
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
			kept = append(kept, param{raw: p.name + "=" + strings.ReplaceAll(escape(p.value), "%2C", ",")})
		}
	}
	scheme, host, _ := strings.Cut(origin(r), "://")
	base := cmp.Or(r.Header.Get("X-Forwarded-Proto"), scheme) + "://" + cmp.Or(r.Header.Get("X-Forwarded-Host"), host)
	return base + strings.TrimPrefix(kept.link(r, "$after="+token), origin(r))
}
