package standin

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
)

func (q *Quirky) seeks() bool {
	return q.quirks.Position == Tokens || q.quirks.Position == NullBlindTokens
}

// seek returns the rows that a request can reach, and where its page starts among them.
func (q *Quirky) seek(all []Row, ask quirkyAsk) (reachable []Row, start int) {
	if ask.after == nil {
		return all, ask.offset
	}
	if first := ask.order[0].column; q.quirks.Position == NullBlindTokens {
		all = slices.DeleteFunc(slices.Clone(all), func(row Row) bool { return (row[first] == nil) != (ask.after[first] == nil) })
	}
	for start < len(all) && q.compare(all[start], ask.after, ask.order) <= 0 {
		start++
	}
	return all, start + ask.offset
}

// link leads past a page that began at start and held these rows, hidden ones included.
func (q *Quirky) link(r *http.Request, ask quirkyAsk, start int, rows []Row) string {
	if q.quirks.Position == PageNumbers {
		return ask.params.without("page").link(r, fmt.Sprint("page=", start/ask.pageSize+2))
	}
	var added []string
	if ask.top != unlimited && ask.top > len(rows) {
		added = append(added, fmt.Sprint("$top=", ask.top-len(rows)))
	}
	if q.seeks() && len(rows) > 0 {
		last := rows[len(rows)-1]
		token := fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, last)))
		q.tokens[token] = last
		added = append(added, "$skiptoken="+token)
	} else {
		// An endless link moves on from an empty page too.
		added = append(added, fmt.Sprint("$skip=", start+max(len(rows), 1)))
	}
	return ask.params.without("$top", "$skip", "$skiptoken").link(r, added...)
}
