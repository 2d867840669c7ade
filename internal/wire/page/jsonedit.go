package page

import (
	"bytes"
	"slices"

	"pagegate/internal/wire/value"
)

func quote(s string) []byte { return value.AppendQuoted(make([]byte, 0, len(s)+2), s) }

func (j *jsonPage) setNext(url string) {
	var room [1024]byte
	j.putNext(value.AppendQuoted(room[:0], url))
}

func (j *jsonPage) putNext(next []byte) {
	switch e := j.o.Envelope; {
	case j.next.found():
		j.page.replace(j.next.value, bytes.Clone(next))
	case len(e.Next) == 0:
	case j.isBare():
		j.enclose(appendMember([]byte{','}, e.Next[0][1:], next))
	case e.Annotated:
		j.put(j.spelled(e.Next[0], "nextLink"), next)
	default:
		j.put(j.besideRows(e.Next), next)
	}
}

// besideRows returns the one of some places that goes with the rows' own.
func (j *jsonPage) besideRows(places []Path) Path { return places[min(j.rowsAt, len(places)-1)] }

// put gives a place a value, and makes what leads to it. It reports whether it had to make anything.
func (j *jsonPage) put(path Path, v []byte) (made bool) {
	m, rest := j.find(j.root, path)
	home, text := m.value, make([]byte, 0, len(v)+32)
	switch opener := j.b[home.Start]; {
	case rest == nil:
		j.page.replace(home, append(text, v...))
	case home == j.rows.value: // a bare array has no room
		return false
	case opener == '{' && testOf(rest[0]) == nil, opener == '[' && testOf(rest[0]) != nil:
		if skipSpace(j.b, home.Start+1) != home.End-1 {
			text = append(text, ',')
		}
		j.page.insert(home.End-1, appendMember(text, rest, v))
	default: // such as "links": null
		j.page.replace(home, appendValue(text, rest, v))
	}
	return rest != nil
}

// appendMember writes `"a":{"b":v}` for the path a.b, and `{"rel":"next","href":v}` for [rel=next].href.
func appendMember(dst []byte, path Path, v []byte) []byte {
	t := testOf(path[0])
	if t == nil {
		return appendValue(append(value.AppendQuoted(dst, path[0]), ':'), path[1:], v)
	}
	dst = appendMember(append(dst, '{'), t.member, quote(t.values[0]))
	return append(appendMember(append(dst, ','), path[1:], v), '}')
}

// appendValue writes what has v at the path.
func appendValue(dst []byte, path Path, v []byte) []byte {
	switch {
	case len(path) == 0:
		return append(dst, v...)
	case testOf(path[0]) != nil:
		return append(appendMember(append(dst, '['), path, v), ']')
	}
	return append(appendMember(append(dst, '{'), path, v), '}')
}

// isBare reports whether the rows stand where the link's object should, as in OData 1's {"d":[...]}.
func (j *jsonPage) isBare() bool {
	e := j.o.Envelope
	return e.Annotated && j.rows.found() && len(e.Next[0]) > 1 && slices.Equal(e.Rows[j.rowsAt], e.Next[0][:1])
}

// enclose gives bare rows V2's shape, which has room for more members.
func (j *jsonPage) enclose(members []byte) {
	j.page.insert(j.rows.value.Start, []byte(`{"results":`))
	j.page.insert(j.rows.value.End, append(members, '}'))
}

// spelled returns the path of one of OData's annotations in the version that the body is written in.
func (j *jsonPage) spelled(usual Path, term string) Path {
	if !j.o.Envelope.Annotated || len(j.o.Envelope.Rows[j.rowsAt]) > 1 {
		return usual
	}
	switch sibling := string(j.sibling); {
	case sibling == "@context" || sibling == "@count": // 4.01
		return Path{"@" + term}
	case sibling == "odata.metadata" || len(usual) > 1: // 3, also where V2's "d" was expected
		return Path{"odata." + term}
	}
	return usual
}

func (j *jsonPage) removeNext() {
	if !j.next.found() {
		return
	}
	if !j.o.Envelope.EndMarked {
		j.remove(j.next)
	} else if j.page.Next != "" { // or it is the API's own end marker already
		j.markEnd(j.o.Envelope.Next[j.nextAt])
	}
}

// markEnd turns the link at a path into what the API's clients take for the end.
func (j *jsonPage) markEnd(path Path) {
	switch name, object := path[len(path)-1], j.linkObject(path); {
	case object.found(): // clients look for that, and not into it
		j.remove(object)
	case isAnnotatedLink([]byte(name)) || name == "odata.nextLink":
		j.remove(j.next)
	default:
		j.page.replace(j.next.value, value.Null)
	}
}

// linkObject returns the object that is only there for the link at a path, as in HAL or in a list of links.
func (j *jsonPage) linkObject(path Path) member {
	last := len(path) - 1
	if last == 0 || path[last] != "href" && testOf(path[last-1]) == nil {
		return member{}
	}
	m, _ := j.find(j.root, path[:last])
	if m == j.root || m.value.holds(j.rows.value) || m.value.holds(j.more.value) {
		return member{}
	}
	return m
}

func (j *jsonPage) remove(m member) {
	gone := Span{m.before, m.value.End}
	if m.before == 0 { // the first member takes the comma behind it
		gone.Start = m.name.Start
		if i := skipSpace(j.b, gone.End); j.b[i] == ',' {
			gone.End = i + 1
		}
	}
	j.drop(gone)
}

// drop takes out a span, with the links and the edits in it.
func (j *jsonPage) drop(gone Span) {
	j.page.edits = slices.DeleteFunc(j.page.edits, func(e Edit) bool { return gone.holds(e.Span) })
	j.links = slices.DeleteFunc(j.links, gone.holds)
	j.page.replace(gone, nil)
}

func (j *jsonPage) setTotal(total string) {
	paths := j.o.Envelope.Total
	switch {
	case j.total.found():
		j.page.replace(j.total.value, []byte(total))
	case len(paths) > 0 && !j.isBare() && j.rows.name.End > 0:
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
			j.drop(gone)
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
