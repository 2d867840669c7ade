package page

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// Rows are nearly all of a page, and nearly always have the same members in the
// same order. So the scan remembers what led up to each value of the row
// before, such as `,"title":`, and if the same bytes come again it steps over
// them with one comparison, knowing already what the member is for. Any other
// bytes are parsed in full and remembered in turn.

// lead is the text from the end of one value to the start of the next.
type lead struct {
	words, masks [leadWords]uint64 // its first bytes
	text         []byte
	name         []byte
	simple       bool // those bytes are all of it, and a string behind it is not a link
	use
}

// use is what the scan wants of a member.
type use struct {
	column int    // its index in Options.Columns, or -1
	prefix string // the path so far, if columns lie inside it
}

const (
	leadWords = 4
	headSize  = 8*leadWords + 8 // the longest simple lead, and a word of its value

	// maxLeads bounds the memory for very wide rows, whose later members share the last lead.
	maxLeads = 512
)

func (j *jsonPage) rowArray(i int, rowTest *test, depth int) int {
	if j.rows.found() {
		return j.fail(errors.New("it has two arrays of rows"))
	}
	j.inRows = true
	end := j.array(i, depth, func(i int) int {
		for n := range j.cells { // for so few, this is faster than clear
			j.cells[n] = j.cells[n][:0]
		}
		var end int
		if j.b[i] == '{' && depth < j.o.MaxDepth {
			end = j.row(i, depth+1)
		} else {
			end = j.value(i, depth)
		}
		switch {
		case end == bad:
		case rowTest != nil && !j.passes(Span{i, end}, rowTest):
			j.others = append(j.others, Span{i, end})
		case j.o.Visitor != nil:
			if j.mapped != nil {
				j.readMapped(Span{i, end})
			}
			j.o.Visitor.Row(Span{i, end}, j.cells)
		}
		return end
	})
	j.inRows, j.page.Rows = false, j.length-len(j.others)
	if len(j.others) > j.o.MaxExpanded {
		j.page.Overfull = max(j.page.Overfull, len(j.others))
	}
	return end
}

// row reads the object at i into j.cells.
func (j *jsonPage) row(i, depth int) int {
	b := j.b
	for n := 0; ; n++ {
		n = min(n, maxLeads-1)
		var read int
		if read, i = j.predicted(i, j.leads[n:]); i < len(b) && b[i] == '}' {
			return i + 1
		}
		n = min(n+read, maxLeads-1)
		if n == len(j.leads) || !bytes.HasPrefix(b[i:], j.leads[n].text) {
			if end, learned := j.learn(n, i); !learned {
				return end
			}
		}
		l := &j.leads[n]
		start := skipSpace(b, i+len(l.text))
		if start >= len(b) {
			return bad
		}
		if i = j.member(l.name, l.use, start, depth); i == bad {
			return bad
		}
		if l.column >= 0 {
			j.cells[l.column] = b[start:i]
		}
	}
}

// predicted is the fast path. It reads members for as long as each has the lead
// that is expected and a scalar value, and returns how many it read and where it
// stopped. Whatever is unusual or wrong it leaves to row.
func (j *jsonPage) predicted(at int, leads []lead) (read, end int) {
	b, stops := j.window.over(j.b, at)
	i := at - j.window.start
	for ; read < len(leads); read++ {
		l := &leads[read]
		if !l.simple || uint(i)+headSize >= uint(len(b)) {
			break
		}
		head := (*[headSize]byte)(b[i : i+headSize])
		if !l.at(head) {
			break
		}
		size := len(l.text) & (8*leadWords - 1) // the mask spares a bounds check
		start, word := i+size, binary.LittleEndian.Uint64(head[size:])
		switch c := byte(word); {
		case c == '"':
			if end = stops.next(start + 1); end < len(b) && b[end] != '"' {
				end = stops.next(end)
			}
			if end < len(b) && b[end] == '"' {
				end++
			} else {
				end = stops.skipString(b, end)
			}
		case c > '9':
			end = start + literalIn(word)
		default:
			n := shortNumberIn(word) % 8
			if end = start + n; n == 0 || head[size+n] != ',' && head[size+n] != '}' {
				end = skipNumber(b, start)
			}
		}
		if end >= len(b) { // it is invalid, or may go on beyond the window
			break
		}
		if i = end; l.column >= 0 {
			j.cells[l.column] = b[start:end]
		}
	}
	return read, j.window.start + i
}

func (l *lead) at(b *[headSize]byte) bool {
	le := binary.LittleEndian
	return (le.Uint64(b[:])^l.words[0])&l.masks[0]|(le.Uint64(b[8:])^l.words[1])&l.masks[1] == 0 && (l.masks[2] == 0 ||
		(le.Uint64(b[16:])^l.words[2])&l.masks[2]|(le.Uint64(b[24:])^l.words[3])&l.masks[3] == 0)
}

// learn parses the lead of the n-th member. If the row ends there, or is
// invalid, it returns the row's end instead.
func (j *jsonPage) learn(n, start int) (end int, learned bool) {
	b := j.b
	i := skipSpace(b, start)
	switch {
	case i >= len(b):
		return bad, false
	case b[i] == '}':
		return i + 1, false
	case n > 0 && b[i] != ',':
		return bad, false
	}
	if i = skipSpace(b, i+1); n == 0 && i < len(b) && b[i] == '}' {
		return i + 1, false
	}
	nameEnd, valueStart := skipName(b, i)
	if valueStart >= len(b) {
		return bad, false
	}
	if n == len(j.leads) {
		j.leads = append(j.leads, lead{})
	}
	l := &j.leads[n]
	l.text, l.name = b[start:valueStart], j.name(Span{i, nameEnd})
	l.use = j.useOf("", l.name)
	var word [8 * leadWords]byte
	size := copy(word[:], l.text)
	l.simple = size < len(word) && (!j.o.Envelope.Annotated || !isAnnotatedLink(l.name))
	for k := range l.words {
		l.words[k] = binary.LittleEndian.Uint64(word[8*k:])
		l.masks[k] = 1<<(8*min(max(size-8*k, 0), 8)) - 1
	}
	return 0, true
}

// useOf finds the column that prefix and name spell, or lead into.
func (j *jsonPage) useOf(prefix string, name []byte) use {
	u := use{column: -1}
	n := len(prefix) + len(name)
	for i, column := range j.o.Columns {
		switch {
		case len(column) < n || column[len(prefix):n] != string(name) || column[:len(prefix)] != prefix:
		case len(column) == n:
			u.column = i
		case column[n] == '/' || column[n] == '.':
			u.prefix = column[:n+1]
		}
	}
	return u
}

// member reads a member's value, and the columns inside it.
func (j *jsonPage) member(name []byte, u use, i, depth int) int {
	if u.prefix == "" || j.b[i] != '{' {
		return j.other(name, i, depth)
	}
	return j.object(i, depth+1, func(m member) int {
		name := j.name(m.name)
		inner := j.useOf(u.prefix, name)
		end := j.member(name, inner, m.value.Start, depth+1)
		if inner.column >= 0 && end != bad {
			j.cells[inner.column] = j.b[m.value.Start:end]
		}
		return end
	})
}
