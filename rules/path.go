package rules

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/query"
)

// Servers disagree on what a path says, and a rule must hold on all of them. So
// a path is read twice: strictly, where only a slash ends a segment, and if it
// has anything doubtful in it, also as the most forgiving server would.

// strictSegments appends the path's segments to dst, decoded and in lower case,
// without empty ones, ;parameters and a closing ().
func strictSegments(dst []string, path string) []string {
	for segment := range strings.SplitSeq(path, "/") {
		if segment = bare(query.UnescapePath(segment)); segment != "" {
			dst = append(dst, segment)
		}
	}
	return dst
}

func bare(segment string) string {
	// A semicolon inside a key predicate is data.
	from := 0
	if at := strings.IndexAny(segment, "(;"); at < 0 {
		return dialect.Fold(segment)
	} else if segment[at] == '(' {
		from = max(strings.LastIndexByte(segment, ')'), at)
	}
	if at := strings.IndexByte(segment[from:], ';'); at >= 0 {
		segment = segment[:from+at]
	}
	if name, inner, found := strings.Cut(segment, "("); found && strings.TrimSpace(inner) == ")" {
		segment = name
	}
	return dialect.Fold(segment)
}

func doubtful(path string) bool { return strings.ContainsAny(path, `%\.`) }

// looseSegments decodes twice, takes escaped slashes and backslashes for
// slashes, stops at a NUL, and drops blanks, closing dots and a .json suffix.
// It reports false for a dot segment, which servers resolve in too many ways.
func looseSegments(path string) ([]string, bool) {
	path = strings.ReplaceAll(query.UnescapePath(query.UnescapePath(path)), `\`, "/")
	var segments []string
	for segment := range strings.SplitSeq(path, "/") {
		segment, _, cut := strings.Cut(segment, "\x00")
		if segment = bare(strings.TrimSpace(segment)); segment == "." || segment == ".." {
			return nil, false
		}
		if segment = strings.TrimSuffix(strings.TrimRight(segment, ". "), ".json"); segment != "" {
			segments = append(segments, segment)
		}
		if cut {
			break
		}
	}
	return segments, true
}

var (
	placeholder = regexp.MustCompile(`\{[^{}/]*\}`)
	anyDepth    = regexp.MustCompile(`/\{[^{}/]*\.\.\.\}$`)
)

// checkPattern finishes a sentence that starts with the path.
func checkPattern(path string) error {
	_, plain := looseSegments(path)
	switch rest := anyDepth.ReplaceAllString(path, "/"); {
	case !strings.HasPrefix(path, "/"):
		return errors.New("does not start with a slash; write it such as /api/books")
	case strings.ContainsAny(path, "?#"):
		return errors.New("has a query or a fragment; keep only the path")
	case !plain:
		return errors.New("has a dot segment; write the path that it leads to")
	case strings.Contains(rest, "...}"):
		return errors.New("has {name...} before its end; it can only be the whole last segment")
	case strings.ContainsAny(placeholder.ReplaceAllString(rest, ""), "{}"):
		return errors.New("has a brace that is not matched; write a placeholder such as {id}")
	}
	return nil
}

// hole stands for a placeholder in a segment of a pattern.
const hole = "\x00"

func patternSegments(path string) []string {
	return strictSegments(nil, placeholder.ReplaceAllString(path, hole))
}

// glob is the literal text around the placeholders of a segment.
type glob []string

func (g glob) matches(segment string) bool {
	// A placeholder alone does not swallow $metadata, $batch and their like.
	rest, ok := strings.CutPrefix(segment, g[0])
	if !ok || g[0] == "" && segment[0] == '$' {
		return false
	}
	for _, part := range g[1 : len(g)-1] {
		if _, rest, ok = strings.Cut(rest, part); !ok {
			return false
		}
	}
	last := g[len(g)-1]
	return len(rest) > len(last) && strings.HasSuffix(rest, last)
}

// open reports whether the segment ends in a placeholder.
func (g glob) open() bool { return len(g) > 0 && g[len(g)-1] == "" }

func (g glob) weight() int { return len(strings.Join(g, "")) }

// spellings returns other patterns by which the upstream reaches the same rows.
func spellings(segments []string, d *dialect.Dialect) (others [][]string) {
	if d.KeyPairs && len(segments) > 1 { // Data API builder does not insist on the slash behind /api
		others = append(others, append([]string{segments[0] + segments[1]}, segments[2:]...))
	}
	if d.OData { // a key may be a segment: Orders/1/lines
		var split []string
		for _, segment := range segments {
			if name, keyed := strings.CutSuffix(segment, "("+hole+")"); keyed {
				split = append(split, name, hole)
			} else {
				split = append(split, segment)
			}
		}
		if !slices.Equal(split, segments) {
			others = append(others, split)
		}
	}
	return others
}
