package graphql

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/jsonobject"
)

// maxTokens keeps the syntax tree of a hostile document small. Real ones have a few thousand.
const maxTokens = 100_000

// walker goes through one operation, and through each fragment once.
type walker struct {
	*planner
	operation *ast.OperationDefinition
	variables map[string]gjson.Result

	fragments map[string]*ast.FragmentDefinition
	costs     map[visit]*cost // nil while a fragment is being walked
	marked    map[string]bool // whether a fragment selects what only a page has
	sizes     map[*ast.Field]int64
	uses      map[string]int // of each variable
	changes   []change
	refusal   *ask.Refusal
}

// parent is what a selection is made on.
type parent uint8

const (
	row          parent = iota
	connection          // its items are its rows, and are not paged again
	mutationRoot        // a mutation that writes several rows returns them as items, and takes no size
)

type visit struct {
	fragment string
	on       parent
}

// cost is what a selection asks for, for each row of its parent.
type cost struct {
	rows    int64 // the greatest product of nested sizes
	paged   int64 // fields that have a size
	overCap *overCap
}

type overCap struct{ rows, limit int64 }

func (c *cost) add(other cost) {
	c.rows, c.paged = max(c.rows, other.rows), min(c.paged+other.paged, policy.NoLimit)
	c.overCap = cmp.Or(c.overCap, other.overCap)
}

// change gives a field another size.
type change struct {
	field *ast.Field
	first *ast.Value // nil if the field has no such argument
	size  int64
}

func (p *planner) plan(op *operation) *ask.Refusal {
	w, refusal := p.parse(op)
	if refusal != nil {
		return refusal
	}
	root := row
	if w.operation.Operation == ast.Mutation {
		root = mutationRoot
	}
	total := w.selections(w.operation.SelectionSet, root, 1)
	switch p.paged += total.paged; {
	case w.refusal != nil:
		return w.refusal
	case total.overCap != nil:
		return ask.Refuse("graphql-rows", "The nested page sizes multiply to %d rows, above the max-graphql-rows limit of %d. Lower a first argument.",
			total.overCap.rows, total.overCap.limit)
	case p.paged > p.maxPaged:
		return ask.Refuse("graphql-rows", "The request has more paged fields than the max-batch-parts limit of %d.", p.maxPaged)
	}
	w.apply(op)
	return nil
}

func (p *planner) parse(op *operation) (*walker, *ask.Refusal) {
	if strings.TrimSpace(op.text) == "" {
		return nil, invalid("it has no query")
	}
	document, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: op.text}, maxTokens)
	if err != nil {
		return nil, invalid("%v", err)
	}
	w := &walker{
		planner: p, fragments: map[string]*ast.FragmentDefinition{}, costs: map[visit]*cost{},
		marked: map[string]bool{}, sizes: map[*ast.Field]int64{}, uses: map[string]int{},
	}
	for _, f := range document.Fragments {
		if w.fragments[f.Name] != nil {
			return nil, invalid("two fragments are called %s", f.Name)
		}
		w.fragments[f.Name] = f
	}
	for _, o := range document.Operations {
		if op.name == "" || o.Name == op.name {
			if w.operation != nil {
				return nil, invalid("operationName does not pick one operation")
			}
			w.operation = o
		}
	}
	if w.operation == nil {
		return nil, invalid("it has no operation of that name")
	}
	if text := strings.TrimSpace(op.variables); text != "" && text != "null" && text != "[]" { // the last is PHP's empty map
		variables, err := jsonobject.Parse([]byte(text))
		if err == nil {
			w.variables, err = jsonobject.Members(variables)
		}
		if err != nil {
			return nil, invalid("in its variables, %v", err)
		}
	}
	return w, nil
}

func (w *walker) refuse(r *ask.Refusal) { w.refusal = cmp.Or(w.refusal, r) }

func (w *walker) selections(set ast.SelectionSet, on parent, depth int) (total cost) {
	if depth > w.rules.Route.MaxDepth {
		w.refuse(invalid("it nests deeper than max-depth (%d)", w.rules.Route.MaxDepth))
		return total
	}
	for _, selection := range set {
		switch s := selection.(type) {
		case *ast.Field:
			total.add(w.field(s, on, depth))
		case *ast.InlineFragment:
			total.add(w.selections(s.SelectionSet, on, depth+1))
		case *ast.FragmentSpread:
			total.add(w.fragment(visit{s.Name, on}, depth))
		}
	}
	return total
}

