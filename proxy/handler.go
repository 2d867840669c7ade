package proxy

import (
	"errors"
	"net/http"

	"pagegate/internal/request/buffer"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/coding"
)

// serve is a request's way through: match, and then by what was matched.
func (c *call) serve() {
	if refusal := c.readRequest(); refusal != nil {
		c.refuse(refusal)
		return
	}
	c.matchPath()
	switch refusal := paging.RefuseMatch(&c.match); {
	case refusal != nil:
		c.refuseOrObserve(refusal, c.snapshot.settings.Observe)
	case c.match.Target == policy.Batch:
		c.serveBatch()
	case c.match.Target == policy.GraphQLAPI:
		c.serveGraphQL()
	case c.match.Route != nil:
		c.serveRoute()
	default:
		c.pass()
	}
}

// serveRoute tells a route's reads, however they are dressed, from its writes.
func (c *call) serveRoute() {
	read := c.request
	method, reads, refusal := paging.AsRead(c.method, &read, c.hasBody())
	posted := c.match.Posted && !reads
	if posted {
		if refusal = c.bufferBody(); refusal == nil {
			read, refusal = paging.Posted(read, c.request.Header.Get("Content-Type"), c.out.Body)
		}
	}
	switch {
	case refusal != nil:
		c.refuseOrObserve(refusal, c.match.Route.Observe)
	case reads || posted:
		c.serveRead(method, read, posted)
	default:
		c.observed = c.match.Route.Observe
		c.pass()
	}
}

// serveRead is the main road: plan, forward, check, link, send.
func (c *call) serveRead(method string, read paging.Request, posted bool) {
	d := paging.Decide(read, c.match, &c.plan)
	c.observed = d.Observed
	c.tally.decision(d, c.start)
	if d.Plan == nil {
		c.answerRefusal(d.Refusal)
		return
	}
	plan := d.Plan
	if !c.observed {
		c.notice(plan.Rewrites)
		c.aim(method, plan, posted)
	}
	if !plan.NeedsCheck() {
		c.pass()
		return
	}
	r, err := c.forwardRead(plan)
	if err == nil && c.status() == http.StatusBadRequest && c.out.Safe() {
		if fallback := plan.Fallback(read); fallback != nil {
			plan = fallback
			c.aim(method, plan, posted)
			r, err = c.forwardRead(plan)
		}
	}
	switch {
	case err != nil:
		c.failUpstream(err, plan)
	case !r.wanted:
		c.sendAsIs(r)
	default:
		c.check(plan, r)
	}
}

// aim makes the upstream request what the plan says.
func (c *call) aim(method string, plan *paging.Plan, posted bool) {
	c.out.Method, c.out.Query, c.out.Header = method, plan.Query, plan.Header
	c.links.AskedQuery, c.links.SentQuery = c.request.Query, plan.Query
	if posted {
		c.out.Query, c.out.Body, c.links.Path = "", append([]byte{}, plan.Query...), plan.Path
	}
	if plan.NeedsCheck() {
		c.upgrade = "" // or the upstream could answer past the check
		c.acceptOnlyKnownCodings()
	}
}

func (c *call) forwardRead(plan *paging.Plan) (reply, error) {
	return c.forward(plan.Route.MaxResponseBytes, func() bool {
		// PostgREST sends a page as 206. No range was asked for, so it is whole.
		ok := c.status() == http.StatusOK || c.status() == http.StatusPartialContent && c.out.Header.Get("Range") == ""
		return ok && c.out.Method != http.MethodHead && (!plan.Guessed() || !c.isEventStream())
	})
}

// check judges a page, and sends it or the reason why not.
func (c *call) check(plan *paging.Plan, r reply) {
	var v paging.Verdict
	plain, codec, err := c.decode(r, plan.Route.MaxResponseBytes)
	switch tooLarge := errors.Is(err, buffer.ErrTooLarge); {
	case err == nil:
		v = plan.Check(c.answer(plan, plain), &c.links)
	case errors.Is(err, buffer.ErrBudget) && !c.observed:
		c.failBudget()
		return
	case errors.Is(err, buffer.ErrBudget):
		v.Unchecked = []string{"buffer-budget"}
	case plan.Guessed() && !paging.MayHoldRows(c.contentType()):
		v.Unchecked = []string{"not-a-collection"}
	case tooLarge:
		v.Violations = []paging.Violation{plan.TooLarge()}
	default:
		v.Violations = []paging.Violation{plan.Malformed(err)}
	}
	c.tally.verdict(plan, &v, c)
	switch blocked := v.Blocked(); {
	case c.observed:
		c.sendAsIs(r)
	case blocked != nil:
		c.block(plan, blocked)
	case err != nil:
		c.noticeViolations(v.Violations)
		c.sendAsIs(r)
	default:
		c.sendChecked(&v, r, codec)
	}
}

func (c *call) answer(plan *paging.Plan, body []byte) paging.Answer {
	a := paging.Answer{Body: body, Link: c.linkLines(), Alloc: c.alloc}
	if plan.Guessed() {
		a.ContentType = c.contentType()
	}
	if name := plan.Route.Dialect.TotalHeader; name != "" {
		a.Total = string(c.ctx.Response.Header.Peek(name))
	}
	return a
}

func (c *call) sendChecked(v *paging.Verdict, r reply, codec *coding.Coding) {
	c.noticeViolations(v.Violations)
	if v.IsPage {
		c.outcome = outcomePage
	}
	if v.Edited {
		r.body = c.reencode(v.Body, codec)
	}
	c.mapLocations()
	c.setLinkLines(v.Link)
	c.send(r)
}
