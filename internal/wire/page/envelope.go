package page

import (
	"slices"
	"strings"
)

// Path leads from the top of a JSON document to a member. The empty Path is the document.
type Path []string

// ParsePath reads a dotted path. A backslash keeps the dot behind it in the name.
func ParsePath(s string) Path {
	if s == "" {
		return nil
	}
	path := strings.Split(strings.ReplaceAll(s, `\.`, "\x00"), ".")
	for i, name := range path {
		path[i] = strings.ReplaceAll(name, "\x00", ".")
	}
	return path
}

// Layout says where a dialect keeps the parts of a page. Each part may have
// several places; a missing link or total is added at the first.
type Layout struct {
	Rows, Next, Total []Path

	Annotated bool // links anywhere in the body are known by their names, as in OData
	Atom      bool // a body may also be an Atom feed
	EndMarked bool // the link's member stays on the last page, as null or as the API wrote it
}

// Envelope is a Layout made ready for scanning.
type Envelope struct {
	Layout
	root place
}

type part uint8

const (
	noPart part = iota
	rowsPart
	nextPart
	totalPart
)

// place is a member that is a part of the page, or leads to one, or both.
type place struct {
	name     string
	part     part
	children []*place
	linkPath Path // what is left of the first Next path from here; nil off that path
}

// Compile returns the Envelope of the layout.
func (l Layout) Compile() *Envelope {
	e := &Envelope{Layout: l}
	for part, paths := range map[part][]Path{rowsPart: l.Rows, nextPart: l.Next, totalPart: l.Total} {
		for _, path := range paths {
			e.root.at(path).part = part
		}
	}
	if len(l.Next) > 0 {
		for i := range l.Next[0] {
			e.root.at(l.Next[0][:i]).linkPath = l.Next[0][i:]
		}
	}
	return e
}

func (p *place) at(path Path) *place {
	for _, name := range path {
		i := p.index([]byte(name))
		if i < 0 {
			i, p.children = len(p.children), append(p.children, &place{name: name})
		}
		p = p.children[i]
	}
	return p
}

func (p *place) index(name []byte) int {
	return slices.IndexFunc(p.children, func(c *place) bool { return c.name == string(name) })
}
