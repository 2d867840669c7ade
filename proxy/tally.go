package proxy

import (
	"errors"
	"time"

	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/request/upstream"
	"pagegate/internal/status"
	"pagegate/metrics"
)

// tally counts, logs and shows what happens on one route. Logs get only kinds
// and fixed texts, never a header, a query value or row data.
type tally struct {
	name    string
	metrics *metrics.Route
	server  *Server
}

func (s *Server) newTally(name string) *tally { return &tally{name, s.metrics.Route(name), s} }

func (s *snapshot) tallyOf(route *policy.Route) *tally {
	if route == nil {
		return s.unmatched()
	}
	return s.tallies[route]()
}

func (t *tally) decision(d paging.Decision, now time.Time) {
	if d.Refusal != nil {
		t.refusal(d.Refusal, d.Observed, now)
		return
	}
	t.rewrites(d.Intent.Rewrites, d.Observed, now)
	for _, reason := range d.Intent.Unchecked {
		t.metrics.Unchecked(reason)
	}
}

func (t *tally) rewrites(rewrites []paging.Rewrite, observed bool, now time.Time) {
	for i := range rewrites {
		r := &rewrites[i]
		t.metrics.Rewrite(string(r.Kind))
		t.server.board.Record(status.Event{Route: t.name, Class: status.Rewrite, Kind: string(r.Kind), At: now, Observed: observed}, r.String)
	}
}

func (t *tally) refusal(r *paging.Refusal, observed bool, now time.Time) {
	t.metrics.Rejection(r.Reason)
	event := status.Event{Route: t.name, Class: status.Refusal, Kind: r.Reason, At: now, Blocks: true, Observed: observed}
	t.server.board.Record(event, func() string { return r.Message })
}

func (t *tally) verdict(plan *paging.Plan, v *paging.Verdict, c *call) {
	observed := plan.Observed()
	for _, reason := range v.Unchecked {
		t.metrics.Unchecked(reason)
	}
	for _, violation := range v.Violations {
		kind := violation.Kind.String()
		t.metrics.Violation(kind)
		event := status.Event{Route: t.name, Class: status.Violation, Kind: kind, At: c.start, Blocks: violation.Blocks, Observed: observed}
		t.server.board.Record(event, func() string { return violation.Detail })
		t.server.log.Warn("violation", "route", t.name, "kind", kind, "blocked", violation.Blocks && !observed, "request_id", c.id)
	}
	if v.IsPage && (observed || v.Blocked() == nil) {
		t.metrics.Page(v.Rows, len(v.Body), plan.Number(), plan.Starts(), v.Last)
	}
}

func (t *tally) upstreamError(err error, c *call) {
	var failure *upstream.Error
	if errors.As(err, &failure) {
		t.metrics.UpstreamError(string(failure.Fault))
		t.server.log.Warn("upstream error", "route", t.name, "upstream", c.match.Upstream.Name, "error", failure.Error(), "request_id", c.id)
	}
}
