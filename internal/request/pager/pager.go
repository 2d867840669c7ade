// Package pager cuts the pages. A pager is given an ask and then each answer,
// and gives the next fetch, or the finished page and its link. Each is a type in
// a file of its own, listed in Kinds. None knows of sockets, or of how a dialect
// spells things.
package pager

import (
	"maps"
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/value"
)

// Pager makes one page.
type Pager interface {
	// Fetch returns what to ask of the upstream next.
	Fetch() Fetch
	// Take adds to the page what it can of that fetch's answer, and reports whether the page is done.
	Take(Answer, *Page) (done bool)
}

// Fetch is one request to the upstream, and what to expect of its answer.
type Fetch struct {
	dialect.Request
	Limit  int64 // the most rows that it may have
	Passed int64 // the rows before it, if it may start beyond the last
	Sieve  Sieve // if set, the answer is cut down to the rows that this keeps
}

// A Sieve picks a few rows out of many.
type Sieve interface {
	Row(at page.Span, sort []value.Value)
	Kept(*check.Findings) []page.Span
}

// Answer is what came of a fetch. It has been scanned and judged.
type Answer struct {
	*check.Rows
	Sent        int64  // the rows that came, before any sieve
	Next, Total string // the upstream's own, wherever the dialect has them
}

// Page is what a pager makes of its answers.
type Page struct {
	check.Findings
	Rows  int64  // how many of the answer's it delivers
	Next  string // the public link to the next page; "" at the end
	Bare  bool   // the body has a bare token where a link would be, which stays for the clients that know it
	Total string // the total to state, where the answer's own will not do
}

// Kind is one value of the paging setting.
type Kind struct {
	// Unfit says why a route cannot be paged this way and how to mend that, or returns "".
	Unfit func(*policy.Route) string
	// SortsHere says that pagegate sorts the rows, and not the upstream.
	SortsHere bool

	// instead returns another paging for a request that this one cannot serve, or "". It may be nil.
	instead func(*ask.Ask) policy.Paging
	// cursorIn is the parameter that holds pagegate's cursor.
	cursorIn dialect.Role
	// open completes the plan, and returns the pager that follows it.
	open func(*Plan) (Pager, *ask.Refusal)
}

// Kinds are the pagers that a route can choose.
var Kinds = map[policy.Paging]Kind{
	policy.ByUpstream: {Unfit: func(*policy.Route) string { return "" }, cursorIn: dialect.Carry, open: openUpstream},
	policy.ByOffset:   {Unfit: unfitForOffset, cursorIn: dialect.After, open: openOffset},
	policy.ByKeyset:   {Unfit: unfitForKeyset, cursorIn: dialect.After, open: openKeyset, instead: insteadOfKeyset},
	policy.InMemory:   {Unfit: unfitForMemory, cursorIn: dialect.After, open: openMemory, SortsHere: true},
}

// Names lists the keys of Kinds.
func Names() []policy.Paging { return slices.Sorted(maps.Keys(Kinds)) }

// Default returns the paging of a route that names none.
func Default(d *dialect.Dialect) policy.Paging {
	if d.Counts() || d.IsREST() && !d.Takes(dialect.Token) {
		return policy.ByOffset
	}
	return policy.ByUpstream
}

// Open fills in the plan of the page that is asked for, and returns the pager that follows it.
func Open(plan *Plan, a *ask.Ask, links *link.Mapper) (Pager, *ask.Refusal) {
	switch plan.reset(a, links); {
	case !a.IsPage():
		return &written{plan, a.Route.MaxSize}, nil
	case a.Query.Has(dialect.FetchXML):
		return openFetchXML(plan)
	}
	var fellBack bool
	if plan.Paging, fellBack = choose(a); fellBack {
		plan.Unchecked = []string{string(a.Route.Paging) + "-fallback"}
	}
	plan.Continues = a.Continues()
	return Kinds[plan.Paging].open(plan)
}

// choose returns who pages a request, which is not always who its route says.
func choose(a *ask.Ask) (_ policy.Paging, fellBack bool) {
	// A delta link comes only at the end of the upstream's own pages, and its tokens lead only to those.
	if a.Opaque() || a.Query.Value(dialect.Carry) != "" || a.Query.Value(dialect.Token) != "" {
		return policy.ByUpstream, false
	}
	if instead := Kinds[a.Route.Paging].instead; instead != nil {
		if other := instead(a); other != "" {
			return other, true
		}
	}
	return a.Route.Paging, false
}
