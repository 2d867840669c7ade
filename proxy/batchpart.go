package proxy

import (
	"bytes"
	"net/http"
	"slices"
	"strings"

	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/batch"
	"pagegate/internal/wire/query"
)

// part is a request in a batch. A read has the same plan and the same check as a request of its own.
type part struct {
	*batch.Request
	match    policy.Match
	relative bool // its URL is relative to the batch's

	method string
	read   paging.Request
	reads  bool // whatever its method says
	posted bool // its query is in its body

	plan  *paging.Plan
	links paging.Links
	tally *tally
}

func (b *batchCall) planPart(r *batch.Request) {
	p, refusal := b.readPart(r)
	observed := b.snapshot.settings.Observe
	if p.match.Route != nil {
		observed = p.match.Route.Observe
	}
	switch {
	case refusal != nil:
		p.tally.refusal(refusal, observed, b.start)
	case p.reads && p.match.Route != nil:
		d := paging.Decide(p.read, p.match, new(paging.Plan))
		p.tally.decision(d, b.start)
		if refusal, observed = d.Refusal, d.Observed; d.Plan != nil {
			p.plan, p.read, p.links.Path = d.Plan, d.Plan.Request, p.read.Path
			b.parts[r], b.mustMerge = p, true
		}
	}
	switch {
	case refusal != nil && !observed:
		r.Refuse(refusal.Status, errorBody(&p.match, refusal.Status, refusal.Message))
		b.mustMerge = true
	case !p.reads:
		if b.writes = true; !p.relative && !observed && (b.links.Prefix != "" || b.match.Upstream.Replicas[0].BasePath != "" || r.URL[0] != '/') {
			r.Rewrite(r.Method, p.url(p.read.Query), r.Header, nil)
		}
	case observed:
	case p.posted:
		r.Rewrite(p.method, p.url(""), p.read.Header, append([]byte{}, p.read.Query...))
	default:
		r.Rewrite(p.method, p.url(p.read.Query), p.read.Header, nil)
	}
}

// readPart matches a request, and refuses what could not be held to its rule.
func (b *batchCall) readPart(r *batch.Request) (*part, *paging.Refusal) {
	path, rawQuery, relative := b.links.Part(r.URL)
	m := b.snapshot.rules.Match(path)
	p := &part{
		Request: r, match: m, relative: relative, links: b.links, tally: b.snapshot.tallyOf(m.Route),
		read: paging.Request{Path: m.Path, Query: rawQuery, Header: r.Header},
	}
	var refusal *paging.Refusal
	p.method, p.reads, refusal = paging.AsRead(r.Method, &p.read, len(r.Body) > 0)
	reference := strings.HasPrefix(r.URL, "$") && !strings.HasPrefix(r.URL, "$metadata") // to an earlier request, as in $1/lines
	if !p.reads && (m.Posted || reference && strings.Contains(policy.Fold(query.UnescapePath(path)), "$query")) {
		p.reads, p.posted = true, true
	}
	refuse := func(why string) (*part, *paging.Refusal) { return p, paging.Refuse("invalid-batch", "%s", why) }
	switch {
	case reference && p.reads:
		return refuse("A read of another request's result cannot be held to the paging rules. Send its own URL.")
	case reference && m.Target != policy.Batch && m.Target != policy.Refused:
	case paging.RefuseMatch(&m) != nil:
		refusal = paging.RefuseMatch(&m)
	case m.Target == policy.Batch, m.Target == policy.GraphQLAPI, relative && strings.Contains(path, ":/"), m.Route != nil && m.Upstream != b.match.Upstream:
		return refuse("A request in a batch must be for the same service as the batch, and be no batch itself.")
	case p.reads && r.InChangeSet:
		return refuse("A change set cannot hold a read.")
	case p.posted:
		p.read, refusal = paging.Posted(p.read, r.Header.Get("Content-Type"), r.Body)
	}
	return p, refusal
}

// url names the path that was matched, in a form that the upstream cannot read in another way.
func (p *part) url(rawQuery string) string {
	url := p.links.Upstream.Replicas[0].BasePath + p.match.Path
	if p.relative {
		url = query.EscapeLink(p.URL[:strings.IndexAny(p.URL+"?", "?#")])
	}
	if rawQuery != "" {
		url += "?" + rawQuery
	}
	return url
}

func (b *batchCall) checkPart(r *batch.Request, response batch.Response) *batch.Response {
	p := b.parts[r]
	if p == nil && !b.snapshot.settings.Observe {
		return b.mapPartLocations(response)
	}
	if p == nil || p.method == http.MethodHead || response.Status != http.StatusOK || p.match.Raw {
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

func (b *batchCall) mapPartLocations(response batch.Response) *batch.Response {
	h := slices.Clone(response.Header)
	for i, f := range h {
		if slices.ContainsFunc(locationFields[:], f.Is) {
			h[i].Value = b.links.Location(f.Value, response.Status)
		}
	}
	if slices.Equal(h, response.Header) {
		return nil
	}
	response.Header = h
	return &response
}
