package paging

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// A page gets the header and the envelope of one answer, which speak of that
// answer's fetch. This file makes them speak of the page.

// window is a size and an offset.
type window struct{ size, offset int64 }

// restate mends the members that echo the fetch's window, and the links to this
// page and to the one before. It returns the lines of the Link header.
func (r *Read) restate(a *answer) []string {
	d := r.Plan.Dialect
	sent := window{size: number(a.sent.Value(dialect.Size)), offset: number(a.sent.Value(dialect.Skip))}
	own := window{r.Plan.Size, r.Plan.From.Offset}
	if len(r.page.Parts) > 0 {
		own.offset = sent.offset + int64(r.page.Parts[0].From)
	}
	if !d.Takes(dialect.Skip) || sent == own {
		return a.Link
	}
	for _, m := range a.rows.Beside() {
		switch name := m.Path[len(m.Path)-1]; {
		case name == d.Names[dialect.Size] && number(string(m.Value)) == sent.size:
			a.rows.Set(m, strconv.AppendInt(nil, own.size, 10))
		case name == d.Names[dialect.Skip] && string(m.Value) == strconv.FormatInt(sent.offset, 10):
			a.rows.Set(m, strconv.AppendInt(nil, own.offset, 10))
		case m.Value.IsString():
			if url, moved := own.link(d, m.Value.Text(), func(rel string) bool { return slices.Contains(m.Path, rel) }); moved {
				a.rows.Set(m, value.AppendQuoted(nil, r.links.Resource(url)))
			}
		}
	}
	return header.MapLinks(a.Link, func(l header.Link) string {
		url, _ := own.link(d, l.URL, l.Is)
		return url
	})
}

func number(text string) int64 {
	n, _ := query.Int(text)
	return n
}

// link returns one of the upstream's links as it must read on the page with this window.
func (w window) link(d *dialect.Dialect, text string, is func(relation string) bool) (_ string, moved bool) {
	switch {
	case is("prev"), is("previous"):
		w.offset = max(w.offset-w.size, 0)
	case is("first"):
		w.offset = 0
	case !is("self"):
		return text, false
	}
	url := link.Split(text)
	q := d.Parse(url.Query)
	if !q.Has(dialect.Size) {
		return text, false
	}
	if q = q.WithNumber(dialect.Size, w.size); w.offset > 0 || q.Has(dialect.Skip) {
		q = q.WithNumber(dialect.Skip, w.offset)
	}
	url.Query = q.String()
	return url.String(), true
}

// mergeRelated adds the records that the page's other answers have beside their rows, such as JSON:API's "included".
func (r *Read) mergeRelated(envelope *check.Rows) {
	var others []page.Member
	for _, part := range r.page.Parts {
		if part.Rows != envelope {
			others = append(others, part.Beside()...)
		}
	}
	for _, m := range envelope.Beside() {
		if !holdsRecords(m) {
			continue
		}
		var added []string
		have := map[string]bool{}
		for _, record := range gjson.ParseBytes(m.Value).Array() {
			have[record.Raw] = true
		}
		for _, other := range others {
			if !slices.Equal(other.Path, m.Path) {
				continue
			}
			for _, record := range gjson.ParseBytes(other.Value).Array() {
				if record.IsObject() && !have[record.Raw] {
					added, have[record.Raw] = append(added, record.Raw), true
				}
			}
		}
		if added != nil {
			envelope.Extend(m, []byte(strings.Join(added, ",")))
		}
	}
}

func holdsRecords(m page.Member) bool {
	ofTheFetch := func(name string) bool { return name == "links" || name == "_links" || name == "meta" }
	return m.Value[0] == '[' && !slices.ContainsFunc(m.Path, ofTheFetch)
}

var contentRange = regexp.MustCompile(`^(\w+ )?(?:\d+-\d+|\*)(/.*)$`)

// resizedFields returns the header fields that speak of the fetch, as they must read for the page.
func (r *Read) resizedFields(got Response, reshaped bool) (fields header.Fields) {
	if r.Plan.Prefer.HasPageSize || strings.Contains(got.Applied, "maxpagesize") {
		fields = append(fields, header.Field{Name: "Preference-Applied", Value: header.Applied(got.Applied, r.Plan.Size)})
	}
	if !reshaped || got.Total == "" {
		return fields
	}
	if m := contentRange.FindStringSubmatch(got.Total); m != nil {
		rows := "*"
		if first := r.Plan.From.Seen; r.page.Rows > 0 {
			rows = fmt.Sprintf("%d-%d", first, first+r.page.Rows-1)
		}
		fields = append(fields, header.Field{Name: r.Plan.Dialect.TotalHeader, Value: m[1] + rows + m[2]})
	}
	return fields
}
