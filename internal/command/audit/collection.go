package audit

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

var (
	orderRoles    = []policy.Role{policy.OrderBy, policy.Sort, policy.Direction}
	sizeRoles     = []policy.Role{policy.First, policy.Top, policy.Size}
	positionRoles = []policy.Role{policy.Skip, policy.PageNo, policy.Token, policy.After, policy.Carry}
)

// params is a query. What is not set or dropped keeps its bytes, and no method changes its receiver.
type params struct {
	raw     string
	dialect *policy.Dialect
}

func (ps params) values(roles ...policy.Role) (values []string) {
	for p := range query.Params(ps.raw) {
		if slices.Contains(roles, ps.dialect.Role(p.Name)) {
			values = append(values, p.Value())
		}
	}
	return values
}

func (ps params) value(roles ...policy.Role) string { return cmp.Or(ps.values(roles...)...) }

func (ps params) without(roles ...policy.Role) params {
	var kept []string
	for p := range query.Params(ps.raw) {
		if !slices.Contains(roles, ps.dialect.Role(p.Name)) {
			kept = append(kept, p.Raw)
		}
	}
	return params{strings.Join(kept, "&"), ps.dialect}
}

func (ps params) with(role policy.Role, text string) params {
	added := query.NewParam(ps.dialect.Names[role], query.Escape(text))
	return params{strings.TrimPrefix(ps.without(role).raw+"&"+added.Raw, "&"), ps.dialect}
}

// collection is the URL, read in its dialect.
type collection struct {
	base    *url.URL // without a query or credentials
	route   *policy.Route
	dialect *policy.Dialect
	params  params // without a size or a position
	key     []string
	terms   []query.Term
	notes   []string

	size      int64
	sizeBy    policy.Role // Other stands for the Prefer header
	sizeInURL bool
}

func newCollection(o Options) (*collection, error) {
	d := o.Route.Dialect
	written := params{query.EscapeLink(o.URL.RawQuery), d}
	c := &collection{
		base:  o.URL.ResolveReference(o.URL), // a copy, without dot segments
		route: o.Route, dialect: d, params: written.without(slices.Concat(sizeRoles, positionRoles)...),
	}
	c.base.User, c.base.RawQuery, c.base.ForceQuery, c.base.Fragment = nil, "", false, ""
	if written.value(policy.FetchXML) != "" {
		return nil, errors.New("a fetchXml query pages by a cookie, which audit does not follow; give the entity set's own URL")
	}
	if at := written.value(positionRoles...); at != "" && at != "0" && written.value(policy.PageNo) != "1" {
		c.notes = append(c.notes, "The URL names a later page. The walks start at the first.")
	}
	applied, err := query.ParseApply(written.value(policy.Apply), o.Route.Key)
	if err != nil {
		return nil, fmt.Errorf("the URL's $apply is not valid: %w", err)
	}
	if c.key = applied.Key; len(c.key) == 0 {
		return nil, errors.New("no key tells the rows of this URL apart")
	}
	if c.terms, err = c.params.order(); err != nil {
		return nil, fmt.Errorf("the URL's order is not valid: %w", err)
	}
	return c, c.readSize(written, o)
}

// readSize settles the page size, and asks for it in the way that the request does.
func (c *collection) readSize(written params, o Options) error {
	text, preferred := written.value(sizeRoles...), header.ParsePrefer(o.Header).PageSize
	switch c.sizeBy, c.sizeInURL = c.dialect.SizeBy, text != ""; {
	case written.value(policy.First) != "": // also on other dialects, when pagegate stands before them
		c.sizeBy = policy.First
	case text == "" && c.dialect.Prefers:
		text = preferred
	}
	if c.size = cmp.Or(o.PageSize, c.route.DefaultSize); o.PageSize == 0 && text != "" {
		var ok bool
		if c.size, ok = query.Int(text); !ok || c.size < 1 || c.size > farAway {
			return fmt.Errorf("the page size %q is not one to walk by; give one with --page-size", text)
		}
	}
	if !c.sized() {
		c.notes = append(c.notes, "The API's size parameter is not known, so it chose the page size; --params names it.")
	}
	return nil
}

func (ps params) order() ([]query.Term, error) {
	if sorts := ps.values(policy.Sort); len(sorts) > 0 {
		return ps.dialect.SortStyle.Parse(sorts, ps.value(policy.Direction))
	}
	return ps.dialect.Grammar.ParseOrder(ps.value(policy.OrderBy))
}

// sized reports whether the API can be asked for a page size.
func (c *collection) sized() bool { return c.sizeBy == policy.Other || c.dialect.Names[c.sizeBy] != "" }

// numbered reports whether positions count pages, and not rows.
func (c *collection) numbered() bool { return c.dialect.Names[policy.PageNo] != "" }

// canCount reports whether a client can work out the next page by itself.
func (c *collection) canCount() bool {
	return c.sizeBy == c.dialect.SizeBy && (c.numbered() || c.dialect.Names[policy.Skip] != "")
}

// position adds to a query the place after so many rows and pages.
func (c *collection) position(ps params, rows, pages int64) params {
	switch {
	case !c.canCount(), rows == 0 && c.dialect.OData:
		return ps
	case c.numbered():
		return ps.with(policy.PageNo, strconv.FormatInt(c.dialect.FirstPage+pages, 10))
	}
	return ps.with(policy.Skip, strconv.FormatInt(rows, 10)) // even 0: some REST APIs give a total only then
}

// sortColumns returns the columns of the URL's order that are not the key's.
func (c *collection) sortColumns() (columns []string) {
	for _, t := range c.terms {
		if !t.Computed && !slices.Contains(c.key, t.Column) && !slices.Contains(columns, t.Column) {
			columns = append(columns, t.Column)
		}
	}
	return columns
}

// withTiebreaker has the proxy's own planner complete the order.
func (c *collection) withTiebreaker(ps params) (params, []query.Term, error) {
	if !c.dialect.Sorts() {
		return ps, nil, errors.New("the API's sort parameter is not known; --params names it")
	}
	path := c.base.EscapedPath()
	plan, refusal := paging.New(paging.Request{Path: path, Query: ps.raw}, policy.Match{Target: policy.Collection, Path: path, Route: c.route})
	if refusal != nil {
		return ps, nil, fmt.Errorf("pagegate would refuse this URL: %s", strings.TrimSuffix(refusal.Message, "."))
	}
	ps = params{plan.Query, c.dialect}.without(sizeRoles...)
	terms, err := ps.order()
	return ps, terms, err
}
