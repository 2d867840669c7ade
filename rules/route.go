package rules

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// layer is the route settings of one level: the defaults, an upstream or a route.
type layer map[string]setting

func (s setting) layer() layer { return maps.Collect(s.entries) }

// routeLevel is the index of a route's own layer, after those of the defaults and of its upstream.
const routeLevel = 2

// routeDraft is a route while its settings are read.
type routeDraft struct {
	policy.Route
	dialect      dialectDraft
	defaultOrder string         // which only the dialect can read
	set          layer          // the setting that won, by name
	level        map[string]int // and the index of its layer
	readers      table
}

func (d *routeDraft) table() table {
	t := table{
		"name":     func(v setting) { d.Name = v.string() },
		"path":     func(v setting) { d.Path = v.path() },
		"upstream": func(setting) {}, // looked up before the rest
		"paging": func(v setting) {
			d.Paging = oneOf(v, append(pager.Names(), policy.Unpaged)...)
		},
		"mode":               func(v setting) { d.Observe = oneOf(v, "enforce", "observe") == "observe" },
		"methods":            func(v setting) { d.Methods = v.methods() },
		"change-tracking":    func(v setting) { d.ChangeTracking = v.bool() },
		"keep":               func(v setting) { d.Keep = v.duration(0) },
		"default-page-size":  func(v setting) { d.DefaultSize = v.size() },
		"max-page-size":      func(v setting) { d.MaxSize = v.size() },
		"on-invalid-size":    func(v setting) { d.RewriteSize = oneOf(v, "reject", "rewrite") == "rewrite" },
		"on-missing-size":    func(v setting) { d.Whole = oneOf(v, "page", "whole") == "whole" },
		"default-order":      func(v setting) { d.defaultOrder = v.string() },
		"verify":             func(v setting) { d.Verify = v.bool() },
		"max-fetches":        func(v setting) { d.MaxFetches = int(v.int(1, 100)) },
		"max-offset":         func(v setting) { d.MaxOffset = v.int(0, policy.NoLimit) },
		"max-expand-rows":    func(v setting) { d.MaxExpandRows = v.size() },
		"max-response-bytes": func(v setting) { d.MaxResponseBytes = v.bytes(1, 16<<30) },
		"key":                func(v setting) { d.Key = v.columns() },
		"tiebreaker":         func(v setting) { d.Tiebreaker = v.bool() },
		"sortable":           func(v setting) { d.Sortable = v.columns() },
		"max-sort-terms":     func(v setting) { d.MaxSortTerms = v.int(1, 1000) },
		"types":              func(v setting) { d.Types = v.types() },
		"not-null":           func(v setting) { d.NotNull = v.columns() },
		"nulls":              func(v setting) { d.Nulls = oneOf(v, policy.NullsFirst, policy.NullsLast) },
		"on-violation":       func(v setting) { d.readOnViolation(v) },
	}
	maps.Copy(t, d.dialect.table())
	return t
}

// read starts afresh and applies the layers in turn, so that a later one wins.
func (d *routeDraft) read(layers ...layer) {
	if d.readers == nil { // one draft serves thousands of routes
		d.readers, d.set, d.level = d.table(), layer{}, map[string]int{}
	}
	clear(d.set)
	clear(d.level)
	d.dialect, d.defaultOrder = dialectDraft{}, ""
	d.Route = policy.Route{
		MaxOffset: policy.NoLimit, MaxResponseBytes: 64 << 20, Tiebreaker: true, MaxSortTerms: 32,
		ChangeTracking: true, Verify: true, MaxFetches: 8, Reported: 1<<policy.Overlap | 1<<policy.MissingKey | 1<<policy.Incomplete,
	}
	named := namedBelow(layers)
	for name, s := range named {
		d.readers.read(name, s)
	}
	below := *d
	for i, settings := range layers {
		for name, s := range settings {
			d.readers.read(name, s)
			d.set[name], d.level[name] = s, i
		}
	}
	if named != nil {
		d.mergeNamed(&below)
	}
}

// readDefaults checks the defaults even if no route uses them.
func (l *loader) readDefaults() *policy.Route {
	for _, name := range []string{"name", "path"} {
		if s := l.defaults[name]; s.isSet() {
			s.errorf("each route has its own; move it there")
		}
	}
	if name := l.defaults["upstream"]; name.isSet() {
		l.upstream(name, name)
	}
	var d routeDraft
	d.read(l.defaults)
	return &d.Route
}

func (l *loader) addRoutes(s setting) {
	if s.kind != listNode && s.kind != emptyNode {
		s.errorf("it must be a list; start each route with \"- path: ...\"")
		return
	}
	names, paths := map[string]int{}, map[string]int{}
	d := new(routeDraft)
	for _, item := range s.list() {
		if !l.compileRoute(d, item) {
			continue
		}
		if line, taken := paths[d.Path]; taken {
			d.set["path"].errorf("the route on line %d has the path %s too; keep one", line, d.Path)
		} else if line, taken := names[d.Name]; taken {
			cmp.Or(d.set["name"], item).errorf("the route on line %d has the name %q too; rename one", line, d.Name)
		}
		names[d.Name], paths[d.Path] = item.at, item.at
		route := d.Route
		if earlier := l.rules.router.add(&route); earlier != nil {
			d.set["path"].warnf("this route is shadowed by %s, which matches the same paths; remove one", earlier.Path)
		}
		l.rules.settings.Routes = append(l.rules.settings.Routes, &route)
		d.advise(item)
	}
}

