// Package rules loads a rules file, validates it whole, and compiles it into
// what the request path executes. It knows nothing of sockets or of pages.
//
// Load, Parse and Problem are the stable API. The methods of Rules that return
// types from internal packages serve the rest of this module.
package rules

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/textfile"
)

// Rules is a compiled rules file. It is immutable and safe for concurrent use.
type Rules struct {
	settings  policy.Settings
	router    router
	warnings  []Problem
	overrides Overrides
}

// Load reads and compiles a rules file.
func Load(path string) (*Rules, error) { return LoadWith(path, Overrides{}) }

// LoadWith is Load with settings that win over the file's.
func LoadWith(path string, o Overrides) (*Rules, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the rules: %w", err)
	}
	return parse(path, data, o)
}

// Parse compiles the text of a rules file. The name appears in problems, and
// files that the rules name are looked for beside it. The error is of type
// Problems and holds all that is wrong.
func Parse(name string, data []byte) (*Rules, error) { return parse(name, data, Overrides{}) }

func parse(name string, data []byte, o Overrides) (*Rules, error) {
	l := &loader{file: name, dir: filepath.Dir(name), rules: &Rules{overrides: o}}
	l.rules.settings.Digest = policy.AddToDigest(l.rules.settings.Digest, data)
	if text, err := textfile.Decode(data); err != nil {
		l.errors = append(l.errors, Problem{File: name, Message: err.Error()})
	} else if root := l.parse(text); root != nil {
		l.load(setting{node: root, loader: l})
	}
	if len(l.errors) > 0 {
		return nil, tidy(l.errors)
	}
	l.rules.warnings = tidy(l.warnings)
	return l.rules, nil
}

// Warnings lists what is legal but unwise.
func (r *Rules) Warnings() []Problem { return slices.Clone(r.warnings) }

// Overrides returns those that the rules were loaded with.
func (r *Rules) Overrides() Overrides { return r.overrides }

// Settings returns the compiled settings, which must not be changed.
func (r *Rules) Settings() *policy.Settings { return &r.settings }

// Match finds the rule for a request's raw path.
func (r *Rules) Match(path string) policy.Match {
	m := r.matchPublic(path)
	if m.Route == nil || m.Guessed {
		m = r.matchBelowBase(m)
	}
	switch {
	case m.Route != nil:
		m.Observe = m.Route.Observe
	case m.Target == policy.GraphQLAPI:
		m.Observe = m.Upstream.GraphQL.Route.Observe
	default:
		m.Observe = r.settings.Observe
	}
	return m
}

// matchPublic allows for the public prefix, which whatever stands in front may or may not take off.
func (r *Rules) matchPublic(path string) policy.Match {
	m := r.router.match(path)
	if prefix := r.settings.PublicPrefix; prefix != "" && (m.Route == nil || m.Guessed) && strings.HasPrefix(path, prefix+"/") {
		if inner := r.router.match(path[len(prefix):]); inner.Route != nil && (m.Route == nil || !inner.Guessed) {
			m = inner
		}
	}
	return m
}

// matchBelowBase serves a client that has changed only the host, and so still sends the path in the upstream's URL.
func (r *Rules) matchBelowBase(m policy.Match) policy.Match {
	for _, u := range r.settings.Upstreams {
		base := u.Replicas[0].BasePath
		rest, below := strings.CutPrefix(m.Path, base)
		if !below || base == "" || rest != "" && rest[0] != '/' || r.router.hasRoutesBelow(base) {
			continue
		}
		inner := r.router.match(cmp.Or(rest, "/"))
		if surer := m.Route == nil || inner.Route != nil && !inner.Guessed; surer && inner.Upstream == u && inner.Target != policy.Denied {
			inner.Base = base
			return inner
		}
	}
	return m
}

// Problem is an error or a warning about one place in a rules file.
type Problem struct {
	File    string
	Line    int    // 0 if it is about the whole file
	Setting string // such as "routes[2].key"; may be empty
	Message string // what is wrong, and the fix
}

// String gives "file:line: setting: message".
func (p Problem) String() string {
	s := p.File
	if p.Line > 0 {
		s += fmt.Sprintf(":%d", p.Line)
	}
	if p.Setting != "" {
		s += ": " + p.Setting
	}
	return s + ": " + p.Message
}

// Problems is the error of a file that was refused, in the order of its lines.
type Problems []Problem

// Error gives one line for each problem.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// tidy sorts problems and drops repeats: a bad default is met once for each route.
func tidy(problems []Problem) Problems {
	slices.SortFunc(problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Setting, b.Setting), cmp.Compare(a.Message, b.Message))
	})
	return slices.Compact(problems)
}
