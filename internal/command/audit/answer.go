package audit

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// request is one GET.
type request struct {
	url    *url.URL
	header header.Fields
}

// request builds the request for a page whose size is the given text.
func (a *auditor) request(q dialect.Query, sizeBy dialect.Role, size string) request {
	u, fields := *a.base, a.Header
	switch {
	case sizeBy == dialect.Other:
		fields = header.ParsePrefer(fields).WithPageSize(fields, 0)
		fields = append(slices.Clip(fields), header.Field{Name: "Prefer", Value: "odata.maxpagesize=" + size})
	case a.sized():
		q = q.WithText(sizeBy, size)
	}
	u.RawQuery = q.String()
	return request{&u, fields}
}

// answer is a page that has been read.
type answer struct {
	*response
	columns []string
	rows    []row
	next    string
	context string
	total   *int
}

type row struct {
	key   string // "" if a part of it is absent
	at    page.Span
	cells []value.Value
}

// Row implements page.Visitor.
func (p *answer) Row(at page.Span, cells []value.Value) {
	p.rows = append(p.rows, row{at: at, cells: slices.Clone(cells)})
}

func (p *answer) cell(r row, column string) value.Value {
	if i := slices.Index(p.columns, column); i >= 0 {
		return r.cells[i]
	}
	return nil
}

// read fetches a page, with the key, the sort columns and any more that are named.
func (a *auditor) read(ctx context.Context, req request, more ...string) (*answer, error) {
	resp, err := a.client.get(ctx, req.url, req.header)
	if err != nil {
		return nil, err
	}
	return a.parse(resp, more...)
}

func (a *auditor) parse(resp *response, more ...string) (*answer, error) {
	p := &answer{response: resp, columns: slices.Compact(slices.Sorted(slices.Values(slices.Concat(a.order.Key, a.sortColumns(), more))))}
	var scanned page.Page
	err := scanned.Scan(resp.body, &page.Options{Envelope: a.dialect.Envelope, MaxDepth: a.route.MaxDepth, Columns: p.columns, Visitor: p})
	if errors.Is(err, page.ErrNoRows) && a.dialect.IsREST() {
		return nil, fmt.Errorf("the answer is no page: %w; say with --rows where they are", err)
	} else if err != nil {
		return nil, fmt.Errorf("the answer (%s) is no page of the %s dialect: %w; check the URL and --dialect",
			printable(header.MediaType(resp.header.Get("Content-Type"))), a.dialect.Name, err)
	}
	for i := range p.rows {
		if p.rows[i].key = p.keyOf(p.rows[i], a.order.Key); p.rows[i].key == "" {
			return nil, fmt.Errorf("a row lacks the key %s; check --key and its letter case, and that the URL selects it", strings.Join(a.order.Key, ", "))
		}
	}
	p.next, p.context, p.total = scanned.Next, scanned.Context, parseTotal(scanned.Total)
	if a.dialect.TotalHeader != "" {
		p.total = parseTotal(resp.header.Get(a.dialect.TotalHeader))
	}
	if a.dialect.LinkInHeader() {
		p.next = header.Next(resp.header.Values("Link")) // such a dialect has no link in the body
	}
	return p, nil
}

func (p *answer) keyOf(r row, key []string) string {
	parts := make([]string, len(key))
	for i, column := range key {
		v := p.cell(r, column)
		if v.Absent() {
			return ""
		}
		parts[i] = string(v.Canonical(nil))
	}
	return fmt.Sprintf("%q", parts)
}

// parseTotal reads 3573, "3573" or a Content-Range such as 0-24/3573.
func parseTotal(text string) *int {
	if n, ok := dialect.ParseTotal(text); ok {
		return new(int(n))
	}
	return nil
}

// follow returns where a page's next link leads. A link to another origin is
// brought home, as pagegate would do it, and that origin is returned too.
func (a *auditor) follow(p *answer, first request) (next *url.URL, foreign string, err error) {
	if role := a.dialect.BarePosition(p.next); role != dialect.Other {
		u := *first.url
		u.RawQuery = a.dialect.Parse(u.RawQuery).Without(dialect.Positions...).WithText(role, p.next).String()
		return &u, "", nil
	}
	from := p.url
	if p.context != "" { // OData's relative links start from the context URL
		if u, err := from.Parse(p.context); err == nil {
			from = u
		}
	}
	if next, err = from.Parse(query.EscapeLink(p.next)); err != nil || next.Host == "" {
		return nil, "", errors.New("the next link is no URL; if it is a cursor, name its parameter with --params cursor=NAME")
	}
	if origin(next) != origin(a.base) {
		if foreign = origin(next); path.Base(next.Path) == path.Base(a.base.Path) {
			next.Path, next.RawPath = a.base.Path, a.base.RawPath // a gateway may have its own prefix
		}
	}
	next.Scheme, next.Host, next.User, next.Fragment = a.base.Scheme, a.base.Host, nil, ""
	return next, foreign, nil
}
