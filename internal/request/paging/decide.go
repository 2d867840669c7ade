// Package paging leads a read through the rooms:
//
//	ask -> ( fetch -> scan -> check )+ -> link
//
// It sends nothing itself. The proxy, a part of a batch, explain and audit each
// run a Read's fetches in their own way, and so share every pager and check.
package paging

import (
	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/policy"
)

// Decision is what the rules make of a request. Under observe it is only
// counted, and the request and its answer pass unchanged.
type Decision struct {
	Observed  bool
	Refusal   *ask.Refusal
	Rewrites  []ask.Rewrite
	Unchecked []string
	Read      *Read // nil if the request is refused, or is not a read
	Watch     *Read // under observe: judges the answer to the request as it came
}

// Settle returns the decision on a request that is not a read of a route. The refusal may be nil.
func Settle(m *policy.Match, refusal *ask.Refusal) Decision {
	return Decision{Observed: m.Observe, Refusal: refusal}
}

// Decide plans a read of a route. It is given a zero Read to fill in, which a
// server can keep from one request to the next.
func Decide(r *Read, req ask.Request, m *policy.Match, links *link.Mapper) Decision {
	if dialect.HasTooMany(req.Query) { // before anything is built of it, also under observe
		return Settle(m, ask.Refuse("invalid-query", "The query has more than %d parameters.", dialect.MaxParams))
	}
	refusal := ask.Read(&r.Plan.Ask, req, m)
	// A walk that holds one of pagegate's cursors is enforced to its end: the upstream cannot read it.
	d := Decision{Observed: m.Observe && (refusal != nil || !pager.InWalk(&r.Plan.Ask)), Refusal: refusal}
	if refusal == nil {
		r.pager, d.Refusal = pager.Open(&r.Plan, links)
	}
	if d.Refusal == nil {
		r.start(req, links)
		d.Read, d.Rewrites, d.Unchecked = r, r.Plan.Rewrites, r.Plan.Unchecked
	}
	if d.Observed {
		d.Watch = watch(req, m, links)
		d.Watch.Plan.Whole = d.Read != nil && r.Plan.Whole
	}
	return d
}

func watch(req ask.Request, m *policy.Match, links *link.Mapper) *Read {
	r := &Read{watching: true}
	r.pager = pager.AsWritten(&r.Plan, req, m, links)
	r.start(req, links)
	r.Once()
	if sized := r.Plan.Query.Has(dialect.First, dialect.Size, dialect.Top) || r.Plan.Prefer.HasPageSize; !sized || m.Route.SortsHere {
		r.fetch.Limit = policy.NoLimit // enforce would have asked for a page, and blocked nothing
	}
	return r
}
