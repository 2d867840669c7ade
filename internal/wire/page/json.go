package page

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"pagegate/internal/wire/value"
)

// jsonPage validates a JSON body and takes the page's parts from it in the same
// pass. gjson does neither safely: it accepts invalid text, recurses without a
// limit, and reads the first of two members where clients read the last.
//
// Like those in lex.go, its methods return the index behind what they read, or bad.
type jsonPage struct {
	page  *Page
	o     *Options
	b     []byte
	fault error // why bad was returned, if it was not for syntax

	root, rows, next, more, total member
	rowsAt, nextAt                int    // which of their places they stand in
	sibling                       []byte // the name of an annotation beside the rows
	links                         []Span
	others                        []Span // what stands among the rows, and is none
	spare                         member // an array under Any that does not start with an object
	spareAt                       *place

	inRows bool
	length int // of the array that was read last
	cells  []value.Value
	mapped []mappedColumn
	leads  []lead
	window window
}

// member is where one member of an object stands.
type member struct {
	before int // the end of the member before it; 0 for the first
	name   Span
	value  Span
}

func (m member) found() bool { return m.value.End > 0 }

func (j *jsonPage) reset() {
	clear(j.cells)
	clear(j.leads)
	*j = jsonPage{links: j.links[:0], cells: j.cells[:0], leads: j.leads[:0], window: window{stops: j.window.stops}}
}

func (j *jsonPage) scan(p *Page, start int, o *Options) error {
	j.page, j.o, j.b = p, o, p.body
	j.cells = append(j.cells, make([]value.Value, len(o.Columns))...)
	for i := 0; o.Envelope.Columns != nil && i < len(o.Columns); i++ {
		if places, mapped := o.Envelope.Places(o.Columns[i]); mapped {
			j.mapped = append(j.mapped, mappedColumn{i, places})
		}
	}
	end := j.envelope(member{value: Span{Start: start}}, &o.Envelope.root, 0)
	if j.root.value = (Span{start, end}); end != bad && !j.rows.found() && j.spare.found() {
		j.envelope(j.spare, j.spareAt, 0)
	}
	switch {
	case j.fault != nil:
		return j.fault
	case skipSpace(j.b, end) != len(j.b):
		return errors.New("it is not valid JSON, or is cut short")
	case !j.rows.found():
		return ErrNoRows
	}
	return nil
}

func (j *jsonPage) fail(err error) int {
	if j.fault == nil {
		j.fault = err
	}
	return bad
}

func (j *jsonPage) at(s Span) value.Value { return j.b[s.Start:s.End:s.End] }

// name returns a member's decoded name.
func (j *jsonPage) name(s Span) []byte {
	name := j.b[s.Start+1 : s.End-1]
	if bytes.IndexByte(name, '\\') >= 0 {
		return j.at(s).AppendText(nil)
	}
	return name
}

// envelope reads a value that the layout has a place for.
func (j *jsonPage) envelope(m member, at *place, depth int) int {
	i := m.value.Start
	if i >= len(j.b) {
		return bad
	}
	isRows, leadsOn := at.part == rowsPart && j.b[i] == '[', j.b[i] == '{' && at.children != nil
	switch {
	case isRows:
		m.value.End = j.rowArray(i, at.rowTest, depth+1)
	case at.tested && j.b[i] == '[':
		m.value.End = j.array(i, depth+1, func(i int) int { return j.candidate(i, at, depth+1, j.value) })
	case at.tested && leadsOn:
		m.value.End = j.candidate(i, at, depth, func(i, depth int) int { return j.envelopeObject(i, at, depth+1) })
	case leadsOn:
		m.value.End = j.envelopeObject(i, at, depth+1)
	default:
		m.value.End = j.value(i, depth)
	}
	if m.value.End != bad && (isRows || at.part > rowsPart && !leadsOn) {
		return j.record(m, at)
	}
	return m.value.End
}

// candidate reads a value, and reads it again as each place whose test it passes.
func (j *jsonPage) candidate(i int, at *place, depth int, read func(i, depth int) int) int {
	noted := len(j.links)
	end := read(i, depth)
	for _, child := range at.children {
		if end != bad && child.test != nil && j.passes(Span{i, end}, child.test) {
			j.links = j.links[:noted]
			end = j.envelope(member{value: Span{Start: i}}, child, depth)
		}
	}
	return end
}

// anyArray reads an array whose name the layout does not know. It holds the rows
// if it holds objects. Failing such an array, the longest of the others does.
func (j *jsonPage) anyArray(m member, at *place, depth int) int {
	if first := skipSpace(j.b, m.value.Start+1); first < len(j.b) && j.b[first] == '{' {
		return j.envelope(m, at, depth)
	}
	m.value.End = j.value(m.value.Start, depth)
	if m.value.End-m.value.Start > j.spare.value.End-j.spare.value.Start {
		j.spare, j.spareAt = m, at
	}
	return m.value.End
}

