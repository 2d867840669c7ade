package proxy

import (
	"cmp"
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
	call     *call
	match    policy.Match
	relative bool   // its URL is relative to the batch's
	rawQuery string // of that URL

	method  string
	request ask.Request
	reads   bool // whatever its method says
	posted  bool // its query is in its body

	read   *paging.Read
	links  link.Mapper
	tally  *tally
	answer func(batch.Response) *batch.Response // returns nil to keep the upstream's
}

// planPart settles what goes upstream for a request, and what becomes of its
// answer. It is the one place where a batch parts observe from enforce.
func (b *batchCall) planPart(r *batch.Request) {
	p := b.newPart(r)
	d := paging.Settle(&p.match, b.admit(p))
	if d.Refusal == nil && p.reads && p.match.Route != nil {
		p.links.Path = p.request.Path
		read := new(paging.Read)
		d = paging.Decide(read, p.request, &p.match, &p.links)
		b.held.addPlan(&cmp.Or(d.Watch, read).Plan)
		b.chargeRead(&d)
	}
	p.tally.decision(d, b.call)
	b.parts[r], b.enforced = p, b.enforced || !d.Observed
	switch {
	case d.Observed:
		if p.read, b.watches = d.Watch, b.watches || d.Watch != nil; p.reads {
			p.answer = p.watch
		}
		p.aimAsWritten()
	case d.Refusal != nil:
		r.Refuse(p.refusal(d.Refusal))
		b.mustMerge = true
	case d.Read != nil:
		p.read, p.answer, b.mustMerge = d.Read, p.check, true
		p.read.Once()
		p.aim(p.read.Fetch())
	case p.reads:
		p.aim(p.request)
	default:
		p.aimAsWritten()
	}
}

func (b *batchCall) newPart(r *batch.Request) *part {
	path, rawQuery, relative := b.links.Part(r.URL)
	m := b.snapshot.rules.Match(path)
	p := &part{
		Request: r, call: b.call, match: m, relative: relative, rawQuery: rawQuery,
		request: ask.Request{Path: m.Path, Query: rawQuery, Header: r.Header}, links: b.links, tally: b.snapshot.tallyOf(m.Route),
	}
	b.caller.Hold(&p.match)
	p.links.Path, p.answer = m.Path, p.mapLinks
	return p
}

// admit finds what a part stands for, and refuses what could not be held to its rule.
func (b *batchCall) admit(p *part) (refusal *ask.Refusal) {
	m := &p.match
	p.method, p.reads, refusal = ask.AsRead(p.Method, &p.request, len(p.Body) > 0)
	id, reference := p.reference()
	postsToResult := reference && strings.Contains(dialect.Fold(query.UnescapePath(m.Path)), "$query")
	if !p.reads && (m.Posted || postsToResult) {
		p.reads, p.posted = true, true
	}
	refuse := func(why string) *ask.Refusal { return ask.Refuse("invalid-batch", "%s", why) }
	nested := m.Target == policy.Batch || m.Target == policy.GraphQLAPI
	elsewhere := p.relative && strings.Contains(m.Path, ":/") || m.Route != nil && m.Upstream != b.match.Upstream
	route := m.Route
	switch tooMuch := b.held.addPart(p); {
	case tooMuch != nil:
		return tooMuch
	case reference && p.reads:
		return refuse("A read of another request's result cannot be held to the paging rules. Send its own URL.")
	case reference && m.Target != policy.Batch && m.Target != policy.Refused:
		route = b.routes[id] // so that $1 is not a way round the methods of a route
	case ask.RefuseMatch(m) != nil:
		return ask.RefuseMatch(m)
	case nested || elsewhere:
		return refuse("A request in a batch must be for the same service as the batch, and be no batch itself.")
	case ask.PagesInBody(m, p.method):
		return refuse("A query in the body of a request in a batch cannot be held to the paging rules. Send it by itself.")
	case p.reads && p.InChangeSet:
		return refuse("A change set cannot hold a read.")
	case p.posted:
		p.request, refusal = ask.Posted(p.request, m.Dialect(), p.Text())
	case p.reads && m.Target == policy.Collection && len(p.Body) > 0 && string(p.Body) != "{}":
		return refuse("A read cannot have a body, since a query in it would escape the paging rules. Put the query in the URL.")
	}
	b.routes[p.ID] = route
	return cmp.Or(ask.RefuseMethod(&policy.Match{Route: route}, p.method, p.reads, p.request), refusal)
}

// reference returns the id of the earlier request whose result the URL starts from, as in $1/lines.
func (p *part) reference() (id string, ok bool) {
	rest, ok := strings.CutPrefix(p.URL, "$")
	return query.UnescapePath(rest[:strings.IndexAny(rest+"/", "/?")]), ok && !strings.HasPrefix(rest, "metadata")
}

// aim makes a read what goes upstream.
func (p *part) aim(req ask.Request) {
	if p.posted {
		p.Rewrite(p.method, p.url(""), req.Header.Without("Host"), append(p.call.alloc(len(req.Query)), req.Query...))
	} else {
		p.Rewrite(p.method, p.url(req.Query), req.Header.Without("Host"), nil)
	}
}

// aimAsWritten changes only where a request goes. A server fails a part, or the
// whole batch, if its URL or its Host names another host than the batch has come to.
func (p *part) aimAsWritten() {
	url := p.URL
	if !p.relative {
		url = p.url(p.rawQuery)
	}
	p.Rewrite(p.Method, url, p.Header.Without("Host"), nil)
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
