package rules

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

// node is YAML with anchors, merges and variables resolved. Scalars stay text,
// so a column called "on" or "1e3" means what it says.
type node struct {
	kind   nodeKind
	line   int
	text   string
	items  []*node
	fields []field
}

type nodeKind uint8

const (
	emptyNode nodeKind = iota
	scalarNode
	listNode
	mapNode
	brokenNode // already reported
)

type field struct {
	name  string
	line  int
	value *node
}

func (n *node) has(name string) bool {
	return slices.ContainsFunc(n.fields, func(f field) bool { return f.name == name })
}

// parse returns the one document of a file, or nil after it has reported why not.
func (l *loader) parse(text []byte) *node {
	file, err := parser.ParseBytes(text, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		l.syntaxError(err, string(text))
		return nil
	}
	var documents []ast.Node
	for _, d := range file.Docs {
		if d.Body != nil && d.Body.Type() != ast.DirectiveType {
			documents = append(documents, d.Body)
		}
	}
	switch len(documents) {
	case 0:
		l.fail(1, "", "the file is empty; it needs at least upstreams and routes")
	case 1:
		c := converter{l, map[string]*node{}}
		return c.convert(documents[0], "")
	default:
		l.fail(documents[1].GetToken().Position.Line, "", "a second YAML document starts here; keep the rules in one")
	}
	return nil
}

func (l *loader) syntaxError(err error, text string) {
	var located yaml.Error
	if !errors.As(err, &located) || located.GetToken() == nil {
		l.fail(0, "", "not valid YAML")
		return
	}
	line, mend := located.GetToken().Position.Line, ""
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		switch source := lines[line-1]; {
		case strings.HasPrefix(strings.TrimLeft(source, " "), "\t"):
			mend = "; indent with spaces, not tabs"
		case strings.Contains(source, "${"), strings.Contains(source, "/{"):
			mend = "; put a value with braces in quotes"
		}
	}
	// Only the message: the parser's full text quotes nearby lines, which may hold secrets.
	l.fail(line, "", "not valid YAML: "+located.GetMessage()+mend)
}

type converter struct {
	*loader
	anchors map[string]*node
}

// convert is given the name of the setting that holds n, for its errors.
func (c converter) convert(n ast.Node, name string) *node {
	line := n.GetToken().Position.Line
	switch n := n.(type) {
	case *ast.NullNode:
		return &node{line: line}
	case *ast.TagNode:
		return c.convert(n.Value, name)
	case *ast.AnchorNode:
		value := c.convert(n.Value, name)
		c.anchors[n.Name.GetToken().Value] = value
		return value
	case *ast.AliasNode:
		if value := c.anchors[n.Value.GetToken().Value]; value != nil {
			return value
		}
		c.fail(line, name, fmt.Sprintf("no anchor &%s stands before this alias", n.Value.GetToken().Value))
		return &node{kind: brokenNode, line: line}
	case *ast.SequenceNode:
		list := &node{kind: listNode, line: line}
		for _, item := range n.Values {
			list.items = append(list.items, c.convert(item, name))
		}
		return list
	case *ast.MappingNode:
		return c.mapping(n.Values, line)
	case *ast.MappingValueNode:
		return c.mapping([]*ast.MappingValueNode{n}, line)
	case *ast.LiteralNode:
		return c.scalar(strings.TrimSpace(n.Value.Value), line, name)
	}
	return c.scalar(n.GetToken().Value, line, name)
}

func (c converter) mapping(pairs []*ast.MappingValueNode, line int) *node {
	m := &node{kind: mapNode, line: line, fields: make([]field, 0, len(pairs))}
	var merged []*node
	for _, pair := range pairs {
		key := pair.Key.GetToken()
		value := c.convert(pair.Value, key.Value)
		switch {
		case pair.Key.IsMergeKey():
			merged = append(append(merged, value), value.items...)
		case m.has(key.Value):
			c.fail(key.Position.Line, key.Value, "it is set twice; keep one")
		default:
			m.fields = append(m.fields, field{key.Value, key.Position.Line, value})
		}
	}
	for _, other := range merged {
		for _, f := range other.fields {
			if !m.has(f.name) {
				m.fields = append(m.fields, f)
			}
		}
	}
	return m
}

var variable = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)

// scalar expands ${VAR} after parsing, so that a variable's value stays text. $${ stands for ${.
func (c converter) scalar(text string, line int, name string) *node {
	n := &node{kind: scalarNode, line: line, text: text}
	if !strings.Contains(text, "${") {
		return n
	}
	n.text = variable.ReplaceAllStringFunc(text, func(use string) string {
		if use == "$${" {
			return "${"
		}
		env, closed := strings.CutSuffix(use[2:], "}")
		value, set := os.LookupEnv(env)
		switch {
		case !closed:
			c.fail(line, name, "a ${ is not closed; write ${NAME}, or $${ for the characters themselves")
		case !set:
			c.fail(line, name, fmt.Sprintf("the environment variable %s is not set; set it, or write the value here", env))
		default:
			return value
		}
		n.kind = brokenNode
		return ""
	})
	return n
}
