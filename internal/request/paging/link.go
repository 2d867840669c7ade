package paging

import (
	"cmp"
	"errors"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
)

// link works out the next link, and edits the page.
func (c *checker) link() {
	p, d := c.plan, c.plan.Route.Dialect
	c.next, c.total = c.upstreamNext(), c.upstreamTotal()
	var next string
	if p.left == none || c.rows < p.left {
		c.cursor = c.nextCursor()
		next = pagerOf(p.Paging).advance(c, &c.cursor)
	}
	c.verdict.Last = next == ""
	if p.observed || c.verdict.Blocked() != nil {
		return
	}
	c.narrow()
	if p.Paging == policy.ByKeyset {
		c.restoreCount()
	}
	// A bare token stays in the body, for the clients that know it.
	inHeader := d.LinkInHeader() || next != "" && p.Paging == policy.ByUpstream && c.bareNext() != policy.Other
	if !inHeader {
		c.page.SetNext(next)
	}
	c.verdict.Link = c.links.withNext(c.answer.Link, next, inHeader)
	c.finish(d)
}

func (c *checker) upstreamTotal() string { return cmp.Or(c.answer.Total, c.page.Total) }

func (c *checker) upstreamNext() string {
	if !c.plan.Route.Dialect.LinkInHeader() {
		return c.page.Next
	}
	return header.Next(c.answer.Link)
}

// nextCursor fills in what all pagers share.
func (c *checker) nextCursor() cursor.Cursor {
	p := c.plan
	next := cursor.Cursor{
		Paging: string(p.Paging), Size: p.size, Pages: p.Number(), Seen: p.from.Seen + c.rows,
		Last: p.from.Last, Keys: p.from.Keys, Trail: p.from.Trail, Count: p.from.Count,
	}
	if p.left != none {
		next.Left = p.left - c.rows
	}
	if c.rows > 0 {
		hashes := c.keys.hashes
		next.Last, next.Keys = c.sequence.summary(), hashes[max(len(hashes)-cursor.MaxKeys, 0):]
	}
	return next
}

// narrow takes out the rows beyond the walk's total, and the columns that were fetched for the cursor.
func (c *checker) narrow() {
	p, spans := c.plan, c.spans
	if p.left != none && c.rows > p.left && c.rows <= p.Limit {
		spans, c.verdict.Rows = spans[:p.left], int(p.left)
	} else if p.widened == nil {
		return
	}
	c.verdict.Body = c.cut(spans, p.widened)
	if err := c.scan(c.verdict.Body, nil); err != nil {
		c.stop(policy.Malformed, "the page cannot be cut: %v", err)
	}
}

func (c *checker) cut(rows []page.Span, drop []string) []byte {
	c.verdict.Edited = true
	return c.page.Cut(c.alloc, rows, drop)
}

func (c *checker) finish(d *policy.Dialect) {
	if d.Envelope.Annotated {
		c.page.MapLinks(c.links.own)
	} else {
		c.page.MapLinks(c.links.resource)
	}
	c.verdict.Edited = c.verdict.Edited || c.page.Edited()
	c.verdict.Body = c.page.Bytes(c.alloc)
}

func (c *checker) alloc(capacity int) []byte {
	if c.answer.Alloc == nil {
		return make([]byte, 0, capacity)
	}
	return c.answer.Alloc(capacity)
}

// Relink maps the links in an OData payload that is not a page. A body that cannot be read stays as it is.
func Relink(a Answer, d *policy.Dialect, maxDepth int, links *Links) (body []byte, edited bool) {
	c := checkers.Get().(*checker)
	defer c.release()
	c.answer, c.links = a, links
	c.options = page.Options{Envelope: d.Envelope, MaxDepth: maxDepth, Columns: c.options.Columns[:0]}
	if err := c.scan(a.Body, nil); err != nil && !errors.Is(err, page.ErrNoRows) {
		return a.Body, false
	}
	c.relink(d)
	return c.verdict.Body, c.verdict.Edited
}

func (c *checker) relink(d *policy.Dialect) {
	if c.page.Next != "" {
		c.page.SetNext(c.links.own(c.page.Next))
	}
	c.finish(d)
}
