package paging

import (
	"errors"

	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/page"
)

// Verdict is what becomes of a read.
type Verdict struct {
	check.Findings
	Observed bool // nothing is blocked or edited

	IsPage bool
	Rows   int64
	Number int64  // the page's place in its walk, counted from 1
	First  bool   // it starts a walk
	Next   string // the link to the next page; "" at the end

	Body   []byte
	Edited bool     // Body differs from the response's
	Link   []string // the lines of the Link header
}

// Finish gives the page its links, unless it is blocked or only watched. It ends the read.
func (r *Read) Finish() Verdict {
	v := Verdict{
		Findings: r.page.Findings, Observed: r.watching, IsPage: r.outcome == aPage, Rows: r.page.Rows, Body: r.got.Body, Link: r.got.Link,
		Number: r.Plan.From.Pages + 1, First: !r.Plan.Continues, Next: r.page.Next,
	}
	switch {
	case r.watching || v.Blocked() != "":
	case r.outcome == aPage:
		r.linkPage(&v)
	case r.outcome == document:
		v.Link = r.links.Header(v.Link)
		v.Body, v.Edited = relink(&r.rows.Page, r.Plan.Dialect, r.links, r.Alloc)
	case v.Body == nil:
		v.Link = r.links.Header(v.Link)
	}
	if r.rows != nil {
		r.rows.Release()
	}
	return v
}

func (r *Read) linkPage(v *Verdict) {
	rows, d := r.rows, r.Plan.Dialect
	// Rows beyond the walk's total go, and so do the columns that were fetched for the cursor.
	if hidden := r.Plan.Hidden; r.page.Rows < rows.Count || hidden != nil {
		r.cut = rows.Cut(r.Alloc, rows.Spans(0, int(r.page.Rows)), hidden)
		if err := rows.Rescan(r.cut); err != nil {
			v.Stop(policy.Malformed, "the page cannot be cut: %v", err)
			return
		}
	}
	if r.page.Total != "" {
		rows.SetTotal(r.page.Total)
	}
	inHeader := d.LinkInHeader() || r.page.Bare
	if !inHeader {
		rows.SetNext(r.page.Next)
	}
	v.Link = r.links.WithNext(v.Link, r.page.Next, inHeader)
	v.Body, v.Edited = mapLinks(&rows.Page, d, r.links, r.Alloc)
	v.Edited = v.Edited || r.cut != nil
}

// Relink maps the links in an OData payload that is not a page. A body that cannot be read stays as it is.
func Relink(body []byte, d *dialect.Dialect, maxDepth int, links *link.Mapper, alloc func(int) []byte) (_ []byte, edited bool) {
	var p page.Page
	if err := p.Scan(body, &page.Options{Envelope: d.Envelope, MaxDepth: maxDepth}); err != nil && !errors.Is(err, page.ErrNoRows) {
		return body, false
	}
	return relink(&p, d, links, alloc)
}

func relink(p *page.Page, d *dialect.Dialect, links *link.Mapper, alloc func(int) []byte) (_ []byte, edited bool) {
	if p.Next != "" {
		p.SetNext(links.Own(p.Next))
	}
	return mapLinks(p, d, links, alloc)
}

func mapLinks(p *page.Page, d *dialect.Dialect, links *link.Mapper, alloc func(int) []byte) (_ []byte, edited bool) {
	if d.Envelope.Annotated {
		p.MapLinks(links.Own)
	} else {
		p.MapLinks(links.Resource)
	}
	return p.Bytes(alloc), p.Edited()
}