func (w *walker) fragment(v visit, depth int) cost {
	known, seen := w.costs[v]
	if known != nil {
		return *known
	}
	definition := w.fragments[v.fragment]
	if seen || definition == nil {
		w.refuse(invalid("the fragment %s is not defined, or contains itself", v.fragment))
		return cost{}
	}
	w.costs[v] = nil
	c := w.selections(definition.SelectionSet, v.on, depth+1)
	w.costs[v] = &c
	return c
}

func (w *walker) field(f *ast.Field, on parent, depth int) cost {
	first := f.Arguments.ForName("first")
	for _, argument := range f.Arguments {
		if w.count(argument.Value); argument.Name == "first" && argument != first {
			w.refuse(invalid("%s has the argument first twice", f.Name))
		}
	}
	hasItems := (on != connection || f.Name != "items") && !strings.HasSuffix(f.Name, "_by_pk") && w.selectsPage(f.SelectionSet)
	switch {
	case first == nil && !hasItems:
		return w.selections(f.SelectionSet, row, depth+1)
	case first == nil && on == mutationRoot:
		return w.selections(f.SelectionSet, connection, depth+1)
	}
	inner := row
	if hasItems {
		inner = connection
	}
	c, route := w.selections(f.SelectionSet, inner, depth+1), cmp.Or(w.rules.Fields[dialect.Fold(f.Name)], w.rules.Route)
	if w.sizes[f] == 0 {
		w.sizes[f] = w.size(f, cmp.Or(first, &ast.Argument{}).Value, route)
	}
	c.rows, c.paged = min(max(c.rows, 1), policy.NoLimit/w.sizes[f])*w.sizes[f], c.paged+1
	if limit := cmp.Or(w.rules.MaxRows, route.MaxSize); c.rows > limit {
		c.overCap = &overCap{c.rows, limit}
	}
	return c
}

// selectsPage reports whether a selection has, by itself or in a fragment, what only a page has.
func (w *walker) selectsPage(set ast.SelectionSet) bool {
	return slices.ContainsFunc(set, func(selection ast.Selection) bool {
		switch s := selection.(type) {
		case *ast.Field:
			return s.Name == "endCursor" || s.Name == "hasNextPage" || s.Name == "items" && len(s.SelectionSet) > 0
		case *ast.InlineFragment:
			return w.selectsPage(s.SelectionSet)
		case *ast.FragmentSpread:
			if _, seen := w.marked[s.Name]; !seen && w.fragments[s.Name] != nil {
				w.marked[s.Name] = false // which ends a ring
				w.marked[s.Name] = w.selectsPage(w.fragments[s.Name].SelectionSet)
			}
			return w.marked[s.Name]
		}
		return false
	})
}

func (w *walker) count(v *ast.Value) {
	if v.Kind == ast.Variable {
		w.uses[v.Raw]++
	}
	for _, child := range v.Children {
		w.count(child.Value)
	}
}

// size returns the size that a field will have, and notes a change if that is not the one it has.
func (w *walker) size(f *ast.Field, first *ast.Value, route *policy.Route) int64 {
	size := ask.Rewrite{Kind: ask.DefaultSize, Size: route.DefaultSize}
	if text, given := w.text(first); given {
		var refusal *ask.Refusal
		if size, refusal = ask.Size(route, text); refusal != nil {
			w.refuse(refusal)
			return 1
		}
	}
	if size.Kind != "" {
		w.changes, w.rewrites = append(w.changes, change{f, first, size.Size}), append(w.rewrites, size)
	}
	return size.Size
}

// text follows an argument through its variable and that variable's default.
func (w *walker) text(v *ast.Value) (text string, given bool) {
	if v != nil && v.Kind == ast.Variable {
		if supplied, ok := w.variables[v.Raw]; ok {
			return supplied.Raw, supplied.Type != gjson.Null
		}
		definition := w.operation.VariableDefinitions.ForName(v.Raw)
		if definition == nil {
			w.refuse(invalid("the variable $%s is not defined", v.Raw))
			return "", false
		}
		v = definition.DefaultValue
	}
	switch {
	case v == nil || v.Kind == ast.NullValue:
		return "", false
	case v.Kind == ast.ListValue || v.Kind == ast.ObjectValue:
		w.refuse(invalid("a first argument is a list or an object"))
	}
	return v.String(), true
}
