package pager

import (
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/dabtoken"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// target is where the upstream's next link leads.
type target struct {
	url, path string // public
	query     dialect.Query
	bare      bool // the upstream gave a value in place of a link
}

func (t target) with(q dialect.Query) target {
	url := link.Split(t.url)
	url.Query = q.String()
	t.url, t.query = url.String(), q
	return t
}

// targetOf reads the link in the answer to a request. It reports false at the end.
func targetOf(p *Plan, sent dialect.Request, a Answer) (_ target, linked bool) {
	if a.Next == "" || a.Ends {
		return target{}, false
	}
	if role := p.Dialect.BarePosition(a.Next); role != dialect.Other {
		// Some APIs end with an empty page that hands the same cursor back.
		return bareTarget(p, sent, role, a.Next), a.Len() > 0 || a.Next != sent.Query.Value(role)
	}
	url := p.Home(p.links.Next(a.Next))
	return target{url, p.links.Resolve(url), p.Dialect.Parse(link.Split(url).Query), false}, true
}

// bareTarget returns the request as it was sent, at another position.
func bareTarget(p *Plan, sent dialect.Request, role dialect.Role, position string) target {
	q := sent.Query.Without(dialect.Positions...).WithText(role, position).InURL()
	return target{p.links.To(p.Path, q.String()), p.Path, q, true}
}

// Home brings a link to another page back to the request's own path, if the
// upstream serves later pages elsewhere. Only there are they held to the route.
func (p *Plan) Home(url string) string {
	if p.Dialect.PagesAt == "" {
		return url
	}
	if rawQuery := link.Split(url).Query; p.Dialect.Parse(rawQuery).Has(dialect.Positions...) {
		return p.links.To(p.Path, rawQuery)
	}
	return url
}

// refuseLoop holds the link from one query to the trail of the pages so far.
func refuseLoop(p *Plan, from dialect.Query, to target, trail *cursor.Trail, page *Page) {
	trail.Visit(pageID(p.Path, from.InURL()), p.From.Pages+1)
	if trail.Has(pageID(to.path, to.query)) {
		page.Violate(policy.Loop, "the upstream's next link leads to a page that this walk has had; fix its links, or let pagegate page with paging: offset or keyset")
	}
}

// mend puts right what is known to be wrong in a link. All other bytes stay.
func (u *upstream) mend(to target, a Answer) target {
	p, q := u.plan, to.query
	switch token := q.Value(p.Dialect.TokenIn); {
	case to.bare || p.Opaque():
		return to
	case token == "" && q.Has(dialect.Skip, dialect.PageNo):
		q = withoutSkipping(q.Restoring(u.sent.Query), u.sent, a)
	case p.Dialect.OpenToken:
		q = u.withExactToken(q, a)
	case token != "" && a.Len() > 0:
		q = u.withinRun(q, token, a)
	}
	return to.with(q)
}

// withoutSkipping mends the link of a server that cuts its page to the preferred size, and links past its own.
func withoutSkipping(q dialect.Query, sent Fetch, a Answer) dialect.Query {
	preferred, _ := query.Int(header.ParsePrefer(sent.Header).PageSize)
	from, _ := query.Int(sent.Query.Value(dialect.Skip))
	to, _ := query.Int(q.Value(dialect.Skip))
	skipped := to - from - a.Count
	if !q.Dialect().OData || sent.Query.Has(dialect.Token) || a.Count != preferred || skipped <= 0 {
		return q
	}
	if left, ok := query.Int(q.Value(dialect.Top)); ok && sent.Query.Value(dialect.Top) != q.Value(dialect.Top) {
		q = q.WithNumber(dialect.Top, left+skipped)
	}
	return q.WithNumber(dialect.Skip, to-skipped)
}

// tokenIn returns Data API builder's token in a link, where a plus stands for itself.
func tokenIn(d *dialect.Dialect, url string) (dabtoken.Token, bool) {
	return dabtoken.Parse(query.UnescapePath(d.Parse(link.Split(url).Query).Get(d.TokenIn).RawValue()))
}

func mayBeRounded(f dabtoken.Field) bool { return value.Value(f.FieldValue).MayBeRounded() }

// withExactToken mends Data API builder's token. It leaves a plus unescaped,
// which it then reads as a space, and it writes numbers through a double.
func (u *upstream) withExactToken(q dialect.Query, a Answer) dialect.Query {
	role := u.plan.Dialect.TokenIn
	raw := q.Get(role).RawValue()
	token, ok := dabtoken.Parse(query.UnescapePath(raw))
	if !ok {
		return q
	}
	if a.Len() == 0 {
		token = nil // there is no row to take its values from
	}
	for i, f := range token {
		own := a.Cell(a.Len()-1, f.FieldName)
		if !mayBeRounded(f) && !own.MayBeRounded() { // a long number can round to a short one
			continue
		}
		if order, known := value.Compare(own, value.Value(f.FieldValue), ""); own.Absent() {
			u.at.Flags |= cursor.Lossy
		} else if known && order != 0 {
			token[i].FieldValue = []byte(own)
			raw = token.String()
		}
	}
	return q.With(role, strings.ReplaceAll(raw, "+", "%2B"))
}

// withinRun keeps a walk that has just crossed the nulls from going back over
// them, as ASP.NET's token does if it takes them to stand at the other end.
func (u *upstream) withinRun(q dialect.Query, token string, a Answer) dialect.Query {
	p, flags := u.plan, &u.at.Flags
	if crossed := flags.Has(cursor.SawNull|cursor.SawValue) && !flags.Has(cursor.OneRun); !crossed || !hasRuns(p) || !u.verifies() {
		return q
	}
	// Its token names the columns, as in "Rank-5,Id-7". Any other may be a position, which a filter would shift.
	if first := p.Order.Terms[0]; !canFilter(p, first) || !strings.HasPrefix(dialect.Fold(token), dialect.Fold(first.Column)+"-") {
		return q
	}
	if *flags |= cursor.OneRun; isNull(p, a.Rows, a.Len()-1) {
		*flags |= cursor.NullRun
	}
	return inRun(p, dialect.Request{Query: q}, *flags).Query
}

// carry returns the link with the cursor on it, if that will come back and be taken off again.
func carry(p *Plan, to target, next *cursor.Cursor, page *Page) string {
	to.query, _ = p.Body.Join(to.query)
	shown, refusal := ask.ParseOrder(to.query, p.Route)
	if refusal != nil || !p.links.LeadsToRoute(to.url, to.path) || to.query.Has(dialect.Carry) {
		page.Skip("foreign-link")
		return to.url
	}
	next.Route, next.Query = pathID(to.path), queryID(to.query, shown.Terms, p.Body)
	next.Keyless = p.Order.Keyless || !slices.Equal(p.Order.Key, p.Route.Key)
	if shown.Own == 0 {
		next.Order = p.Order.Terms
	} else if !slices.Equal(shown.Terms, p.Order.Terms[:min(shown.Own, len(p.Order.Terms))]) {
		next.Last = nil
	}
	url := link.Split(to.url)
	url.Query = strings.TrimPrefix(url.Query+"&", "&") + p.Dialect.Names[dialect.Carry] + "=" + p.Route.Cursors.Seal(next)
	return url.String()
}
