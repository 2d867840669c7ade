package proxy

import (
	"pagegate/internal/request/graphql"
	"pagegate/internal/request/paging"
)

func (c *call) serveGraphQL() {
	rules := c.match.Upstream.GraphQL
	observe := rules.Route.Observe
	planned, rewrites, refusal := c.planGraphQL()
	if refusal != nil {
		c.refuseOrObserve(refusal, observe)
		return
	}
	c.tally.rewrites(rewrites, observe, c.start)
	if c.observed = observe; !observe {
		c.notice(rewrites)
		c.out.Query, c.out.Body = planned.Query, planned.Body
	}
	c.pass()
}

func (c *call) planGraphQL() (graphql.Request, []paging.Rewrite, *paging.Refusal) {
	if c.upgrade != "" {
		return graphql.Request{}, nil, paging.Refuse("invalid-graphql", "GraphQL over an upgraded connection cannot be held to the paging rules. Use GET or POST.")
	}
	if refusal := c.bufferBody(); refusal != nil {
		return graphql.Request{}, nil, refusal
	}
	asked := graphql.Request{Query: c.request.Query, ContentType: c.request.Header.Get("Content-Type"), Body: c.out.Body}
	return graphql.Plan(asked, c.match.Upstream.GraphQL, c.limits().MaxBatchParts)
}