func (j *jsonPage) envelopeObject(i int, at *place, depth int) int {
	var seen uint64
	return j.object(i, depth, func(m member) int {
		name := j.name(m.name)
		n := at.index(name)
		switch {
		case n < 0 && at.anyRows != nil && j.b[m.value.Start] == '[':
			return j.anyArray(m, at.anyRows, depth)
		case n < 0:
			end := j.other(name, m.value.Start, depth)
			if end != bad && depth == 1 && isContext(name) {
				j.page.Context, j.sibling = j.at(Span{m.value.Start, end}).Text(), name
			}
			return end
		case seen&(1<<n) != 0:
			return j.fail(fmt.Errorf("it has the member %q twice", at.children[n].name))
		}
		seen |= 1 << n
		return j.envelope(m, at.children[n], depth)
	})
}

func (j *jsonPage) record(m member, at *place) int {
	switch v, p := j.at(m.value), at.part; {
	case p == rowsPart:
		j.rows, j.rowsAt = m, at.choice
	case p == morePart:
		j.more, j.page.More = m, string(v)
	case p == errorPart:
		if !slices.Contains(noErrors, string(v)) {
			j.page.Error = string(v)
		}
	case p == totalPart:
		if j.total, j.page.Total = m, string(v); j.sibling == nil && m.name.End > 0 {
			j.sibling = j.name(m.name)
		}
	case j.next.found() && j.nextAt == at.choice: // a list of links may have one for each format
	case j.next.found():
		return j.fail(errors.New("it has two next links"))
	case !v.IsScalar():
		return j.fail(errors.New("its next link is not a string"))
	default:
		if j.next, j.nextAt = m, at.choice; !v.IsNull() && string(v) != "false" {
			j.page.Next = v.Text()
		}
	}
	return m.value.End
}

// noErrors are what APIs write in the place of an error that has not happened.
var noErrors = []string{"null", "false", "0", `""`, "[]", "{}"}

// value reads any value. Depth counts the arrays and objects around it.
func (j *jsonPage) value(i, depth int) int {
	if i >= len(j.b) {
		return bad
	}
	switch j.b[i] {
	case '"':
		return skipString(j.b, i)
	case '{':
		return j.object(i, depth+1, func(m member) int { return j.other(j.name(m.name), m.value.Start, depth+1) })
	case '[':
		return j.array(i, depth+1, func(i int) int { return j.value(i, depth+1) })
	case 't', 'f', 'n':
		return skipLiteral(j.b, i)
	}
	return skipNumber(j.b, i)
}

// other reads the value of a member that is not part of the envelope, and notes
// whether it is a link or too long a nested collection.
func (j *jsonPage) other(name []byte, i, depth int) int {
	end := j.value(i, depth)
	switch {
	case end == bad:
	case j.b[i] == '"' && j.isLink(name, i):
		j.links = append(j.links, Span{i, end})
	case j.b[i] == '[' && j.length > j.o.MaxExpanded && j.o.expands(name):
		j.page.Overfull = max(j.page.Overfull, j.length)
	}
	return end
}

func (j *jsonPage) isLink(name []byte, i int) bool {
	if j.o.Envelope.Annotated {
		return isAnnotatedLink(name)
	}
	return !j.inRows && bytes.HasPrefix(j.b[i:], []byte(`"http`))
}

func isAnnotatedLink(name []byte) bool {
	if at := bytes.LastIndexByte(name, '@'); at >= 0 {
		term := string(bytes.TrimPrefix(name[at+1:], []byte("odata.")))
		return term == "nextLink" || term == "deltaLink" || term == "context"
	}
	return string(name) == "__next" || string(name) == "__delta" || string(name) == "odata.metadata"
}

func isContext(name []byte) bool {
	return string(name) == "@odata.context" || string(name) == "@context" || string(name) == "odata.metadata"
}

// object calls read for each member, which returns the end of its value.
func (j *jsonPage) object(i, depth int, read func(member) int) int {
	before := 0
	return j.list(i, '}', depth, func(i int) int {
		nameEnd, valueStart := skipName(j.b, i)
		if valueStart >= len(j.b) {
			return bad
		}
		before = read(member{before, Span{i, nameEnd}, Span{Start: valueStart}})
		return before
	})
}

func (j *jsonPage) array(i, depth int, read func(int) int) int { return j.list(i, ']', depth, read) }

// list reads the comma-separated items between the bracket at i and closer.
func (j *jsonPage) list(i int, closer byte, depth int, read func(int) int) int {
	if depth > j.o.MaxDepth {
		return j.fail(depthError(j.o.MaxDepth))
	}
	b := j.b
	if i = skipSpace(b, i+1); i < len(b) && b[i] == closer {
		j.length = 0
		return i + 1
	}
	for n := 1; i < len(b); n++ {
		if i = skipSpace(b, read(i)); i < len(b) && b[i] == closer {
			j.length = n
			return i + 1
		}
		if i >= len(b) || b[i] != ',' {
			break
		}
		i = skipSpace(b, i+1)
	}
	return bad
}
