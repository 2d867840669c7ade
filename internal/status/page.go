package status

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"pagegate/internal/request/policy"
)

// mostCards keeps the page light when thousands of routes have traffic.
const mostCards = 50

// page is all that the template sees. It is made of texts and numbers, so the
// template cannot reach a secret in the settings.
type page struct {
	Version, Uptime, Now string
	Alarms               []alarm
	Rankings             []ranking
	Search               string
	Total                traffic
	Forecast             *forecast // nil unless a route observes
	Cards, Rest          []*route
}

// route is a route of the rules, or one of the names under which other requests are counted.
type route struct {
	traffic
	Name, Path string
	About      string // what a name that is not a route stands for
	Observe    bool
	Limits     []limit
	Unchecked  string
	Plots      []plot
	Notes      []note

	rule *policy.Route
}

func newPage(s *policy.Settings, f figures, board *Board, search string, now time.Time) page {
	p := page{Version: f.version, Now: now.UTC().Format("2006-01-02 15:04:05 UTC"), Rankings: board.rankings(), Search: search}
	if !f.started.IsZero() {
		p.Uptime = span(now.Sub(f.started))
	}
	routes := listRoutes(s, f, board.histories(), now)
	for _, r := range routes {
		p.Total.add(r.traffic)
	}
	p.Alarms, p.Forecast = alarmsOf(f, routes), newForecast(s, routes)
	for _, r := range find(routes, search) {
		if len(p.Cards) < mostCards && (r.Active() || search != "" || len(routes) <= 10) {
			p.Cards = append(p.Cards, r.detailed())
		} else {
			p.Rest = append(p.Rest, r)
		}
	}
	return p
}

// listRoutes puts those in trouble first, then the busiest, and the idle in the order of the rules.
func listRoutes(s *policy.Settings, f figures, events []history, now time.Time) []*route {
	notes := map[string][]note{}
	for _, e := range events {
		notes[e.Route] = append(notes[e.Route], newNote(e, now))
	}
	var routes []*route
	listed := map[string]bool{}
	add := func(r *route) {
		r.traffic, r.Notes = f.routes[r.Name], notes[r.Name]
		if !listed[r.Name] && (r.About == "" || r.Active()) {
			routes, listed[r.Name] = append(routes, r), true
		}
	}
	for _, rule := range s.Routes {
		add(&route{Name: rule.Name, Path: rule.Path, Observe: rule.Observe, rule: rule})
	}
	for _, u := range s.Upstreams {
		if u.GraphQL != nil {
			rule := u.GraphQL.Route
			add(&route{Name: rule.Name, Path: rule.Path, Observe: rule.Observe,
				About: "GraphQL requests. A field has the limits of the route that is named like it."})
		}
	}
	add(&route{Name: "batch", Observe: s.Observe, About: "$batch requests. Their parts are counted under their own routes."})
	add(&route{Name: "unmatched", Observe: s.Observe, About: "Requests that belong to no route."})
	slices.SortStableFunc(routes, func(a, b *route) int {
		return cmp.Or(cmp.Compare(b.trouble(), a.trouble()), cmp.Compare(b.weight(), a.weight()))
	})
	return routes
}

// weight is not simply the requests: a route that is only reached through $batch has none.
func (r *route) weight() int64 { return max(r.Requests, r.Pages, int64(len(r.Notes))) }

// Active reports whether anything has happened on the route.
func (r *route) Active() bool { return r.weight() > 0 }

// find returns the route of that name, or else all whose name or path has the text in it.
func find(routes []*route, search string) []*route {
	if i := slices.IndexFunc(routes, func(r *route) bool { return r.Name == search }); i >= 0 {
		return routes[i : i+1]
	}
	search = strings.ToLower(search)
	return slices.DeleteFunc(slices.Clone(routes), func(r *route) bool {
		return !strings.Contains(strings.ToLower(r.Name+" "+r.Path), search)
	})
}

// detailed adds what only a card shows.
func (r *route) detailed() *route {
	if r.rule != nil {
		r.Limits = limitsOf(r.rule)
	}
	if r.Pages > 0 {
		r.Plots = []plot{newPlot("Page sizes, in rows", r.rows)}
	}
	if r.depth.GetSampleCount() > 0 {
		r.Plots = append(r.Plots, newPlot("Walk depths, in pages", r.depth))
	}
	if r.offsets.GetSampleCount() > 0 {
		r.Plots = append(r.Plots, newPlot("Offsets that clients gave themselves", r.offsets))
	}
	r.Unchecked = strings.Join(r.unchecked, ", ")
	slices.SortStableFunc(r.Notes, func(a, b note) int { return cmp.Compare(b.Effect, a.Effect) })
	return r
}

// Sizes gives the default and the maximum page size, for the list of routes.
func (r *route) Sizes() string {
	if r.rule == nil || r.rule.Paging == policy.Unpaged {
		return ""
	}
	return number(r.rule.DefaultSize) + " / " + number(r.rule.MaxSize)
}

// limit is a setting, named as the rules name it.
type limit struct{ Name, Value string }

func limitsOf(r *policy.Route) []limit {
	limits := []limit{{"upstream", r.Upstream.Name + " (" + r.Dialect.Name + ")"}, {"paging", string(r.Paging)}}
	if r.Paging == policy.Unpaged {
		return limits
	}
	onInvalid := "reject"
	if r.RewriteSize {
		onInvalid = "rewrite"
	}
	onMissing := "page"
	if r.Whole {
		onMissing = "whole"
	}
	limits = append(limits,
		limit{"key", cmp.Or(strings.Join(r.Key, ", "), "none")},
		limit{"default-page-size", number(r.DefaultSize)},
		limit{"max-page-size", number(r.MaxSize)},
		limit{"on-invalid-size", onInvalid},
		limit{"on-missing-size", onMissing},
		limit{"max-fetches", number(int64(r.MaxFetches))},
		limit{"max-response-bytes", byteSize(r.MaxResponseBytes)})
	if r.MaxOffset != policy.NoLimit {
		limits = append(limits, limit{"max-offset", number(r.MaxOffset)})
	}
	if !r.Verify {
		limits = append(limits, limit{"verify", "false"})
	}
	if r.Unordered || r.DefaultOrder != nil {
		limits = append(limits, limit{"default-order", cmp.Or(r.Dialect.Grammar.Format(r.DefaultOrder), "none")})
	}
	if !r.Tiebreaker {
		limits = append(limits, limit{"tiebreaker", "false"})
	}
	if r.Sortable != nil {
		limits = append(limits, limit{"sortable", cmp.Or(abridge(r.Sortable), "only the key")})
	}
	return limits
}
