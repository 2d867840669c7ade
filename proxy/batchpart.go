package proxy

import (
	"bytes"
	"net/http"
	"slices"
	"strings"

	"pagegate/internal/batch"
	"pagegate/internal/paging"
	"pagegate/internal/policy"
	"pagegate/internal/query"
)

// part is a read in a batch. It has the same plan and the same check as a request of its own.
type part struct {
	match policy.Match
	plan  *paging.Plan
	links paging.Links
	tally *tally
	head  bool
}

func refusePart(format string, args ...any) *paging.Refusal {
	return paging.Refuse("invalid-batch", format, args...)
}

func (b *batchCall) planPart(r *batch.Request) {
	path, rawQuery, relative := b.links.Part(r.URL)
	m := b.snapshot.rules.Match(path)
	read := paging.Request{Path: m.Path, Query: rawQuery, Header: r.Header}
	method, reads, refusal := paging.AsRead(r.Method, &read, len(r.Body) > 0)
	posted := m.Posted && !reads
	reference := strings.HasPrefix(r.URL, "$") && !strings.HasPrefix(r.URL, "$metadata")
	switch {
	case reference && !reads && !strings.Contains(strings.ToLower(path), "query"): // a write to what an earlier request made
	case reference:
		refusal = refusePart("A read of another request's result cannot be held to the paging rules. Send its own URL.")
	case paging.RefuseMatch(&m) != nil:
		refusal = paging.RefuseMatch(&m)
	case m.Target == policy.Batch || m.Target == policy.GraphQLAPI || relative && strings.Contains(path, ":/"),
		m.Route != nil && m.Upstream != b.match.Upstream:
		refusal = refusePart("A request in a batch must be for the same service as the batch, and be no batch itself.")
	case (reads || posted) && r.InChangeSet:
		refusal = refusePart("A change set cannot hold a read.")
	case posted:
		read, refusal = paging.Posted(read, r.Header.Get("Content-Type"), r.Body)
	}
	observe := m.Route == nil && b.snapshot.settings.Observe || m.Route != nil && m.Route.Observe
	p := &part{match: m, links: b.links, tally: b.snapshot.tallyOf(m.Route), head: method == http.MethodHead}
	switch {
	case refusal != nil:
		p.tally.refusal(refusal, observe, b.start)
	case !reads && !posted:
		b.writes = true
		return
	case m.Route != nil:
		d := paging.Decide(read, m, new(paging.Plan))
		p.tally.decision(d, b.start)
		p.plan, refusal, observe, p.links.Path = d.Plan, d.Refusal, d.Observed, read.Path
		if d.Plan != nil {
			read, b.parts[r], b.reads = d.Plan.Request, p, true
		}
	}
	switch {
	case observe:
		b.writes = b.writes || !reads
	case refusal != nil:
		r.Refuse(refusal.Status, errorBody(&m, refusal.Status, refusal.Message))
		b.reads = true
	case posted:
		r.Rewrite(method, b.partURL(r.URL, m.Path, "", relative), read.Header, append([]byte{}, read.Query...))
	default:
		r.Rewrite(method, b.partURL(r.URL, m.Path, read.Query, relative), read.Header, nil)
	}
}

// partURL names the path that was matched, in a form that the upstream cannot read in another way.
func (b *batchCall) partURL(original, path, rawQuery string, relative bool) string {
	url := b.match.Upstream.Replicas[0].BasePath + path
	if relative {
		url = query.EscapeLink(original[:strings.IndexAny(original+"?", "?#")])
	}
	if rawQuery != "" {
		url += "?" + rawQuery
	}
	return url
}

func (b *batchCall) checkPart(r *batch.Request, response batch.Response) *batch.Response {
	p := b.parts[r]
	if p == nil || p.head || response.Status != http.StatusOK || p.match.Raw {
		return nil
	}
	var v paging.Verdict
	if int64(len(response.Body)) > p.plan.Route.MaxResponseBytes && p.plan.NeedsCheck() {
		v.Violations = []paging.Violation{p.plan.TooLarge()}
	} else {
		answer := paging.Answer{Body: bytes.Clone(response.Body), ContentType: response.Header.Get("Content-Type"), Link: response.Header.Values("Link")}
		answer.Total = response.Header.Get(p.plan.Route.Dialect.TotalHeader)
		v = p.plan.Check(answer, &p.links)
	}
	p.tally.verdict(p.plan, &v, b.call)
	if p.plan.Observed() {
		return nil
	}
	if blocked := v.Blocked(); blocked != nil {
		return batch.Error(http.StatusBadGateway, errorBody(&p.match, http.StatusBadGateway, blocked.Message(p.plan.Route)))
	}
	h := response.Header
	if v.IsPage && !slices.Equal(v.Link, h.Values("Link")) {
		if h = h.Without("Link"); len(v.Link) > 0 {
			h = h.With("Link", strings.Join(v.Link, ", "))
		}
	}
	if notices := appendViolations(appendRewrites(nil, p.plan.Rewrites), v.Violations); notices != nil {
		h = h.With(noticeHeader, strings.Join(notices, ", "))
	}
	if v.Edited {
		if response.Body = v.Body; strings.HasPrefix(h.Get("ETag"), `"`) {
			h = h.With("ETag", "W/"+h.Get("ETag"))
		}
	} else if slices.Equal(h, response.Header) {
		return nil
	}
	response.Header = h
	return &response
}
