package page

import (
	"bytes"
	"slices"

	"pagegate/internal/wire/value"
)

func quote(s string) []byte { return value.AppendQuoted(make([]byte, 0, len(s)+2), s) }

func (j *jsonPage) setNext(url string) {
	if j.next.found() {
		j.page.replace(j.next.value, quote(url))
		return
	}
	home := j.home.value
	text := make([]byte, 0, len(url)+32)
	switch {
	case j.b[home.Start] == '{':
		if skipSpace(j.b, home.Start+1) != home.End-1 {
			text = append(text, ',')
		}
		j.page.insert(home.End-1, appendMember(text, j.spelled(j.homePath, "nextLink"), url))
	case j.isBare():
		j.enclose(appendMember(append(text, ','), j.homePath, url))
	default: // such as "links": null
		j.page.replace(home, append(appendMember(append(text, '{'), j.homePath, url), '}'))
	}
}

// isBare reports whether the rows stand where the link's object should, as in OData 1's {"d":[...]}.
func (j *jsonPage) isBare() bool { return j.homePath != nil && j.home.value == j.rows.value }

// enclose gives bare rows V2's shape, which has room for more members.
func (j *jsonPage) enclose(members []byte) {
	j.page.insert(j.rows.value.Start, []byte(`{"results":`))
	j.page.insert(j.rows.value.End, append(members, '}'))
}

// spelled returns the path of one of OData's annotations in the version that the body is written in.
func (j *jsonPage) spelled(usual Path, term string) Path {
	if !j.o.Envelope.Annotated || j.home.name != (Span{}) {
		return usual
	}
	switch sibling := string(j.sibling); {
	case sibling == "@context" || sibling == "@count": // 4.01
		return Path{"@" + term}
	case sibling == "odata.metadata" || len(j.homePath) > 1: // 3, also where V2's "d" was expected
		return Path{"odata." + term}
	}
	return usual
}

// appendMember writes `"a":{"b":"text"}` for the path a.b.
func appendMember(dst []byte, path Path, text string) []byte {
	dst = append(value.AppendQuoted(dst, path[0]), ':')
	if len(path) == 1 {
		return value.AppendQuoted(dst, text)
	}
	return append(appendMember(append(dst, '{'), path[1:], text), '}')
}

func (j *jsonPage) removeNext() {
	m := j.next
	if !m.found() {
		return
	}
	if j.o.Envelope.EndMarked {
		if j.page.Next != "" {
			j.page.replace(m.value, value.Null)
		}
		return
	}
	gone := Span{m.before, m.value.End}
	if m.before == 0 { // the first member takes the comma behind it
		gone.Start = m.name.Start
		if i := skipSpace(j.b, gone.End); j.b[i] == ',' {
			gone.End = i + 1
		}
	}
	j.page.replace(gone, nil)
}

func (j *jsonPage) setTotal(total string) {
	paths := j.o.Envelope.Total
	switch {
	case j.total.found():
		j.page.replace(j.total.value, []byte(total))
	case len(paths) > 0 && j.home.value != j.rows.value && j.rows.name.End > 0:
		// In OData the total is a sibling of the rows, and comes before them.
		path := j.spelled(paths[0], "count")
		name := path[len(path)-1]
		j.page.insert(j.rows.name.Start, append(append(append(quote(name), ':'), total...), ','))
	}
}

func (j *jsonPage) mapLinks(mapLink func(string) string) {
	for _, at := range j.links {
		link := j.at(at).Text()
		if mapped := mapLink(link); mapped != link {
			j.page.replace(at, quote(mapped))
		}
	}
}

func (j *jsonPage) allRows() Span { return Span{j.rows.value.Start + 1, j.rows.value.End - 1} }

func (j *jsonPage) trim(keep Span) {
	all := j.allRows()
	for _, gone := range [...]Span{{all.Start, keep.Start}, {keep.End, all.End}} {
		if skipSpace(j.b, gone.Start) < gone.End {
			j.page.replace(gone, nil)
			j.links = slices.DeleteFunc(j.links, func(link Span) bool { return gone.Start <= link.Start && link.End <= gone.End })
		}
	}
}

// appendRow copies a row without the dropped members and their annotations.
func (j *jsonPage) appendRow(dst []byte, row Span, drop []string, first bool) []byte {
	if !first {
		dst = append(dst, ',')
	}
	if len(drop) == 0 || j.b[row.Start] != '{' {
		return append(dst, j.at(row)...)
	}
	dst = append(dst, '{')
	empty := len(dst)
	j.object(row.Start, 0, func(m member) int {
		end := j.value(m.value.Start, 0)
		property, _, _ := bytes.Cut(j.name(m.name), []byte("@"))
		if !slices.Contains(drop, string(property)) {
			if len(dst) > empty {
				dst = append(dst, ',')
			}
			dst = append(dst, j.b[m.name.Start:end]...)
		}
		return end
	})
	return append(dst, '}')
}
