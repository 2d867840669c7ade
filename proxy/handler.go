package proxy

import (
	"cmp"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
)

// serve is a request's way through: match, and then by what was matched.
func (c *call) serve() {
	if refusal := c.readRequest(); refusal != nil {
		c.refuse(refusal)
		return
	}
	c.matchPath()
	switch refusal := ask.RefuseMatch(&c.match); {
	case refusal != nil:
		c.serveOther(refusal)
	case c.match.Target == policy.Batch:
		c.serveBatch()
	case c.match.Target == policy.GraphQLAPI:
		c.serveGraphQL()
	case c.match.Route != nil:
		c.serveRoute()
	default:
		c.serveOther(nil)
	}
}

// serveOther passes what is not a read, unless there is a refusal.
func (c *call) serveOther(refusal *ask.Refusal) {
	if c.enforces(paging.Settle(&c.match, refusal)) {
		c.pass()
	}
}

// serveRoute tells a route's reads, however they are dressed, from its writes.
func (c *call) serveRoute() {
	req := c.request
	method, reads, refusal := ask.AsRead(c.method, &req, c.hasBody())
	posted := c.match.Posted && !reads
	if posted {
		if refusal = c.bufferBody(); refusal == nil {
			req, refusal = ask.Posted(req, c.match.Dialect(), c.out.Body)
		}
		if refusal == nil {
			refusal = c.reserve(planSize(len(req.Query), min(strings.Count(req.Query, "&"), dialect.MaxParams)))
		}
	} else if c.match.Posted && c.match.Dialect().IsREST() { // a GET there is one of the collection
		req.Path = ask.Parent(req.Path)
	}
	inBody := ask.PagesInBody(&c.match, method)
	reads = reads || inBody
	refusal = cmp.Or(ask.RefuseMethod(&c.match, method, reads || posted, req), refusal)
	switch {
	case refusal != nil:
	case inBody:
		if refusal = c.bufferBody(); refusal == nil {
			req = ask.WithBody(req, method, c.out.Body)
		}
	case reads && c.match.Target == policy.Collection:
		refusal = c.refuseBody()
	}
	if refusal != nil || !reads && !posted {
		c.serveOther(refusal)
		return
	}
	c.links.Path = req.Path
	d := paging.Decide(&c.read, req, &c.match, &c.links)
	c.chargeRead(&d)
	if c.record.asked = c.read.Window(); c.enforces(d) {
		c.out.Method = method
		c.serveRead(d.Read, posted)
	}
}
