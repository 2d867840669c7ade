package pager

import (
	"net/http"
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/dabtoken"
)

// upstream lets the upstream cut the pages, and passes its links on.
type upstream struct {
	plan    *Plan
	at      cursor.Cursor
	request dialect.Request // for the upstream's next page, but for its size
	sent    Fetch
	size    int64
	next    *target

	unsorted bool   // the order was left to the upstream
	plain    *plain // the answer to the first request, if that is sent again with a page number
	aside    *aside // the probe that is under way
	promised int64  // the total that the walk is held to, once it has no link
	unkept   bool   // a link that promises a row has led to none
}

func upstreamProves(p *Plan) string {
	if p.Query.Has(dialect.FetchXML) {
		return "none, since the client pages by itself"
	}
	if hasRuns(p) && canFilter(p, p.Order.Terms[0]) {
		return "the upstream's links are held to its total, and at their end the rows beyond a null are asked for"
	}
	return "the upstream's links are held to its total"
}

func openUpstream(p *Plan) (_ Pager, refusal *ask.Refusal) {
	d := p.Dialect
	if p.Continues {
		p.base.Query = p.base.Query.Verbatim()
	}
	if p.Opaque() { // its rows may repeat a key, or be deletions that have none
		p.Order.Key = nil
	}
	// Data API builder sorts by the key unasked, and refuses to be asked by a role that may not read it.
	unsorted := d.OpenToken && len(p.Order.Terms) == 0 && !p.Continues && p.Route.Tiebreaker && !p.Order.None
	switch {
	case unsorted:
		p.Order = p.Order.Completed()
	case !p.Continues || p.Order.Own > 0:
		p.sortUpstream()
	case d.IsREST() && !p.Query.Has(dialect.Carry): // a client repeats its own request with a cursor, which is for the first page's order
		p.sortUpstream()
		p.Order.Terms = nil
	default: // the order is in the upstream's token
		p.Order.Terms = nil
		p.base = p.base.Sorted(nil, 0)
	}
	if refusal = resumeUpstream(p); refusal != nil {
		return nil, refusal
	}
	switch {
	case p.Query.Has(dialect.Skip) && !d.Takes(dialect.Skip):
		return nil, ask.Refuse("invalid-offset", "This route's upstream takes no offset. Follow the links.")
	case p.Query.Has(dialect.PageNo) && p.From.Size > 0 && p.Size != p.From.Size:
		return nil, badCursor("its page number counts pages of another size")
	case lacksPageNumber(p) && (d.FirstPageStated || !d.Links()):
		p.base = p.base.OnPage(0)
	}
	if p.base.Query = p.base.Query.Respelled(dialect.Skip, dialect.PageNo, d.TokenIn); d.TokenIn != dialect.After {
		p.base = p.base.Without(dialect.After) // an empty one
	}
	if !p.Continues && !unsorted && watchesValues(p) {
		p.widenSelect()
		p.From.Hidden = p.hidden
	}
	return &upstream{plan: p, at: p.From, request: p.base, unsorted: unsorted}, nil
}

// watchesValues reports whether the sort values must be seen, to know of the upstream's cursor what it loses.
func watchesValues(p *Plan) bool {
	return p.Route.Verify && p.Top > p.Size && (hasRuns(p) || p.Dialect.OpenToken) && canSelectOrder(p)
}

func resumeUpstream(p *Plan) (refusal *ask.Refusal) {
	if p.Dialect.TokenIn != dialect.After && p.Query.Value(dialect.After) != "" {
		return badCursor("this walk follows the upstream's own links, which have no $after")
	}
	// The cursor is bound to what the link shows of the order, and holds the rest.
	if refusal = p.resume(dialect.Carry, p.Order.Terms[:p.Order.Own]); refusal != nil {
		return refusal
	}
	if len(p.Order.Terms) == 0 {
		p.Order.Terms = p.From.Order
	}
	p.Order.Keyless = p.Order.Keyless || p.From.Keyless
	if p.From.Keyless && !p.Query.Has(dialect.Select, dialect.Apply) {
		p.Order.Key = nil // the link does not say why, and the rows may be groups or changes
	}
	if refusal = p.measure(); refusal != nil {
		return refusal
	}
	// In the upstream's own link $top is the upstream's business: what is left, or just a page size.
	if !p.Continues || p.Dialect.PreferCancelsTop {
		p.left = min(p.left, p.Top)
	}
	if !p.Continues {
		p.startWalk()
	}
	return ask.AllowOffset(p.offset, p.Route)
}

func (u *upstream) Fetch(most int64) Fetch {
	p, d := u.plan, u.plan.Dialect
	if u.aside != nil {
		return u.aside.fetch(u.sent, most)
	}
	u.size = min(p.Size, most)
	f := Fetch{Request: u.request.Paged(u.size), Limit: u.size}
	// Where the preference cancels $top, the token counts pages, so the size stays the same to the end.
	keepsSize := d.PreferCancelsTop && (p.Continues || p.Opaque())
	switch onePage := p.Top <= p.Size; {
	case d.Prefers && onePage && !keepsSize:
		f.Limit = max(p.Top, 1) // to many servers 0 means all
		if f.Request = u.request.Top(f.Limit); p.Prefer.HasPageSize && !d.PreferCancelsTop {
			f.Request = f.Preferring(u.size)
		}
	case d.Prefers && !d.PreferCancelsTop, d.SizeBy != dialect.Other && !d.Takes(d.SizeBy):
		if !p.Sized { // an upstream that may not hear of pagegate's size is held to the maximum
			f.Limit = p.Route.MaxSize
		}
	case !d.Prefers:
		if f.Size = u.size; p.Prefer.HasPageSize {
			f.Request = f.Preferring(u.size)
		}
	}
	f.Follows, u.sent = &u.at, f
	return f
}

