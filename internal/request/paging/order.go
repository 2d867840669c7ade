package paging

import (
	"slices"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
)

// order is how the rows are sorted and told apart.
type order struct {
	terms    []query.Term
	own      int      // how many of the terms the query itself has
	implied  bool     // they come of an orderby() in $apply
	key      []string // the route's, or after grouping the grouping columns
	reshaped bool     // $apply made rows that are not the route's entities
	keyless  bool     // the rows may lack the key
}

func invalidOrder(format string, args ...any) *Refusal {
	return Refuse("invalid-order", format, args...)
}

// parseOrder reads the order and the key of a query, in either syntax.
func parseOrder(ps params, route *policy.Route) (o order, refusal *Refusal) {
	d := route.Dialect
	applied, err := query.ParseApply(ps.value(policy.Apply), route.Key)
	if err != nil {
		return o, Refuse("invalid-apply", "$apply is not valid: %v.", err)
	}
	o = order{key: applied.Key, reshaped: applied.Reshaped}
	o.keyless = len(unselected(ps, o.key)) > 0 && !d.KeyAlwaysSelected

	text := ps.value(policy.OrderBy)
	if strings.TrimSpace(text) == "" {
		text, o.implied = applied.Order, applied.Order != ""
	}
	grammar := d.Grammar
	if strings.Contains(text, "@") {
		aliases := ps // a copy, so that only this rare case puts one on the heap
		grammar.Alias = aliases.alias
	}
	switch native := ps.any(policy.Sort, policy.Direction); {
	case native && ps.has(policy.OrderBy):
		return o, Refuse("duplicate-parameter", "The order is given twice: by $orderby and by %s.", d.Names[policy.Sort])
	case native:
		o.terms, err = d.SortStyle.Parse(ps.values(policy.Sort), ps.value(policy.Direction))
	default:
		o.terms, err = grammar.ParseOrder(text)
	}
	if err != nil {
		return o, invalidOrder("The order is not valid: %v.", err)
	}
	o.own = len(o.terms)
	return o, nil
}

func (p *Plan) readOrder() (refusal *Refusal) {
	if p.order, refusal = parseOrder(p.asked, p.Route); refusal != nil {
		return refusal
	}
	p.order.keyless = p.order.keyless || p.match.Keyless
	d, inMemory := p.Route.Dialect, p.Route.Paging == policy.InMemory
	translated := d.IsREST() && p.asked.has(policy.OrderBy)
	columns := make([]string, 0, 8)
	for _, t := range p.order.terms {
		switch {
		case !d.Sorts() && !inMemory:
			return invalidOrder("This route cannot be sorted: its upstream has no sort parameter.")
		case t.Computed && (translated || inMemory):
			return invalidOrder("This route sorts by columns only, and %q is none.", t.Column)
		}
		columns = append(columns, t.Column)
	}
	return p.allowOrder(columns)
}

// allowOrder holds sort columns to the route's limits. The key is always
// allowed, or the order that pagegate makes could not come back in a link.
func (p *Plan) allowOrder(columns []string) *Refusal {
	route, key := p.Route, p.order.key
	for _, column := range columns {
		if route.Sortable != nil && !slices.Contains(route.Sortable, column) && !slices.Contains(key, column) {
			allowed := slices.Compact(slices.Sorted(slices.Values(slices.Concat(route.Sortable, key))))
			return Refuse("unsortable", "The column %q is not sortable on this route. Sortable columns: %s.", column, strings.Join(allowed, ", "))
		}
	}
	n := len(columns)
	for n > 0 && len(columns)-n < len(key) && slices.Contains(key, columns[n-1]) {
		n--
	}
	if int64(n) > route.MaxSortTerms {
		return invalidOrder("The order has %d terms, above the max-sort-terms limit of %d.", n, route.MaxSortTerms)
	}
	return nil
}

