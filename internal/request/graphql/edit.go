package graphql

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/lexer"
)

// edit replaces a range of the document, counted in runes as the lexer does.
type edit struct {
	start, end int
	text       string
}

// apply makes the changes by splicing, so the rest of the document stays as it came.
func (w *walker) apply(op *operation) {
	changes := w.throughVariables(op)
	if len(changes) == 0 {
		return
	}
	runes := []rune(op.text)
	tokens := lex(op.text, len(runes))
	edits := make([]edit, len(changes))
	for i, c := range changes {
		edits[i] = c.edit(tokens)
	}
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(a.start, b.start) })
	var b strings.Builder
	done := 0
	for _, e := range edits {
		b.WriteString(string(runes[done:e.start]) + e.text)
		done = e.end
	}
	op.text = b.String() + string(runes[done:])
}

// throughVariables sets each variable whose every use must change, and returns
// the changes that remain for the document. A variable that also serves
// elsewhere keeps its value; one that lost its last use would be an error.
func (w *walker) throughVariables(op *operation) (rest []change) {
	variable := func(c change) string {
		if c.first != nil && c.first.Kind == ast.Variable {
			return c.first.Raw
		}
		return ""
	}
	for _, c := range w.changes {
		w.uses[variable(c)]--
	}
	set := map[string]int64{}
	for _, c := range w.changes {
		name := variable(c)
		if name != "" && w.uses[name] == 0 && set[name] == 0 {
			set[name] = c.size
			op.setVariable(name, c.size)
		}
		if set[name] != c.size {
			rest = append(rest, c)
		}
	}
	return rest
}

// lex returns the tokens of a document that has parsed, and one for its end.
func lex(text string, length int) (tokens []lexer.Token) {
	l := lexer.New(&ast.Source{Input: text})
	for {
		token, err := l.ReadToken()
		if err != nil || token.Kind == lexer.EOF {
			return append(tokens, lexer.Token{Kind: lexer.EOF, Pos: ast.Position{Start: length}})
		}
		if token.Kind != lexer.Comment {
			tokens = append(tokens, token)
		}
	}
}

func (c change) edit(tokens []lexer.Token) edit {
	find := func(p *ast.Position) int {
		i, _ := slices.BinarySearchFunc(tokens, p.Start, func(t lexer.Token, start int) int { return cmp.Compare(t.Pos.Start, start) })
		return i
	}
	if c.first != nil {
		i := find(c.first.Position)
		last := i
		if c.first.Kind == ast.Variable { // a dollar and a name
			last++
		}
		return edit{tokens[i].Pos.Start, tokens[last].Pos.End, fmt.Sprint(c.size)}
	}
	name := find(c.field.Position)
	if tokens[name+1].Kind == lexer.Colon { // behind an alias
		name += 2
	}
	if open := tokens[name+1]; open.Kind == lexer.ParenL {
		return edit{open.Pos.End, open.Pos.End, fmt.Sprintf("first: %d, ", c.size)}
	}
	return edit{tokens[name].Pos.End, tokens[name].Pos.End, fmt.Sprintf("(first: %d)", c.size)}
}