// compileRoute reports whether there is enough of a route to go on with.
func (l *loader) compileRoute(d *routeDraft, s setting) bool {
	own := s.layer()
	u := l.upstream(cmp.Or(own["upstream"], l.defaults["upstream"]), s)
	if u == nil {
		d.read(l.defaults, own) // for its other errors
		return false
	}
	d.read(l.defaults, u.forRoutes, own)
	if !own["path"].isSet() && s.kind == mapNode || s.kind == emptyNode {
		s.errorf("it has no path; add one, such as path: /api/books")
	}
	d.Name = cmp.Or(d.Name, d.Path)
	d.Upstream, d.Cursors, d.MaxDepth = &u.Upstream, l.cursors, int(l.rules.settings.Limits.MaxDepth)
	d.Dialect = d.compileDialect()
	d.settleSizes()
	d.settlePaging(s)
	d.checkWalk(s)
	d.settleDefaultOrder()
	d.Lessons = new(policy.Lessons)
	return d.Path != ""
}

func (d *routeDraft) settleSizes() {
	switch {
	case d.MaxSize < 0:
		d.MaxSize = math.MaxInt32
	case d.MaxSize == 0:
		d.MaxSize = cmp.Or(d.Dialect.MaxSize, policy.UsualMaxSize)
	}
	// A default that was only inherited follows a route's own, lower maximum.
	if d.DefaultSize > d.MaxSize && d.level["default-page-size"] >= d.level["max-page-size"] {
		d.set["default-page-size"].errorf("%d is above max-page-size (%d); lower it, or write -1 for the maximum", d.DefaultSize, d.MaxSize)
	}
	if d.DefaultSize = min(cmp.Or(d.DefaultSize, policy.UsualSize), d.MaxSize); d.DefaultSize < 0 {
		d.DefaultSize = d.MaxSize
	}
	if d.MaxExpandRows <= 0 {
		d.MaxExpandRows = d.MaxSize
	}
}

// settlePaging picks the dialect's way of paging, and refuses one that cannot work.
func (d *routeDraft) settlePaging(route setting) {
	d.Paging = cmp.Or(d.Paging, pager.Default(d.Dialect))
	if kind, paged := pager.Kinds[d.Paging]; paged {
		d.SortsHere = kind.SortsHere
		if why := kind.Unfit(&d.Route); why != "" {
			if s := d.set["paging"]; s.isSet() && d.level["paging"] < routeLevel {
				why = fmt.Sprintf("on the route %s (line %d), %s", d.Name, route.at, why)
			}
			cmp.Or(d.set["paging"], route).errorf("%s", why)
		}
	}
	// What was only inherited may be meant for other routes.
	if d.Keep > 0 && !d.SortsHere && d.level["keep"] == routeLevel {
		d.set["keep"].errorf("only paging: memory holds a collection; set that, or remove keep")
	}
}

func (d *routeDraft) settleDefaultOrder() {
	s := d.set["default-order"]
	if d.Unordered = d.defaultOrder == "none"; d.Unordered || d.Paging == policy.Unpaged {
		if d.SortsHere {
			s.errorf("paging: %s sorts every read, at least by the key; name an order, or use another paging", d.Paging)
		}
		return
	}
	terms, err := d.Dialect.Grammar.ParseOrder(d.defaultOrder)
	computed := slices.IndexFunc(terms, func(t query.Term) bool { return t.Computed })
	switch d.DefaultOrder = terms; {
	case err != nil:
		s.errorf("%v; write it as an $orderby, such as \"date desc\", or write none", err)
	case computed >= 0:
		s.errorf("%q is not a column; write columns and directions, such as \"date desc\"", terms[computed].Column)
	case terms != nil && !d.Dialect.Sorts() && !d.SortsHere:
		s.errorf("the upstream has no sort parameter; add sort to params, or use paging: memory")
	case !d.Dialect.SortsBy(len(terms)) && !d.SortsHere:
		s.errorf("it has %d columns, and the upstream sorts by at most %d; shorten it, or use paging: memory", len(terms), d.Dialect.SortColumns)
	default:
		// The order comes back in the upstream's links, where it is held to the route's limits.
		if refusal := ask.AllowOrder(query.Columns(terms), d.Key, &d.Route); refusal != nil {
			s.errorf("%s Change the order or that setting", refusal.Message)
		}
	}
}

func (s setting) types() map[string]value.Type {
	types := make(map[string]value.Type, len(s.fields))
	for column, v := range s.entries {
		types[column] = oneOf(v, value.Int, value.Decimal, value.Bool, value.DateTime, value.Date, value.GUID, value.String)
	}
	return types
}

// readOnViolation changes only the kinds that a map names.
func (d *routeDraft) readOnViolation(s setting) {
	change := func(v setting, some policy.Kinds) {
		if d.Reported, d.Chosen = d.Reported&^some, d.Chosen|some; oneOf(v, "block", "report") == "report" {
			d.Reported |= some
		}
	}
	if s.kind != mapNode {
		change(s, policy.AllKinds)
		return
	}
	t := table{}
	for kind, name := range policy.KindNames {
		t[name] = func(v setting) { change(v, 1<<kind) }
	}
	s.read(t)
}