func (u *upstream) Take(a Answer, page *Page) Step {
	if aside := u.aside; aside != nil {
		u.aside = nil
		return aside.take(a, page)
	}
	switch {
	case u.plain != nil:
		a = u.chooseFirst(a, page)
	case u.needsPageNumber(a):
		return u.numberFirst(a, page)
	}
	switch {
	case a.Failure != 0:
		return Failed
	case u.mustAskAgain(a):
		page.Violations, page.Unchecked = nil, nil
		return More
	case a.Count > u.sent.Limit && u.sent.Limit < u.plan.Route.MaxSize:
		if page.Refusal = refuseSize(u.plan, a.Count); page.Refusal != nil {
			return Done
		}
	}
	u.deliver(a, page)
	to, linked := targetOf(u.plan, u.sent.Request, a)
	switch {
	case page.Rows >= u.plan.left:
		return Done
	case !linked && !a.Ends && (a.More || !u.plan.Dialect.Links()):
		return u.countOn(a, page)
	case !linked:
		u.refuseRepeat(a, page)
		return u.ending(a, page)
	}
	to = u.mend(to, a)
	refuseLoop(u.plan, u.request.Query, to, &u.at.Trail, page)
	return u.goTo(to, page)
}

// mustAskAgain changes the first request, if its answer shows that Data API builder needs to be told more.
func (u *upstream) mustAskAgain(a Answer) bool {
	p := u.plan
	if !u.unsorted {
		return false
	}
	token, _ := tokenIn(p.Dialect, a.Next)
	otherKey := a.Disorder > 0 || token != nil && !slices.EqualFunc(token, p.Order.Key, func(f dabtoken.Field, column string) bool { return f.FieldName == column })
	switch missing := unselected(p); {
	case otherKey: // the route's key is not the table's own
		u.request, u.unsorted = u.request.Sorted(p.Order.Terms, 0), false
	case missing != nil && u.at.Hidden == nil && slices.ContainsFunc(token, mayBeRounded) && canWiden(&p.Ask, p.Order.Terms):
		u.request, u.at.Hidden = u.request.Selecting(missing), missing
	default:
		return false
	}
	return true
}

// refuseSize returns the refusal for a size that the upstream has not kept to, where that is no fault of its.
func refuseSize(p *Plan, rows int64) *ask.Refusal {
	switch d := p.Dialect; {
	case rows > p.Route.MaxSize || p.Route.Reported.Has(policy.Oversize):
	case d.IsREST() && !d.Takes(dialect.Size):
		return ask.Refuse("invalid-size", "This API chooses its own page size, and has sent %d rows where %d were asked for. Leave the size out, and follow the links.", rows, p.Size)
	case p.Snapshot() && p.Route.Paging != p.Paging:
		return &ask.Refusal{Status: http.StatusPreconditionFailed, Reason: "no-snapshot",
			Message: "A snapshot can only be paged by the service's own links, and it gives none at this size. Leave out the Isolation header."}
	}
	return nil
}

func (u *upstream) deliver(a Answer, page *Page) {
	p, at, before := u.plan, &u.at, page.Rows
	q := u.request.Query
	byPosition := q.Has(dialect.Skip, dialect.PageNo) && q.Value(p.Dialect.TokenIn) == ""
	from := u.echoed(a)
	if from == 0 {
		judgeOverlap(p, a, byPosition, page)
	}
	if byPosition && a.Len() > 0 && !at.Flags.Has(cursor.OneRun) {
		judgeTotal(a, at.Count, page)
	}
	end := from + int(min(int64(a.Len()-from), p.left))
	if at.Flags.Has(cursor.OneRun) && hasRuns(p) {
		end = page.addWhere(a.Rows, from, a.Len(), p.left, func(i int) bool { return isNull(p, a.Rows, i) == at.Flags.Has(cursor.NullRun) })
	} else {
		page.add(a.Rows, from, end)
	}
	remember(at, a.Rows, from, end)
	at.Seen, at.Flags = at.Seen+page.Rows-before, at.Flags|runsOf(p, a.Rows, from, end)
	if _, known := dialect.ParseTotal(a.Total); known && at.Flags.Has(cursor.OneRun) {
		page.Total = at.Count // its own is of one run alone
	} else if known && !p.Continues && at.Count == "" {
		at.Count = a.Total
	}
	u.unsorted = false
}

// goTo links on. A read of the whole collection follows the link itself.
func (u *upstream) goTo(to target, page *Page) Step {
	if u.next = &to; !u.plan.Whole || to.path != u.plan.Path || page.Rows >= u.plan.Size {
		return Done
	}
	u.request.Query, _ = u.plan.Body.Join(to.query.Verbatim())
	return More
}

func (u *upstream) Finish(_ int64, page *Page) {
	if u.plain != nil { // there was no fetch left to ask
		u.Take(Answer{Failure: http.StatusBadGateway}, page)
	}
	if u.aside != nil {
		u.aside.unasked(page)
	}
	if page.Hidden = u.at.Hidden; u.next != nil {
		turn(&u.at, u.plan, page)
		u.at.Size, u.at.Last = u.size, brief(u.at.Last)
		page.Next, page.Bare = carry(u.plan, *u.next, &u.at, page), u.next.bare
	}
}
