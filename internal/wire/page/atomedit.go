package page

import (
	"bytes"
	"encoding/xml"
	"html"
	"regexp"
	"slices"

	"pagegate/internal/wire/value"
)

func (a *atomPage) setNext(url string) {
	link := []byte("<" + a.prefix + `link rel="next" href="` + html.EscapeString(url) + `"/>`)
	if a.next.End > 0 {
		a.page.replace(a.next, link)
	} else {
		a.page.insert(a.close, link)
	}
}

func (a *atomPage) removeNext() {
	if a.next.End > 0 {
		a.page.replace(a.next, nil)
	}
}

func (a *atomPage) setTotal(total string) {
	const metadata = "http://schemas.microsoft.com/ado/2007/08/dataservices/metadata"
	count := []byte(`<m:count xmlns:m="` + metadata + `">` + html.EscapeString(value.Value(total).Text()) + "</m:count>")
	switch {
	case a.total.End > 0:
		a.page.replace(a.total, count)
	case a.close > a.open.End: // not <feed/>
		a.page.insert(a.open.End, count)
	}
}

var attributeValue = regexp.MustCompile(`"[^"]*"|'[^']*'`)

func (a *atomPage) mapLinks(mapLink func(string) string) {
	for _, link := range a.links {
		mapped := mapLink(link.url)
		if mapped == link.url {
			continue
		}
		tag := a.page.body[link.tag.Start:link.tag.End]
		for _, at := range attributeValue.FindAllIndex(tag, -1) {
			inner := Span{link.tag.Start + at[0] + 1, link.tag.Start + at[1] - 1}
			mappedAlready := a.page.Edited() && a.page.edits[len(a.page.edits)-1].Span == inner // as xml:base
			if !mappedAlready && html.UnescapeString(string(a.page.body[inner.Start:inner.End])) == link.url {
				a.page.replace(inner, []byte(html.EscapeString(mapped)))
				break
			}
		}
	}
}

func (a *atomPage) allRows() Span { return a.entries }

func (a *atomPage) appendRow(dst []byte, row Span, drop []string, _ bool) []byte {
	return Splice(dst, a.page.At(row), row.Start, a.without(row, drop))
}

// without returns the edits that take the dropped properties out of an entry.
func (a *atomPage) without(entry Span, drop []string) (edits []Edit) {
	if len(drop) == 0 {
		return nil
	}
	r := atomPage{page: &Page{}, o: a.o, offset: entry.Start}
	r.dec = xml.NewDecoder(bytes.NewReader(a.page.body[entry.Start:entry.End]))
	property := func(e element) error {
		err := r.skip(e)
		if slices.Contains(drop, e.Name.Local) {
			edits = append(edits, Edit{Span: Span{e.tag.Start, r.position()}})
		}
		return err
	}
	_, _ = r.children(element{}, func(e element) error { return r.inside(e, property) }) // it was read once already
	return edits
}
