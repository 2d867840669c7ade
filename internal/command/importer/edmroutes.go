package importer

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const (
	dataverseNamespace = "Microsoft.Dynamics.CRM"
	maxComplexDepth    = 4
	// Inheritance and shared types let a small document describe rules of any size.
	maxModelSteps = 10_000_000
	stepsPerRoute = 50
)

var errModelTooLarge = errors.New("it describes more routes and columns than one rules file can hold")

// shape is an entity type as a route sees it.
type shape struct {
	structure
	whyNoKey   string
	complete   bool
	columns    []column
	unsortable []string
}

// router turns a service into routes.
type router struct {
	*service
	out    *api
	shapes map[string]*shape
	inSets map[string]bool // the types that have an entity set
	steps  int
}

func (s *service) api(from *url.URL, dialect string) (*api, error) {
	a := &api{kind: "OData V4 $metadata", dialect: odata, upstream: rootOf(from, "/$metadata"),
		whyEmpty: []string{"it has no entity set"}}
	if s.v2 {
		a.kind, a.dialect = "OData V2 $metadata", odataV2
	} else if s.namespaces[dataverseNamespace] != "" {
		a.kind, a.dialect = "Dataverse $metadata", dataverse
	}
	a.dialect = cmp.Or(dialect, a.dialect)
	rt := router{service: s, out: a, shapes: map[string]*shape{}, inSets: map[string]bool{}}
	for _, m := range s.members {
		rt.inSets[m.of] = rt.inSets[m.of] || m.kind == entitySet
	}
	for _, m := range s.members {
		if err := rt.member(m); err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (rt *router) member(m member) error {
	path := escapePath(m.name)
	switch m.kind {
	case operation:
		rt.out.extras = append(rt.out.extras, extra{path: path, about: "a function or action; it would pass without a limit"})
		return nil
	case singleton:
		rt.out.extras = append(rt.out.extras, extra{path: path, about: "a single entity; it would pass unchecked"})
	case entitySet:
		if err := rt.add(&route{name: m.name, path: path}, m.of, m.target, m.of); err != nil {
			return err
		}
		path += "({id})"
	}
	owner, err := rt.shape(m.of)
	if err != nil || m.name == "" {
		return err
	}
	for _, nav := range owner.collections {
		// Large models have ten of these to a set, so they do not repeat what the set's route lists.
		r := &route{name: m.name + "/" + nav.name, path: path + "/" + url.PathEscape(nav.name), brief: rt.inSets[nav.of]}
		if err := rt.add(r, nav.of, m.target+"/"+nav.name, m.of+"/"+nav.name, nav.of); err != nil {
			return err
		}
	}
	return nil
}

// add completes a route from its entity type and the annotations on the targets.
func (rt *router) add(r *route, entityType string, targets ...string) error {
	sh, err := rt.shape(entityType)
	if err != nil {
		return err
	}
	r.key, r.whyNoKey, r.columns, r.allColumns = sh.key, sh.whyNoKey, sh.columns, sh.complete
	can := abilities{unsortable: slices.Clone(sh.unsortable)}
	for _, target := range targets {
		can.merge(rt.abilities[target])
	}
	can.restrict(r, rt.out.dialect)
	rt.out.routes = append(rt.out.routes, r)
	cost := stepsPerRoute + len(r.sortable) + len(can.unsortable) + len(can.ascendingOnly) + len(can.descendingOnly)
	if !r.brief {
		cost += len(r.columns) * (1 + len(r.key))
	}
	return rt.spend(cost)
}

func (rt *router) spend(steps int) error {
	if rt.steps += steps; rt.steps > maxModelSteps {
		return errModelTooLarge
	}
	return nil
}

func (rt *router) shape(name string) (*shape, error) {
	if sh := rt.shapes[name]; sh != nil {
		return sh, nil
	}
	whole, missing, err := rt.inherit(name)
	if err != nil {
		return nil, err
	}
	sh := &shape{structure: whole, complete: missing == "", whyNoKey: "the entity type declares none"}
	if missing != "" {
		sh.whyNoKey = fmt.Sprintf("the type %s is not defined in this document", missing)
	}
	rt.shapes[name] = sh
	if err := rt.flatten(sh, property{notNull: true}, whole.properties, nil); err != nil {
		return nil, err
	}
	// A derived type may declare a property again.
	seen := make(map[string]bool, len(sh.columns))
	sh.columns = slices.DeleteFunc(sh.columns, func(c column) bool {
		again := seen[c.name]
		seen[c.name] = true
		return again
	})
	return sh, nil
}

// flatten adds the properties as columns, those of complex types as paths such as Address/City.
func (rt *router) flatten(sh *shape, parent property, properties []property, within []string) error {
	if err := rt.spend(len(properties)); err != nil {
		return err
	}
	for _, p := range properties {
		if !soundColumn(p.name) || strings.HasPrefix(p.of, "Collection(") {
			continue
		}
		p.name = parent.name + p.name
		p.notNull, p.unsortable = p.notNull && parent.notNull, p.unsortable || parent.unsortable
		if rt.types[p.of] == nil {
			sh.columns = append(sh.columns, column{name: p.name, kind: rt.kind(p), notNull: p.notNull})
			if p.unsortable {
				sh.unsortable = append(sh.unsortable, p.name)
			}
		} else if len(within) < maxComplexDepth && !slices.Contains(within, p.of) {
			inner, _, err := rt.inherit(p.of)
			if p.name += "/"; err == nil {
				err = rt.flatten(sh, p, inner.properties, append(within, p.of))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (rt *router) kind(p property) string {
	// Dataverse sorts a lookup by the related row's name, not by the GUID that it returns.
	if rt.out.dialect == dataverse && strings.HasPrefix(p.name, "_") && strings.HasSuffix(p.name, "_value") {
		return ""
	}
	return edmKinds[cmp.Or(rt.underlying[p.of], p.of)]
}
