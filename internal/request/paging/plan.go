// Package paging turns a request into a plan, and the upstream's answer into a
// verdict. Both are pure functions that know nothing of sockets, so the proxy,
// the parts of a batch, explain and audit all share them.
package paging

import (
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// Request is what planning needs to know of a read.
type Request struct {
	Path, Query string // as they came
	Header      header.Fields
}

// Plan says what to ask the upstream, and what to expect of its answer.
type Plan struct {
	Request   // as it goes upstream
	Route     *policy.Route
	Paging    policy.Paging // who pages this request, which is not always who the route says
	Limit     int64         // the most rows that the answer may have
	Rewrites  []Rewrite
	Unchecked []string // reasons, as the metric labels them

	match       policy.Match
	asked, sent params
	prefer      header.Prefer
	order       order
	from        cursor.Cursor // the zero Cursor on a walk's first page
	continuing  bool          // it has a cursor, pagegate's or the upstream's
	asWritten   bool          // nothing was changed, and no cursor is added
	observed    bool          // nor is the answer

	size   int64 // rows in a page of this walk
	sized  bool  // the client chose that size
	top    int64 // this request's $top, or none
	left   int64 // rows that remain of the walk's total, or none
	offset int64

	widened  []string // columns that were added to $select and must go again
	expanded []string

	// room holds the lists of an ordinary request, so that they are not allocated one by one.
	room struct {
		asked, sent [6]param
		rewrites    [2]Rewrite
	}
}

const none = -1

// A pager is one way of cutting pages.
type pager struct {
	// ask edits the upstream request.
	ask func(*Plan) *Refusal
	// advance moves the cursor past a page and returns the link to the next, or "" at the end.
	advance func(*checker, *cursor.Cursor) string
}

func pagerOf(paging policy.Paging) pager {
	switch paging {
	case policy.ByOffset:
		return pager{(*Plan).askOffset, (*checker).advanceOffset}
	case policy.ByKeyset:
		return pager{(*Plan).askKeyset, (*checker).advanceKeyset}
	case policy.InMemory:
		return pager{(*Plan).askEverything, (*checker).advanceMemory}
	}
	return pager{(*Plan).askUpstream, (*checker).advanceUpstream}
}

// New plans a read of a route's collection or of one of its members.
func New(req Request, m policy.Match) (*Plan, *Refusal) {
	p := new(Plan)
	return p, p.build(req, m)
}

func (p *Plan) build(req Request, m policy.Match) *Refusal {
	if m.Target == policy.Collection {
		req.Header = header.WithoutAsync(req.Header)
	}
	p.start(req, m)
	if m.Target == policy.Member {
		p.asWritten = true
		return p.readExpand()
	}
	steps := pageSteps
	if p.asked.has(policy.FetchXML) {
		steps = fetchSteps
	}
	for _, step := range steps {
		if refusal := step(p); refusal != nil {
			return refusal
		}
	}
	p.sent.drop(policy.Carry)
	p.Query = p.sent.String()
	return nil
}

var pageSteps = []func(*Plan) *Refusal{
	(*Plan).readParams,
	(*Plan).readExpand,
	(*Plan).readOrder,
	(*Plan).choosePager,
	(*Plan).resume,
	(*Plan).readSize,
	(*Plan).readOffset,
	(*Plan).ask,
}

func (p *Plan) start(req Request, m policy.Match) {
	p.Request, p.Route, p.Paging, p.Limit = req, m.Route, policy.ByUpstream, m.Route.MaxSize
	p.match, p.prefer, p.top, p.left = m, header.ParsePrefer(req.Header), none, none
	p.asked = parseInto(p.room.asked[:0], req.Query, m.Route.Dialect)
	p.sent, p.Rewrites = p.asked.copyInto(p.room.sent[:0]), p.room.rewrites[:0]
}

// asWritten plans to forward a read unchanged, and to hold the answer to what
// the client itself asked of the upstream. It serves mode: observe, and a guess
// at a collection that the upstream would not page.
func asWritten(req Request, m policy.Match) *Plan {
	p := new(Plan)
	p.start(req, m)
	p.asWritten = true
	d := p.Route.Dialect
	_ = p.readExpand() // the inner sizes are not this plan's to refuse
	if o, refusal := parseOrder(p.asked, p.Route); refusal == nil {
		p.order = o
		if d.IsREST() && p.asked.has(policy.OrderBy) || p.Route.Paging == policy.InMemory {
			p.order.terms = nil // the upstream will not heed them
		}
	}
	if p.opaque() || p.asked.has(policy.FetchXML) {
		p.order = order{}
	}
	p.order.keyless = p.order.keyless || m.Keyless
	if n, ok := query.Int(p.asked.value(d.SizeBy)); ok && n > 0 && d.SizeBy != policy.Other {
		p.Limit = n
	}
	return p
}

// Fallback returns the plan to try if the upstream answers this one with a 400,
// or nil. What a wildcard took for a collection may be a singleton, a function
// or a stored procedure, or may lack the key, and refuse what was added.
func (p *Plan) Fallback(req Request) *Plan {
	if !p.match.Guessed || p.asWritten || p.Query == req.Query || p.asked.any(pagingRoles...) ||
		p.top > p.Route.MaxSize || !p.Route.Dialect.OData && p.asked.any(policy.Top, policy.Skip) {
		return nil
	}
	return asWritten(req, p.match)
}

var pagingRoles = []policy.Role{
	policy.First, policy.After, policy.Carry, policy.OrderBy, policy.Token,
	policy.Filter, policy.Apply, policy.FetchXML, policy.Size, policy.PageNo, policy.Sort,
}

// IsPage reports whether the answer should be a page.
func (p *Plan) IsPage() bool { return p.match.Target == policy.Collection }

// NeedsCheck reports whether the answer must be seen before the client gets it.
func (p *Plan) NeedsCheck() bool { return p.IsPage() || p.expanded != nil }

// Observed reports whether the answer is only looked at.
func (p *Plan) Observed() bool { return p.observed }

// Guessed reports whether the answer may turn out to be something else.
func (p *Plan) Guessed() bool { return p.match.Guessed }

// Number is the page's place in its walk, counted from 1.
func (p *Plan) Number() int64 { return p.from.Pages + 1 }

// Starts reports whether this is a walk's first page.
func (p *Plan) Starts() bool { return !p.continuing }

// opaque reports whether the rows come of a query that pagegate cannot see into.
func (p *Plan) opaque() bool {
	return p.prefer.TrackChanges && p.Route.Dialect.OData || p.asked.any(policy.Delta, policy.SQL, policy.Saved)
}

func (p *Plan) choosePager() *Refusal {
	d := p.Route.Dialect
	p.Paging = p.Route.Paging
	switch {
	case p.opaque(), p.asked.raw(policy.Carry) != "", p.asked.value(policy.Token) != "":
		// A delta link comes only at the end of the upstream's own pages, and its tokens lead only to those.
		p.Paging = policy.ByUpstream
	case p.Paging == policy.ByKeyset && !p.suitsKeyset():
		p.Unchecked = append(p.Unchecked, "keyset-fallback")
		if p.Paging = policy.ByOffset; d.Names[policy.Skip] == "" {
			p.Paging = policy.ByUpstream
		}
	}
	p.continuing = p.asked.raw(policy.After) != "" || p.asked.raw(policy.Token) != "" || p.asked.raw(policy.Carry) != "" || p.asked.has(policy.Delta)
	p.sent.keepBytes = p.continuing && p.Paging == policy.ByUpstream
	return p.completeOrder()
}

func (p *Plan) ask() *Refusal {
	if p.Route.Dialect.SizeBy != policy.First {
		p.sent.drop(policy.First)
	}
	if p.prefer.HasPageSize {
		p.preferSize(p.size)
	}
	if p.Paging != policy.ByUpstream {
		p.sent.drop(policy.After)
	}
	if p.Route.Dialect.Names[policy.Top] == "" {
		p.sent.drop(policy.Top)
	}
	return pagerOf(p.Paging).ask(p)
}

// askFor has the upstream send at most n rows.
func (p *Plan) askFor(n int64) {
	d := p.Route.Dialect
	if n == 0 && d.SizeBy != policy.Top {
		n = 1 // to many APIs a size of 0 means all; the row is cut off again
	}
	if p.Limit = n; p.prefer.HasPageSize && n > 0 {
		p.preferSize(n)
	}
	switch {
	case d.SizeBy == policy.Other:
		p.sent.drop(policy.Top)
		p.preferSize(n)
	case d.Names[d.SizeBy] != "":
		p.sent.setNumber(d.SizeBy, n)
	}
}

func (p *Plan) preferSize(n int64) { p.Header = p.prefer.WithPageSize(p.Header, n) }

// want is the number of rows that this page may deliver.
func (p *Plan) want() int64 {
	if p.left == none {
		return p.size
	}
	return min(p.size, p.left)
}
