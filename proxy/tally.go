package proxy

import (
	"cmp"
	"errors"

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

// record shows an event on the status page. The first that blocks a request is its reason in the access log.
func (t *tally) record(c *call, e status.Event, text func() string) {
	if e.Blocks {
		c.record.reason = cmp.Or(c.record.reason, e.Kind)
	}
	e.Route, e.At, e.Client = t.name, c.start, c.caller.Label()
	t.server.board.Record(e, text)
}

func (t *tally) decision(d paging.Decision, c *call) {
	if r := d.Refusal; r != nil {
		t.metrics.Rejection(r.Reason)
		t.metrics.ClientRejection(c.caller.Name, r.Reason, string(policy.ModeOf(d.Observed)))
		t.record(c, status.Event{Class: status.Refusal, Kind: r.Reason, Blocks: true, Observed: d.Observed}, func() string { return r.Message })
		return
	}
	for i := range d.Rewrites {
		r := &d.Rewrites[i]
		t.metrics.Rewrite(string(r.Kind))
		t.record(c, status.Event{Class: status.Rewrite, Kind: string(r.Kind), Observed: d.Observed}, r.String)
	}
	for _, reason := range d.Unchecked {
		t.metrics.Unchecked(reason)
	}
}

func (t *tally) verdict(v *paging.Verdict, c *call) {
	if c.spend(v); v.Refusal != nil {
		t.decision(paging.Decision{Refusal: v.Refusal, Observed: v.Observed}, c)
	}
	if v.Keep != "" {
		t.metrics.Keep(v.Keep)
	}
	if v.Seam != 0 {
		t.metrics.Seam(v.Seam.String())
	}
	for _, reason := range v.Unchecked {
		t.metrics.Unchecked(reason)
	}
	for _, violation := range v.Violations {
		kind := violation.Kind.String()
		t.metrics.Violation(kind)
		t.record(c, status.Event{Class: status.Violation, Kind: kind, Blocks: violation.Blocks, Observed: v.Observed}, func() string { return violation.Detail })
		t.server.log.Warn("violation", "route", t.name, "kind", kind, "blocked", violation.Blocks && !v.Observed, "request_id", c.id)
	}
	if v.Delivered() {
		t.page(v, c)
	}
}

func (t *tally) page(v *paging.Verdict, c *call) {
	if v.InWalk {
		t.metrics.Page(int(v.Rows), len(v.Body), v.Number, v.First, v.Next == "" && !v.Has(policy.Incomplete))
	} else {
		t.metrics.LonePage(int(v.Rows), len(v.Body))
	}
	if v.Window.Counts {
		t.metrics.Offset(v.Window.Offset)
	}
	t.metrics.ClientRows(c.caller.Name, v.Rows)
	t.server.board.Delivered(c.caller.Label(), v.Rows, v.Window.Offset+v.Rows)
	c.record.rows, c.record.page = c.record.rows+v.Rows, v.Number
}

func (t *tally) upstreamError(err error, c *call) {
	failure, ok := errors.AsType[*upstream.Error](err)
	if !ok || failure.Fault == upstream.Cancelled {
		return
	}
	fault := string(failure.Fault)
	t.metrics.UpstreamError(fault)
	t.server.log.Warn("upstream error", "route", t.name, "upstream", c.match.Upstream.Name, "error", failure.Error(), "request_id", c.id)
	t.record(c, status.Event{Class: status.Failure, Kind: fault, Blocks: true}, func() string { return c.faultMessage(failure.Fault) })
}
