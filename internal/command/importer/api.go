package importer

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"pagegate/internal/command/importer/openapi"
)

// api is what a source says, in the terms of the rules file.
type api struct {
	kind        string // of the source, for the heading
	dialect     string
	upstream    string
	basePath    string // of the API, unless the upstream's URL has a path
	graphqlPath string // "" for the usual one
	graphqlRows int    // 0 where pagegate's default will do

	defaultSize, maxSize int // 0 where the source is silent

	partial bool              // the source may not list every path, so the others pass
	shared  []openapi.Setting // by all routes

	extras   []extra
	routes   []*route
	warnings []string
	remarks  []string // for the heading only, since they ask for nothing
	whyEmpty []string // why there may be no route
}

// extra is a path that is served but is not a collection.
type extra struct {
	path, about string
	open        bool // listed in passthrough; otherwise only offered in a comment
}

type route struct {
	name, path    string
	key           []string
	whyKey        string // if it is a guess
	whyNoKey      string
	columns       []column
	allColumns    bool              // columns is complete, so a supplied key can be checked
	exposed       map[string]string // a database column's name in the API
	sortable      []string          // nil allows any column
	paging        string            // "" leaves it to the dialect
	noTiebreaker  bool
	tracksChanges bool
	entitySet     bool
	wildcard      bool // it serves many collections, so no one key fits
	brief         bool // declare the key's types only, on one line
	guesses       []openapi.Setting
	notes         []string
}

type column struct {
	name    string
	kind    string // as in the rules' types; "" where none fits exactly
	notNull bool
}

// The ways of paging that a source can call for.
const (
	unpaged    = "none"
	inMemory   = "memory"
	byUpstream = "upstream"
)

func (a *api) isOData() bool {
	dialect := a.dialect
	if at := slices.IndexFunc(a.shared, func(s openapi.Setting) bool { return s.Name == "dialect" }); at >= 0 {
		dialect = a.shared[at].Value
	}
	return pagedByOffset(dialect) || dialect == dataverse
}

func (a *api) warn(format string, args ...any) {
	a.warnings = append(a.warnings, fmt.Sprintf(format, args...))
}

// pass lets a path through that is not a collection.
func (a *api) pass(path, about string) {
	a.extras = append(a.extras, extra{path, about, true})
}

func (r *route) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *route) lacksKey() bool { return len(r.key) == 0 && r.paging != unpaged && !r.wildcard }

func (r *route) has(name string) bool {
	return slices.ContainsFunc(r.columns, func(c column) bool { return c.name == name })
}

// procedure is the route of a stored procedure.
func procedure(name, path string) *route {
	return &route{name: name, path: path, paging: unpaged,
		notes: []string{"A stored procedure: the upstream does not page it, so it passes without a limit."}}
}

// escapePath writes literal segments so that none reads as a placeholder or a query.
func escapePath(path string) string {
	var b strings.Builder
	for segment := range strings.SplitSeq(path, "/") {
		if segment != "" {
			b.WriteString("/" + url.PathEscape(segment))
		}
	}
	return b.String()
}

func (a *api) prefixPaths(prefix string) {
	for _, r := range a.routes {
		r.path = prefix + r.path
	}
	for i := range a.extras {
		a.extras[i].path = prefix + a.extras[i].path
	}
	if prefix != "" {
		a.graphqlPath = prefix + cmp.Or(a.graphqlPath, usualGraphQLPath)
	}
}
