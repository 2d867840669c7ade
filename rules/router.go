package rules

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/request/policy"
)

// router finds a path's rule in a tree of segments, so that its cost does not
// grow with the number of routes.
type router struct {
	root        branch
	spellings   branch // routes by other spellings, which yield to all of root
	passthrough branch
	sideDoors   []sideDoor
	deny        bool
}

type branch struct {
	literals map[string]*branch
	globs    map[string][]*branch // by head, the most specific first
	glob     glob

	route    *policy.Route    // the route that ends here
	subtree  *policy.Route    // the route that ends here in {name...}
	upstream *policy.Upstream // of the first route below, for paths that match none
	service  bool             // routes hang here, so it has $metadata and a service document
}

// sideDoor is a subtree through which an upstream serves rows in another protocol.
type sideDoor struct {
	segments []string
	target   policy.Target
	upstream *policy.Upstream
}

func (b *branch) child(segment string) *branch {
	if b.literals == nil {
		b.literals = map[string]*branch{}
	}
	if !strings.Contains(segment, hole) {
		if b.literals[segment] == nil {
			b.literals[segment] = &branch{}
		}
		return b.literals[segment]
	}
	if b.globs == nil {
		b.globs = map[string][]*branch{}
	}
	g := glob(strings.Split(segment, hole))
	list := b.globs[head(g[0])]
	if i := slices.IndexFunc(list, func(c *branch) bool { return slices.Equal(c.glob, g) }); i >= 0 {
		return list[i]
	}
	c := &branch{glob: g}
	list = append(list, c)
	slices.SortStableFunc(list, func(x, y *branch) int { return cmp.Compare(y.glob.weight(), x.glob.weight()) })
	b.globs[head(g[0])] = list
	return c
}

// head is "orders(" for orders({id}) and for orders(7), and "" without a
// parenthesis. Rules made from $metadata have thousands of such siblings.
func head(segment string) string { return segment[:strings.IndexByte(segment, '(')+1] }

// matching returns the children whose placeholders the segment fills.
func (b *branch) matching(found []*branch, segment string) []*branch {
	for _, h := range slices.Compact([]string{head(segment), ""}) {
		for _, c := range b.globs[h] {
			if c.glob.matches(segment) {
				found = append(found, c)
			}
		}
	}
	return found
}

// put returns the route that held the place already, if one did.
func (b *branch) put(segments []string, route *policy.Route, subtree bool) (earlier *policy.Route) {
	service := slices.IndexFunc(segments, func(s string) bool { return strings.Contains(s, hole) })
	if service < 0 {
		service = len(segments) - 1
	}
	for i, segment := range segments {
		b.service = b.service || i == service
		b = b.child(segment)
		b.upstream = cmp.Or(b.upstream, route.Upstream)
	}
	place := &b.route
	if subtree {
		place, b.service = &b.subtree, true
	}
	if earlier = *place; earlier == nil {
		*place = route
	}
	return earlier
}

func (r *router) add(route *policy.Route) (shadowedBy *policy.Route) {
	path := anyDepth.ReplaceAllString(route.Path, "")
	segments, subtree := patternSegments(path), path != route.Path
	for _, other := range spellings(segments, route.Dialect) {
		r.spellings.put(other, route, subtree)
	}
	return r.root.put(segments, route, subtree)
}

// hasRoutesBelow reports whether the path of some route or passthrough starts as this one does.
func (r *router) hasRoutesBelow(path string) bool {
	segments := strictSegments(make([]string, 0, 8), path)
	return len(segments) == 0 || r.root.literals[segments[0]] != nil || r.passthrough.literals[segments[0]] != nil
}

func (r *router) addPassthrough(path string) {
	path, subtree := strings.CutSuffix(anyDepth.ReplaceAllString(path, "/*"), "/*")
	r.passthrough.put(patternSegments(path), &policy.Route{}, subtree)
}

func (r *router) addSideDoor(path string, target policy.Target, u *policy.Upstream) {
	r.sideDoors = append(r.sideDoors, sideDoor{patternSegments(path), target, u})
}

// maxSegments is far above any real path's. Each takes memory in every reading of the path.
const maxSegments = 256

