package paging

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// A page gets the header and the envelope of one answer, which speak of that
// answer's fetch. The API's own clients count by them, so this file makes them speak of the page.

// window is a size and the number of rows before it.
type window struct{ size, offset int64 }

func (w window) page(d *dialect.Dialect) int64 { return d.FirstPage + w.offset/max(w.size, 1) }

func (w window) previous() window { return window{w.size, max(w.offset-w.size, 0)} }

func (w window) pages(total int64) int64 { return (total + w.size - 1) / w.size }

// restating is what a page's figures and links are made from.
type restating struct {
	*Read
	own    window
	total  int64
	echoes echoes
}

// restate corrects the members and the headers that echo the fetch, and the links to other pages than the next.
func (r *Read) restate(a *answer, v *Verdict) {
	sent, own := r.windows(a)
	if isFetch := sent == own && r.page.Rows == a.rows.Count || !r.Plan.Dialect.Counts(); isFetch && !r.Plan.Route.SortsHere {
		return
	}
	total, known := r.total(a)
	s := restating{r, own, total, r.echoes(sent, own, a.rows.Count)}
	if known {
		s.echoes.add(echo{is: own.pages(total)}, "totalPages", "pageCount", "lastPage", "pages")
	}
	for _, m := range a.rows.Beside() {
		if is := s.member(m.Path, m.Value); is != nil {
			a.rows.Set(m, is)
		}
	}
	if known && a.PagesHeader != "" {
		v.Fields = append(v.Fields, header.Field{Name: a.PagesHeader, Value: strconv.FormatInt(own.pages(total), 10)})
	}
	if r.Plan.Route.SortsHere {
		v.Fields = append(v.Fields, s.fields(a.Header)...)
	}
	v.Link = header.MapLinks(v.Link, func(l header.Link) string { return cmp.Or(s.link(l.URL, l.Is), l.URL) })
}

// total returns the upstream's, or else the number of rows that pagegate has sorted.
func (r *Read) total(a *answer) (_ int64, known bool) {
	if total, known := dialect.ParseTotal(cmp.Or(a.Total, a.rows.Total)); known || !r.Plan.Route.SortsHere {
		return total, known
	}
	if kept := r.recalled(); kept != nil {
		return int64(kept.rows.Rows), true
	}
	return a.sentRows, true
}

// member returns what a member must be on the page, or nil if it can stay.
func (s restating) member(path page.Path, old value.Value) value.Value {
	name := plainName(path[len(path)-1])
	switch e, isEcho := s.echoes[name]; {
	case isEcho && e.isIn(old):
		return e.like(old)
	case name == "first" && isBool(old):
		return strconv.AppendBool(nil, s.own.offset == 0)
	case name == "last" && isBool(old):
		return strconv.AppendBool(nil, s.page.Next == "")
	}
	if is := s.neighbour(path, old); is != nil || !old.IsString() {
		return is
	}
	if url := s.link(old.Text(), func(relation string) bool { return slices.Contains(path, relation) }); url != "" {
		return value.AppendQuoted(nil, s.links.Resource(url))
	}
	return nil
}

// windows returns those of an answer's fetch and of the page.
func (r *Read) windows(a *answer) (sent, own window) {
	d, from := r.Plan.Dialect, &r.Plan.From
	sent.size, _ = query.Int(a.sent.Value(dialect.Size))
	if n, numbered := query.Int(a.sent.Value(dialect.PageNo)); numbered {
		sent.offset = (n - d.FirstPage) * sent.size
	} else if n, ok := query.Int(a.sent.Value(dialect.Skip)); ok {
		sent.offset = n - d.FirstOffset
	}
	if own = (window{r.Plan.Size, max(from.Offset, from.Seen)}); len(r.page.Parts) > 0 && !r.Plan.Route.SortsHere {
		own.offset = sent.offset + int64(r.page.Parts[0].From)
	}
	return sent, own
}

// echo is a number in the envelope: what it can be if it speaks of the fetch, and what it is for the page.
type echo struct {
	was []int64 // nil for any
	is  int64
}

func (e echo) isIn(v value.Value) bool {
	n, isNumber := query.Int(v.Text())
	return isNumber && (e.was == nil || slices.Contains(e.was, n))
}

// like writes it as a number or as a string, whichever the old value is.
func (e echo) like(old value.Value) value.Value {
	if old.IsString() {
		return value.AppendQuoted(nil, strconv.FormatInt(e.is, 10))
	}
	return strconv.AppendInt(nil, e.is, 10)
}

// echoes are known by their plain names.
type echoes map[string]echo

func (all echoes) add(e echo, names ...string) {
	for _, name := range names {
		if name != "" {
			all[plainName(name)] = e
		}
	}
}

// echoes returns those of a window. Its answer had so many rows.
func (r *Read) echoes(sent, own window, rows int64) echoes {
	d, all := r.Plan.Dialect, echoes{}
	size := echo{[]int64{sent.size}, own.size}
	if r.Plan.Route.SortsHere {
		size.was = nil
	} else if r.page.Rows > rows { // the upstream may state its cap
		size.was = append(size.was, rows)
	}
	all.add(size, d.Names[dialect.Size], "perPage", "pageSize")
	all.add(echo{is: r.page.Rows}, "itemsPerPage", "numberReturned", "numberOfElements")
	all.add(echo{[]int64{d.FirstOffset + sent.offset}, d.FirstOffset + own.offset}, d.Names[dialect.Skip])
	if d.Takes(dialect.PageNo) {
		all.add(echo{[]int64{sent.page(d)}, own.page(d)}, d.Names[dialect.PageNo], "number", "currentPage")
	}
	return all
}

var punctuation = strings.NewReplacer("$", "", "_", "", "-", "")

// plainName is the same for $limit and limit, and for per_page and perPage.
func plainName(name string) string { return strings.ToLower(punctuation.Replace(name)) }

func isBool(v value.Value) bool { return string(v) == "true" || string(v) == "false" }

// link returns one of the upstream's links as it must read on the page, or "" if it can stay.
func (s restating) link(text string, is func(relation string) bool) string {
	w, d := s.own, s.Plan.Dialect
	switch {
	case is("prev"), is("previous"):
		w = w.previous()
	case is("first"):
		w.offset = 0
	case is("last") && s.total > 0:
		w.offset = (w.pages(s.total) - 1) * w.size
	case !is("self"):
		return ""
	}
	url := link.Split(text)
	q := d.Parse(url.Query)
	switch {
	case !d.Counts() || !dialect.IsLink(text):
		return ""
	case s.Plan.Route.SortsHere: // the upstream's has neither the order nor the size
		q = s.ownQuery()
	case !q.Has(dialect.Size):
		return ""
	}
	url.Query = w.in(q)
	return url.String()
}

// ownQuery returns the client's, without its cursor and its size.
func (r *Read) ownQuery() dialect.Query {
	return r.Plan.Query.InURL().Without(dialect.After, dialect.Carry, dialect.Token, dialect.Top, dialect.First)
}

// in returns the text of a query that asks for the window.
func (w window) in(q dialect.Query) string {
	r := dialect.Request{Query: q}
	switch d := q.Dialect(); {
	case !d.Takes(dialect.Skip):
		r = r.OnPage(w.offset / w.size)
	case w.offset > 0 || q.Has(dialect.Skip, dialect.PageNo):
		r = r.At(w.offset)
	}
	if !q.Dialect().Takes(dialect.Size) {
		return r.Query.WithNumber(dialect.First, w.size).String()
	}
	return r.Limited(w.size).Query.String()
}
