package openapi

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/command/convention"
	"pagegate/internal/request/policy"
)

// request has the parameters that page and sort. One that the operation lacks has no name.
type request struct {
	size, offset, page, cursor, after field
	sort, direction                   field
}

var speaksOfToken = regexp.MustCompile(`(?i)\b(token|cursor|opaque)\b`)

// isToken tells an offset or a page that the API hands out from one that a client may count.
func (op *operation) isToken(f field) bool {
	// An answer that repeats the size only echoes the request.
	echoes := op.members.has(op.params.best(convention.Size).name)
	handedOut := op.members.named(f.name).isString() && f.isString() && !echoes
	return handedOut || !f.isNumber() && speaksOfToken.MatchString(f.description)
}

func (op *operation) ask() (r request) {
	plain := op.params.where(func(f field) bool { return f.isPlain() && !op.startsRange(f) })
	r.size = plain.best(convention.Size)
	plain = plain.where(func(f field) bool { return f.name != r.size.name })
	counted := plain.where(func(f field) bool { return !op.isToken(f) && len(f.enum) == 0 && f.name != "first" })
	r.offset, r.page = counted.best(convention.Offset), counted.best(convention.Page)
	r.after, r.cursor = plain.best(convention.After), plain.best(convention.Cursor)
	for _, m := range []convention.Meaning{convention.Page, convention.Offset} {
		if r.cursor.name == "" {
			r.cursor = plain.where(op.isToken).best(m)
		}
	}
	// Only beside max, as Keycloak has it, is first an offset.
	if most := plain.named("max"); r.size.name == "first" && most.name != "" {
		r.size, r.offset = most, r.size
	}

	r.sort = op.params.where(func(f field) bool { return !f.isBoolean() && !f.isDirection() }).best(convention.Sort)
	others := op.params.where(func(f field) bool { return f.name != r.sort.name && !f.isBoolean() })
	if r.direction = others.best(convention.Direction); r.direction.name == "" {
		r.direction = others.where(field.isDirection).best(convention.Sort)
	}
	return r
}

var (
	mayStartRange = regexp.MustCompile(`(?i)\b(from|start|start_at|after)\b`)
	speaksOfTime  = regexp.MustCompile(`(?i)\b(time|date|timestamp|epoch|seconds)\b`)
	speaksOfRows  = regexp.MustCompile(`(?i)pagina|cursor|offset|\bskip`)
)

// startsRange reports whether a parameter such as from filters by a time or a value, and is not a position.
func (op *operation) startsRange(f field) bool {
	if !mayStartRange.MatchString(f.name) || speaksOfRows.MatchString(f.description) {
		return false
	}
	ofValues := convention.Offset.Fits(f.name) && (!f.isNumber() || op.params.has("to", "To", "until", "end", "stop"))
	return ofValues || speaksOfTime.MatchString(f.description)
}

func (r request) counts() bool { return r.offset.name != "" || r.page.name != "" }
func (r request) moves() bool  { return r.counts() || r.cursor.name != "" || r.after.name != "" }
func (r request) pages() bool  { return r.size.name != "" || r.moves() }

// settled keeps one way to the next page: a cursor that the answer hands out, else counting, else the last key.
func (r request) settled(env envelope, key []string) request {
	if len(key) != 1 {
		r.after = field{}
	}
	switch {
	case r.cursor.name != "" && (env.next != "" || !r.counts() && r.after.name == ""):
		r.offset, r.page, r.after = field{}, field{}, field{}
	case r.counts():
		r.cursor, r.after = field{}, field{}
	default:
		r.cursor = field{}
	}
	return r
}

// looksLikeSpring tells Spring Data by its Pageable, or by its Page.
func (r request) looksLikeSpring(env envelope) bool {
	pageable := r.size.name == "size" && r.page.name == "page" && r.sort.isArray()
	return pageable || lastName(env.total) == "totalElements"
}

// leadsOn reports whether a walk can get past its first page.
func (r request) leadsOn(env envelope) bool {
	return env.next != "" || r.counts() || r.after.name != ""
}

var fromZero, fromOne = countsFrom("0|zero"), countsFrom("1|one")

// countsFrom matches "zero-based", "starts at 0" and "the first page is 0".
func countsFrom(number string) *regexp.Regexp {
	const lead = `(start|begin|count|number|index)\w* (at|from|with)|first page is`
	return regexp.MustCompile(`(?i)\b(` + number + `)[- ](based|index)|\b(` + lead + `) \W?(` + number + `)\b`)
}

// firstNumber returns the position of the first page or row, and no reason if the document does not tell it.
func firstNumber(param field) (first int, why string) {
	usual, hasDefault := param.usualNumber()
	switch {
	case fromZero.MatchString(param.description):
		return 0, "guess: from the description of " + param.name
	case fromOne.MatchString(param.description):
		return 1, "guess: from the description of " + param.name
	case hasDefault && (usual == 0 || usual == 1):
		return usual, "the default of " + param.name
	case param.least != nil && (*param.least == 0 || *param.least == 1):
		return int(*param.least), "the minimum of " + param.name
	}
	return 0, ""
}

// statesMaximum matches "max: 100", "up to 1,000" and "between 1 and 100".
var statesMaximum = regexp.MustCompile(`(?i)(?:\bmax(?:imum)?(?: allowed| value| size| page size| limit)*(?: is| of)?|\bup to|\bat most|` +
	`\b(?:cannot|not) exceed|\bno more than|\bbetween \W?[01]\W? and|\bfrom \W?[01]\W? to)[\s:=*'"\x60]+(\d+(?:,\d{3})*)\b`)

// largest returns the greatest size that the parameter allows, or 0.
func largest(size field) (most int, why string) {
	if size.most != nil {
		return int(min(*size.most, policy.UsualMaxSize)), "the maximum of " + size.name
	}
	var allowed []int
	for _, text := range size.enum {
		if n, err := strconv.Atoi(text); err == nil {
			allowed = append(allowed, n)
		}
	}
	if len(allowed) > 0 {
		return slices.Max(allowed), "the greatest value of " + size.name
	}
	if m := statesMaximum.FindStringSubmatch(size.description); m != nil {
		most, _ = strconv.Atoi(strings.ReplaceAll(m[1], ",", ""))
	}
	return most, "guess: from the description of " + size.name
}
