package pager

import (
	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/fetchxml"
	"pagegate/internal/wire/query"
)

// openFetchXML plans a query of Dataverse's that has its size, its position and
// its order inside the XML. The client pages by itself, with a cookie.
func openFetchXML(p *Plan) (Pager, *ask.Refusal) {
	if p.Query.Has(dialect.After, dialect.OrderBy, dialect.Top, dialect.Expand) {
		return nil, ask.Refuse("invalid-fetchxml", "fetchXml has its own size, order and position, so it cannot be combined with $top, $orderby, $expand or $after.")
	}
	f, err := fetchxml.Parse(p.Query.Value(dialect.FetchXML), p.Route.MaxDepth)
	if err != nil {
		return nil, ask.Refuse("invalid-fetchxml", "fetchXml is not valid: %v.", err)
	}
	if refusal := measureFetchXML(p, f); refusal != nil {
		return nil, refusal
	}
	if refusal := ask.AllowOrder(f.Sorted(), p.Route.Key, p.Route); refusal != nil {
		return nil, refusal
	}
	if p.Route.Tiebreaker {
		if added := f.Complete(p.Route.Key); len(added) > 0 {
			p.Rewrites = append(p.Rewrites, ask.Rewrite{Kind: ask.Tiebreaker, Columns: added})
		}
	}
	// The order is not judged: choices sort by their labels, and rows leave out nulls.
	if p.Order.Keyless = true; f.OneRowEach() {
		p.Order.Key = p.Route.Key
	}
	if p.base.Query = p.base.Query.Respelled(dialect.FetchXML); f.Edited() {
		p.base.Query = p.base.Query.WithText(dialect.FetchXML, f.String())
	}
	// A preference could only cut the page short of what the client counts on.
	p.base = p.base.Without(dialect.First, dialect.Carry).Preferring(0)
	return &written{p, p.Size}, nil
}

// measureFetchXML gives an absent size the maximum, not the default: the client
// cannot be told of more rows, so it should get as many as it may.
func measureFetchXML(p *Plan, f *fetchxml.Fetch) (refusal *ask.Refusal) {
	name, texts := "count", p.Query.Values(dialect.First)
	for _, attr := range []string{"count", "top"} {
		if text, ok := f.Attr(attr); ok {
			name, texts = attr, append(texts, text)
		}
	}
	size := ask.Rewrite{Kind: ask.MaxSize, Size: p.Route.MaxSize}
	if len(texts) > 1 {
		return ask.Refuse("duplicate-parameter", "The size is given more than once. Keep one of count, top and $first.")
	} else if len(texts) == 1 {
		if size, refusal = ask.Size(p.Route, texts[0]); refusal != nil {
			return refusal
		}
	}
	if p.Size = size.Size; size.Kind != "" {
		p.Rewrites = append(p.Rewrites, size)
	}
	if size.Kind != "" || p.Query.Has(dialect.First) {
		f.SetAttr(name, size.Size)
	}
	text, paged := f.Attr("page")
	number, ok := query.Int(text)
	if paged && (!ok || number < 0 || number > query.Huge/p.Size) {
		return ask.Refuse("invalid-offset", "The page of a fetchXml must be a whole number. Actual value: %s", text)
	}
	p.Continues = number > 1
	return ask.AllowOffset((number-1)*p.Size, p.Route)
}
