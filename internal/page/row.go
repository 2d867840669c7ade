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
	words, masks [2]uint64 // its first 16 bytes
	text         []byte
	name         []byte
	use
}

// use is what the scan wants of a member.
type use struct {
	column int    // its index in Options.Columns, or -1
	prefix string // the path so far, if columns lie inside it
	plain  bool   // as a string it is no link
}

// maxLeads bounds the memory for very wide rows, whose later members share the last lead.
const maxLeads = 512

func (l *lead) at(b []byte, i int) bool {
	if i+16 > len(b) {
		return false
	}
	b = b[i:]
	return binary.LittleEndian.Uint64(b)&l.masks[0] == l.words[0] &&
		binary.LittleEndian.Uint64(b[8:])&l.masks[1] == l.words[1] &&
		(len(l.text) <= 16 || bytes.HasPrefix(b, l.text))
}

func (j *jsonPage) rowArray(i, depth int) int {
	if j.rows.found() {
		return j.fail(errors.New("it has two arrays of rows"))
	}
	j.inRows = true
	end := j.array(i, depth, func(i int) int {
		clear(j.cells)
		var end int
		if j.b[i] == '{' && depth < j.o.MaxDepth {
			end = j.row(i, depth+1)
		} else {
			end = j.value(i, depth)
		}
		if end != bad && j.o.Visitor != nil {
			j.o.Visitor.Row(Span{i, end}, j.cells)
		}
		return end
	})
	j.inRows, j.page.Rows = false, j.length
	return end
}

// row reads the object at i into j.cells.
func (j *jsonPage) row(i, depth int) int {
	b := j.b
	for n := 0; i < len(b); n = min(n+1, maxLeads-1) {
		if b[i] == '}' {
			return i + 1
		}
		if n >= len(j.leads) || !j.leads[n].at(b, i) {
			if end, learned := j.learn(n, i); !learned {
				return end
			}
		}
		l := &j.leads[n]
		start := skipSpace(b, i+len(l.text))
		switch {
		case start >= len(b):
			return bad
		case b[start] == '"' && l.plain:
			i = skipString(b, start)
		case b[start]-'0' <= 9:
			i = skipNumber(b, start)
		default:
			i = j.member(l.name, l.use, start, depth)
		}
		if l.column >= 0 && i != bad {
			j.cells[l.column] = b[start:i]
		}
	}
	return bad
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
	var word [16]byte
	size := copy(word[:], l.text)
	for k := range l.words {
		l.words[k] = binary.LittleEndian.Uint64(word[8*k:])
		l.masks[k] = 1<<(8*min(max(size-8*k, 0), 8)) - 1
	}
	return 0, true
}

// useOf finds the column that prefix and name spell, or lead into.
func (j *jsonPage) useOf(prefix string, name []byte) use {
	u := use{column: -1, plain: !j.o.Envelope.Annotated || !isAnnotatedLink(name)}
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
