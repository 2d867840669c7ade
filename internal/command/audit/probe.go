package audit

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
)

// probeSortTerms tells an API that refuses the key in an order from one that refuses so many terms.
func (a *auditor) probeSortTerms(ctx context.Context) {
	tied := a.report.Tiebreaker
	if tied == nil || tied.Pages > 0 || statusOf(tied.err) != http.StatusBadRequest {
		return
	}
	a.Progress("trying shorter orders")
	for n := len(a.order.Terms) - 1; n > 0; n-- {
		shorter := ask.Order{Terms: a.order.Terms[:n], Key: a.order.Key}.Completed()
		q := dialect.Request{Query: a.query}.Unsorted().Sorted(shorter.Terms, 0).Query
		if _, err := a.read(ctx, a.request(q, a.sizeBy, "1")); err == nil {
			a.report.MaxSortTerms = n
			a.note("The API takes the key after %d sort terms, but not after this URL's %d. With max-sort-terms: %[1]d, a client that sends more is told so.", n, len(a.order.Terms))
			return
		}
	}
}

// probeTotal asks an OData service to count. One that cannot is no worse for it.
func (a *auditor) probeTotal(ctx context.Context) {
	yes, counts := map[string]string{"$count": "true", "$inlinecount": "allpages"}[a.dialect.Names[dialect.Count]]
	if !counts || a.report.Total != nil {
		return
	}
	a.Progress("asking for the total")
	if p, err := a.read(ctx, a.request(a.query.WithText(dialect.Count, yes), a.sizeBy, "1")); err == nil {
		a.report.Total = p.total
	}
}

// probeSizes sends the sizes that pagegate would refuse or translate.
func (a *auditor) probeSizes(ctx context.Context) {
	if !a.sized() {
		return
	}
	large := a.route.MaxSize + 1
	for _, size := range []string{"0", "-1", "abc", strconv.FormatInt(large, 10)} {
		a.Progress("trying the page size " + size)
		p, err := a.read(ctx, a.request(a.position(0, 0), a.sizeBy, size))
		found := SizeAnswer{Size: size, Status: statusOf(err)}
		switch {
		case found.Status/100 == 4:
			found.Answer = fmt.Sprintf("refused with %d", found.Status)
		case found.Status != 0:
			found.Answer = fmt.Sprintf("failed with %d", found.Status)
		case errors.Is(err, errTooLarge):
			found.Status, found.Answer = 200, err.Error()
		case err != nil:
			found.Answer = err.Error()
		default:
			found.Status, found.Rows, found.Answer = 200, len(p.rows), fmt.Sprintf("%d rows", len(p.rows))
			if p.next != "" {
				found.Answer += " and a link"
			}
			if size == strconv.FormatInt(large, 10) {
				a.learn(p)
				a.findCap(p, large)
			}
		}
		a.report.Sizes = append(a.report.Sizes, found)
	}
}

// findCap looks for a cap above the page size, which no walk has met.
func (a *auditor) findCap(p *answer, asked int64) {
	rows := len(p.rows)
	if rows == 0 || int64(rows) >= asked || p.next != "" || rows >= a.rowCount() {
		return
	}
	if a.report.Cap = rows; p.total == nil { // a total beside the rows gives the cap away
		a.report.SilentCap = true
	}
}

// probeNulls asks for rows that are known to hold a null. A keyset walk over a
// nullable column rests on that filter.
func (a *auditor) probeNulls(ctx context.Context) {
	name := a.nullIn
	sorted := a.sortColumns()
	if i := slices.IndexFunc(sorted, func(name string) bool { return a.column(name).hasNull }); i >= 0 {
		name = sorted[i]
	}
	if a.report.EqNull = Untested; name == "" || a.dialect.Spell == nil {
		return
	}
	a.Progress("trying eq null")
	a.report.NullColumn = name
	filter := a.spell(name) + " eq null"
	if own := a.query.Value(dialect.Filter); own != "" {
		filter = "(" + own + ") and " + filter
	}
	// Several rows, so that a filter that is ignored is unlikely to pass.
	p, err := a.read(ctx, a.request(a.query.WithText(dialect.Filter, filter), a.sizeBy, strconv.FormatInt(a.route.DefaultSize, 10)), name)
	isSet := func(r row) bool { v := p.cell(r, name); return !v.IsNull() && !v.Absent() }
	switch {
	case statusOf(err) != 0:
		a.report.EqNull = Refused
	case err != nil:
	case len(p.rows) == 0 || slices.ContainsFunc(p.rows, isSet):
		a.report.EqNull = Broken
	default:
		a.report.EqNull = Works
		if p, err = a.read(ctx, a.request(a.query.WithText(dialect.OrderBy, a.spell(name)), a.sizeBy, "1"), name); err == nil && len(p.rows) > 0 {
			if a.report.Nulls = policy.NullsFirst; isSet(p.rows[0]) {
				a.report.Nulls = policy.NullsLast
			}
		}
	}
}
