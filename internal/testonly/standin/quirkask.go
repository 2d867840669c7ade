package standin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
)

// quirkyAsk is a request as a Quirky service understands it.
type quirkyAsk struct {
	selection
	params      params
	offset, top int
	pageSize    int
	after       Row // the row that a token names
	counted     bool
}

func (q *Quirky) parse(r *http.Request) (ask quirkyAsk, err error) {
	ps, err := parseParams(r.URL.RawQuery)
	if err != nil {
		return ask, err
	}
	if q.quirks.Position == PageNumbers {
		ask, err = q.parseNumbered(ps)
	} else {
		ask, err = q.parseOData(r, ps)
	}
	if q.quirks.IgnoresOffset {
		ask.offset = 0
	}
	ask.params, ask.order = ps, q.realOrder(ask.order)
	return ask, err
}

func (q *Quirky) parseNumbered(ps params) (quirkyAsk, error) {
	size, sizeErr := q.size(ps, "size")
	page, pageErr := ps.natural("page", 1)
	order, orderErr := q.table.parseOrder(ps.get("sort"))
	if size == 0 || page == 0 {
		pageErr = errors.New("Invalid page.")
	}
	size = min(size, cmp.Or(q.quirks.Cap, 1<<31))
	return quirkyAsk{
		selection: selection{order: order, columns: q.table.columns},
		offset:    (page - 1) * size, top: unlimited, pageSize: size, counted: true,
	}, cmp.Or(ps.allow("size", "page", "sort"), sizeErr, pageErr, orderErr)
}

func (q *Quirky) parseOData(r *http.Request, ps params) (quirkyAsk, error) {
	unknownErr := ps.allow("$filter", "$orderby", "$select", "$top", "$skip", "$skiptoken", "$count")
	selected, selectionErr := q.misread(ps)
	top, topErr := q.size(ps, "$top")
	skip, skipErr := ps.natural("$skip", 0)
	counted, countErr := wantsCount(ps, "$count", "true", "false")
	ask := quirkyAsk{selection: selected, offset: skip, top: top, pageSize: cmp.Or(q.quirks.Cap, unlimited), counted: counted}
	if preferred := cmp.Or(preferredSize(r, "maxpagesize"), preferredSize(r, "odata.maxpagesize")); preferred > 0 && q.quirks.Links != NoLinks {
		ask.pageSize = min(ask.pageSize, preferred)
	}
	if ask.after = q.tokens[ps.get("$skiptoken")]; ask.after == nil && ps.has("$skiptoken") {
		return ask, errors.New("Invalid $skiptoken.")
	}
	return ask, cmp.Or(unknownErr, selectionErr, topErr, skipErr, countErr)
}

// size refuses what is above the limit. The message that names it is ASP.NET's.
func (q *Quirky) size(ps params, name string) (int, error) {
	size, err := ps.natural(name, unlimited)
	switch limit := q.quirks.Limit; {
	case limit == 0 || size <= limit || size == unlimited:
		return size, err
	case q.quirks.NamesLimit:
		return size, fmt.Errorf("The query specified in the URI is not valid. The limit of '%d' for Top query has been exceeded. "+
			"The value from the incoming request is '%d'.", limit, size)
	}
	return size, errors.New("The request is not valid.")
}

func (q *Quirky) realOrder(order []term) []term {
	switch last := len(order) - 1; {
	case q.quirks.Ignores == IgnoredOrder:
		order = nil
	case q.quirks.Ignores == IgnoredTiebreaker && last > 0 && slices.Contains(q.table.key, order[last].column):
		order = order[:last]
	}
	if q.seeks() { // a token needs an order without ties
		return q.table.withKey(order)
	}
	return order
}
