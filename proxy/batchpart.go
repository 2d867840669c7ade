package proxy

import (
	"net/http"
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/batch"
	"pagegate/internal/wire/query"
)

// part is a request in a batch. A read has the same pager and the same checks as a request of its own, but one fetch.
type part struct {
	*batch.Request
	match    policy.Match
	relative bool // its URL is relative to the batch's

	method  string
	request ask.Request
	reads   bool // whatever its method says
	posted  bool // its query is in its body

	read  *paging.Read
	links link.Mapper
	tally *tally
}

func (b *batchCall) planPart(r *batch.Request) {
	p, refusal := b.readPart(r)
	d := paging.Settle(&p.match, refusal)
	if refusal == nil && p.reads && p.match.Route != nil {
		p.links.Path = p.request.Path
		d = paging.Decide(new(paging.Read), p.request, &p.match, &p.links)
	}
	switch p.tally.decision(d, b.start); {
	case d.Observed:
		p.read = d.Watch
	case d.Refusal != nil:
		r.Refuse(d.Refusal.Status, errorBody(&p.match, d.Refusal.Status, d.Refusal.Message))
		b.mustMerge = true
		return
	default:
		if p.read = d.Read; p.read != nil {
			p.read.Once()
		}
		p.aim()
	}
	if b.writes = b.writes || !p.reads; p.read != nil {
		b.parts[r], b.mustMerge = p, true
	}
}

// aim makes the part what goes upstream.
func (p *part) aim() {
	req := p.request
	if p.read != nil {
		req = p.read.Fetch()
	}
	sameURL := p.links.Prefix == "" && p.links.Upstream.Replicas[0].BasePath == "" && p.URL[0] == '/'
	switch {
	case p.posted:
		p.Rewrite(p.method, p.url(""), req.Header, append([]byte{}, req.Query...))
	case p.reads || !p.relative && !sameURL:
		p.Rewrite(p.method, p.url(req.Query), req.Header, nil)
	}
}

// readPart matches a request, and refuses what could not be held to its rule.
func (b *batchCall) readPart(r *batch.Request) (*part, *ask.Refusal) {
	path, rawQuery, relative := b.links.Part(r.URL)
	m := b.snapshot.rules.Match(path)
	p := &part{
		Request: r, match: m, relative: relative, links: b.links, tally: b.snapshot.tallyOf(m.Route),
		request: ask.Request{Path: m.Path, Query: rawQuery, Header: r.Header},
	}
	var refusal *ask.Refusal
	p.method, p.reads, refusal = ask.AsRead(r.Method, &p.request, len(r.Body) > 0)
	reference := strings.HasPrefix(r.URL, "$") && !strings.HasPrefix(r.URL, "$metadata") // to an earlier request, as in $1/lines
	postsToResult := reference && strings.Contains(dialect.Fold(query.UnescapePath(path)), "$query")
	if !p.reads && (m.Posted || postsToResult) {
		p.reads, p.posted = true, true
	}
	refuse := func(why string) (*part, *ask.Refusal) { return p, ask.Refuse("invalid-batch", "%s", why) }
	nested := m.Target == policy.Batch || m.Target == policy.GraphQLAPI
	elsewhere := relative && strings.Contains(path, ":/") || m.Route != nil && m.Upstream != b.match.Upstream
	switch {
	case reference && p.reads:
		return refuse("A read of another request's result cannot be held to the paging rules. Send its own URL.")
	case reference && m.Target != policy.Batch && m.Target != policy.Refused:
	case ask.RefuseMatch(&m) != nil:
		refusal = ask.RefuseMatch(&m)
	case nested || elsewhere:
		return refuse("A request in a batch must be for the same service as the batch, and be no batch itself.")
	case p.reads && r.InChangeSet:
		return refuse("A change set cannot hold a read.")
	case p.posted:
		p.request, refusal = ask.Posted(p.request, r.Header.Get("Content-Type"), r.Body)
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
	if p == nil && !b.match.Observe {
		return b.mapPartLocations(response)
	}
	if p == nil || p.method == http.MethodHead || p.match.Raw {
		return nil
	}
	got, route := paging.ResponseOf(response.Status, response.Header, response.Body, p.match.Dialect()), p.match.Route
	if int64(len(got.Body)) > route.MaxResponseBytes && p.read.NeedsCheck() {
		got.Body, got.Err = nil, paging.ErrTooLarge
	}
	p.read.Take(got)
	v := p.read.Finish()
	switch p.tally.verdict(&v, b.call); {
	case v.Observed:
		return nil
	case v.Refusal != nil:
		return batch.Error(v.Refusal.Status, errorBody(&p.match, v.Refusal.Status, v.Refusal.Message))
	case v.Blocked() != "":
		return batch.Error(http.StatusBadGateway, errorBody(&p.match, http.StatusBadGateway, v.Blocked()))
	}
	return editPart(response, &v, append(ask.AppendNotices(nil, p.read.Plan.Rewrites), v.Notices...))
}

// editPart returns the response as the verdict has it, or nil if that changes nothing.
func editPart(response batch.Response, v *paging.Verdict, notices []string) *batch.Response {
	h := response.Header
	if v.IsPage && !slices.Equal(v.Link, h.Values("Link")) {
		if h = h.Without("Link"); len(v.Link) > 0 {
			h = h.With("Link", strings.Join(v.Link, ", "))
		}
	}
	for _, f := range v.Fields {
		h = h.With(f.Name, f.Value)
	}
	if notices != nil {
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
			h[i].Value = b.links.Location(f.Value, response.Status, "", "")
		}
	}
	if slices.Equal(h, response.Header) {
		return nil
	}
	response.Header = h
	return &response
}
