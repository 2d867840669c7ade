package paging

import (
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/fetchxml"
	"pagegate/internal/wire/query"
)

// Dataverse's fetchXml has its size, its position and its order inside the XML.
// The client pages by itself, with a cookie, so there is no link to give it.

var fetchSteps = []func(*Plan) *Refusal{(*Plan).readParams, (*Plan).planFetch}

func (p *Plan) planFetch() *Refusal {
	if p.asked.any(policy.After, policy.OrderBy, policy.Top, policy.Expand) {
		return Refuse("invalid-fetchxml", "fetchXml has its own size, order and position, so it cannot be combined with $top, $orderby, $expand or $after.")
	}
	f, err := fetchxml.Parse(p.asked.value(policy.FetchXML), p.Route.MaxDepth)
	if err != nil {
		return Refuse("invalid-fetchxml", "fetchXml is not valid: %v.", err)
	}
	if refusal := p.sizeFetch(f); refusal != nil {
		return refusal
	}
	p.order.key = p.Route.Key
	if refusal := p.allowOrder(f.Sorted()); refusal != nil {
		return refusal
	}
	if p.Route.Tiebreaker {
		if added := f.Complete(p.Route.Key); len(added) > 0 {
			p.rewrote(Rewrite{Kind: Tiebreaker, Columns: added})
		}
	}
	// The order is not judged: choices sort by their labels, and rows leave out nulls.
	if p.order.keyless = true; !f.OneRowEach() {
		p.order.key = nil
	}
	if p.sent.respell(policy.FetchXML); f.Edited() {
		p.sent.set(policy.FetchXML, query.Escape(f.String()))
	}
	p.sent.drop(policy.First)
	if p.prefer.HasPageSize {
		p.preferSize(0) // it could only cut the page short of what the client counts on
	}
	p.asWritten = true
	return nil
}

// sizeFetch gives an absent size the maximum, not the default: the client
// cannot be told of more rows, so it should get as many as it may.
func (p *Plan) sizeFetch(f *fetchxml.Fetch) *Refusal {
	name, texts := "count", p.asked.values(policy.First)
	for _, attr := range []string{"count", "top"} {
		if text, ok := f.Attr(attr); ok {
			name, texts = attr, append(texts, text)
		}
	}
	size := Rewrite{Kind: MaxSize, Size: p.Route.MaxSize}
	switch len(texts) {
	case 0:
	case 1:
		var refusal *Refusal
		if size, refusal = Size(p.Route, texts[0]); refusal != nil {
			return refusal
		}
	default:
		return Refuse("duplicate-parameter", "The size is given more than once. Keep one of count, top and $first.")
	}
	if p.size, p.Limit = size.Size, size.Size; size.Kind != "" || p.asked.has(policy.First) {
		f.SetAttr(name, size.Size)
	}
	p.rewrote(size)
	text, paged := f.Attr("page")
	number, ok := query.Int(text)
	if paged && (!ok || number < 0 || number > query.Huge/p.size) {
		return Refuse("invalid-offset", "The page of a fetchXml must be a whole number. Actual value: %s", text)
	}
	p.continuing = number > 1
	return p.withinMaxOffset((number - 1) * p.size)
}