func (r *router) match(path string) policy.Match {
	if len(path) > maxSegments && strings.Count(path, "/") > maxSegments {
		why := "The path has more than " + strconv.Itoa(maxSegments) + " segments."
		return policy.Match{Target: policy.Refused, Upstream: r.root.upstream, Path: path, Why: why}
	}
	var buf [12]string
	strict := strictSegments(buf[:0], path)
	m := r.decide(strict)
	if doubtful(path) {
		loose, plain := looseSegments(path)
		if !plain {
			m = policy.Match{Target: policy.Refused, Upstream: m.Upstream, Why: "The path has a dot segment. Send the path that it leads to."}
		} else if other := r.decide(loose); stricter(other, m) {
			m = other
		}
	}
	m.Path = path
	return m
}

// stricter reports whether the loose reading of a path finds a rule that the strict one misses.
func stricter(loose, strict policy.Match) bool {
	switch loose.Target {
	case policy.Collection:
		return strict.Route == nil || !loose.Guessed && (strict.Target != policy.Collection || strict.Guessed)
	case policy.Batch, policy.GraphQLAPI, policy.Refused:
		return strict.Target != policy.Denied
	}
	return false
}

func (r *router) decide(segments []string) policy.Match {
	m, routed := r.route(segments)
	if routed && !m.Guessed && m.Target == policy.Collection {
		return m
	}
	listed := r.passthrough.lists(segments)
	for _, door := range r.sideDoors {
		if len(segments) >= len(door.segments) && slices.Equal(segments[:len(door.segments)], door.segments) {
			return r.throughSideDoor(door, listed)
		}
	}
	if routed && (!listed || m.Target == policy.Member) {
		m.Unsure = m.Unsure && r.deny && !listed // else an unknown path would pass anyway
		return m
	}
	if !listed && !r.deny {
		if m, ok := r.export(segments); ok {
			return m
		}
	}
	return r.unrouted(segments, listed)
}

// route prefers a collection to a member, so that /books/reviews is not taken for a book.
func (r *router) route(segments []string) (m policy.Match, ok bool) {
	for _, want := range [...]policy.Target{policy.Collection, policy.Member} {
		if m, ok = r.root.find(segments, want, false); ok && !m.Guessed {
			return m, true
		}
		// /apibooks is /api/books before it is a guess of /{entity}.
		if other, also := r.spellings.find(segments, want, false); also && (!ok || !other.Guessed) {
			return other, true
		}
		if ok {
			return m, true
		}
	}
	return m, false
}

// find searches depth first, the most specific branch first. Keyed says that
// the segment which led here had a key predicate.
func (b *branch) find(segments []string, want policy.Target, keyed bool) (policy.Match, bool) {
	if len(segments) > 0 && !keyed {
		if m, ok := b.descend(segments[0], segments[1:], want); ok {
			return m, true
		}
	}
	if b.route != nil {
		if m := classify(b.route, segments, keyed, b.glob.open()); m.Target == want {
			return m, true
		}
	}
	if b.subtree != nil && !keyed {
		if m := guess(b.subtree, segments); m.Target == want {
			return m, true
		}
	}
	return policy.Match{}, false
}

func (b *branch) descend(segment string, rest []string, want policy.Target) (m policy.Match, ok bool) {
	if c := b.literals[segment]; c != nil {
		if m, ok = c.find(rest, want, false); ok {
			return m, true
		}
	}
	name, _, keyed := strings.Cut(segment, "(")
	if c := b.literals[name]; keyed && c != nil && c.route != nil && c.route.Dialect.OData {
		if m, ok = c.find(rest, want, true); ok {
			return m, true
		}
	}
	for _, c := range b.matching(make([]*branch, 0, 4), segment) {
		// Items(1) and /openapi fill a placeholder too, but are not collections.
		single := c.glob.open() && c.route != nil && isSingle(segment, c.route.Dialect)
		if m, ok = c.find(rest, want, false); ok && (!single || m.Route != c.route) {
			return m, true
		}
		if single {
			if m, ok = c.find(rest, want, true); ok {
				return m, true
			}
		}
	}
	if len(rest) > 0 && b.glob != nil && isCast(segment) { // Orders(1)/Shop.Rush/lines
		return b.descend(rest[0], rest[1:], want)
	}
	return policy.Match{}, false
}

func (b *branch) lists(segments []string) bool {
	if b.subtree != nil || len(segments) == 0 {
		return b.subtree != nil || b.route != nil
	}
	if c := b.literals[segments[0]]; c != nil && c.lists(segments[1:]) {
		return true
	}
	return slices.ContainsFunc(b.matching(nil, segments[0]), func(c *branch) bool { return c.lists(segments[1:]) })
}