// completeOrder adds the tiebreaker, where one may be added, and writes the order upstream.
func (p *Plan) completeOrder() *Refusal {
	o, d := &p.order, p.Route.Dialect
	switch {
	case p.opaque(): // its rows may repeat a key, or be deletions that have none
		o.key = nil
	case p.Paging == policy.ByUpstream && p.continuing && o.own == 0: // the order is in the upstream's token
	case p.Route.Tiebreaker && (d.Sorts() || p.Paging == policy.InMemory):
		o.terms = query.Complete(o.terms, o.key)
	}
	added := o.terms[o.own:]
	if len(added) > 0 {
		r := Rewrite{Kind: Tiebreaker, Columns: o.key}
		if len(added) < len(o.key) {
			r.Columns = columnsOf(added)
		}
		p.rewrote(r)
	}
	switch {
	case p.Paging == policy.InMemory:
		p.sent.drop(policy.OrderBy, policy.Sort, policy.Direction)
	case d.IsREST():
		p.writeSort(added)
	case len(added) == 0:
		p.sent.respell(policy.OrderBy)
	case o.implied:
		p.sent.extend(policy.OrderBy, d.Grammar.Format(o.terms))
	default:
		p.sent.extend(policy.OrderBy, d.Grammar.Format(added))
	}
	return nil
}

// writeSort spells the order in a REST API's own style. If the client did so too, its text stays.
func (p *Plan) writeSort(added []query.Term) {
	style := p.Route.Dialect.SortStyle
	if p.asked.has(policy.OrderBy) {
		p.sent.drop(policy.OrderBy)
		added = p.order.terms
	}
	p.sent.respell(policy.Sort)
	p.sent.respell(policy.Direction)
	if len(added) == 0 {
		return
	}
	for _, text := range style.Format(added) {
		if style == query.Repeated {
			p.sent.add(policy.Sort, query.Escape(text))
		} else {
			p.sent.extend(policy.Sort, text)
		}
	}
	if style == query.Paired {
		p.sent.set(policy.Direction, query.Directions(p.order.terms))
	}
}

func columnsOf(terms []query.Term) []string {
	columns := make([]string, len(terms))
	for i, t := range terms {
		columns[i] = t.Column
	}
	return columns
}

// unselected returns the columns that a $select leaves out.
func unselected(ps params, columns []string) (missing []string) {
	text := ps.value(policy.Select)
	if strings.TrimSpace(text) == "" {
		return nil
	}
	items, _ := query.Split(text, ",") // what cannot be read selects nothing for certain
	for _, column := range columns {
		if !slices.ContainsFunc(items, func(item string) bool {
			item = strings.Trim(item, "'")
			return item == "*" || item == column || strings.HasPrefix(column, item+"/")
		}) {
			missing = append(missing, column)
		}
	}
	return missing
}

// widenSelect fetches the sort columns that the client left out, for the cursor.
func (p *Plan) widenSelect() {
	missing := unselected(p.asked, columnsOf(p.order.terms))
	if p.Route.Dialect.KeyAlwaysSelected {
		missing = slices.DeleteFunc(missing, func(column string) bool { return slices.Contains(p.order.key, column) })
	}
	if len(missing) == 0 {
		return
	}
	missing = slices.Compact(slices.Sorted(slices.Values(missing)))
	p.sent.extend(policy.Select, strings.Join(missing, ","))
	p.order.keyless = false
	selected, _ := query.Split(p.asked.value(policy.Select), ",")
	for _, column := range missing { // to some servers, the client's ID is this id
		if !slices.ContainsFunc(selected, func(item string) bool { return strings.EqualFold(item, column) }) {
			p.widened = append(p.widened, column)
		}
	}
	p.rewrote(Rewrite{Kind: Select, Columns: missing})
}

// canWiden reports whether every sort column that is left out could be taken out of a row again.
func (p *Plan) canWiden(terms []query.Term) bool {
	return !p.match.Keyless && !slices.ContainsFunc(unselected(p.asked, columnsOf(terms)), func(column string) bool {
		return strings.Contains(column, "/")
	})
}
