package dialect

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"pagegate/internal/wire/query"
)

// Spellings are the names of a REST API's parameters. The first of each role goes upstream.
type Spellings [NumRoles][]string

// REST completes the description of a plain REST API.
func REST(d Dialect, spellings Spellings) *Dialect {
	d.SizeBy, d.TokenIn, d.ErrorBody = Size, Token, plainError
	// These are translated, and never reach the upstream under their own names.
	d.Roles = map[string]Role{"$orderby": OrderBy, "$top": Top, "$skip": Skip}
	for role, names := range spellings {
		for _, name := range slices.Backward(names) {
			d.Names[role], d.Roles[Fold(name)] = name, Role(role)
		}
	}
	if d.InBody {
		d.members = bodyMembers(&d, spellings)
	}
	return withRoles(d)
}

// IsREST reports whether the rules describe the API, which then has no OData query options.
func (d *Dialect) IsREST() bool { return d.SortStyle != "" }

// LinkHeader is the NextHeader whose value is a list of links, and not the next one alone.
const LinkHeader = "Link"

// LinkInHeader reports whether the next link stands in the Link header, and nowhere else.
func (d *Dialect) LinkInHeader() bool { return d.NextHeader == LinkHeader && len(d.Envelope.Next) == 0 }

// Links reports whether the upstream's answers say where the next page is.
func (d *Dialect) Links() bool { return d.NextHeader != "" || len(d.Envelope.Next) > 0 }

// Flags reports whether they have a flag that says whether rows remain.
func (d *Dialect) Flags() bool { return d.MoreHeader != "" || len(d.Envelope.More) > 0 }

// Positions are the roles that say where a page starts.
var Positions = []Role{Token, PageNo, Skip}

// BarePosition returns the parameter for which a REST API gave a value in place of a link, or Other.
func (d *Dialect) BarePosition(next string) Role {
	switch _, isNumber := query.Int(next); {
	case !d.IsREST() || d.LinkInHeader() || IsLink(next):
	case d.Takes(Token):
		return Token
	case !isNumber:
	case d.Takes(Skip) && (!d.Takes(PageNo) || namesOffset.MatchString(d.nextName())):
		return Skip
	case d.Takes(PageNo):
		return PageNo
	}
	return Other
}

// IsLink reports whether a text has a query or a scheme, which no bare position has.
func IsLink(text string) bool { return strings.Contains(text, "?") || strings.Contains(text, "://") }

var namesOffset = regexp.MustCompile(`offset|skip|start|from`)

// nextName returns the name of the next link's place, in lower case.
func (d *Dialect) nextName() string {
	if next := d.Envelope.Next; len(next) > 0 {
		return Fold(strings.Join(next[0], "."))
	}
	return Fold(d.NextHeader)
}

// NamesToken reports whether the place of the next link is named like one that holds a bare cursor.
func (d *Dialect) NamesToken() bool {
	name := d.nextName()
	return d.Takes(Token) && (strings.Contains(name, "token") || strings.Contains(name, "cursor"))
}

// Target returns the path that a request goes to, which for a later page may not be its own.
func (r Request) Target() string {
	switch at := r.Query.dialect.PagesAt; {
	case at == "" || r.Query.Value(Token) == "":
		return r.Path
	case path.IsAbs(at):
		return at
	default:
		return path.Join(r.Path, at)
	}
}

// Mark is a parameter that changes what a request is, with the value that does so.
type Mark struct {
	Name  string
	Value string // "" for any
}

// ParseMark reads "name" or "name=value".
func ParseMark(text string) Mark {
	name, value, _ := strings.Cut(text, "=")
	return Mark{name, value}
}

func (m Mark) names(p Param) bool {
	name := Fold(strings.TrimSpace(p.Name))
	base, _ := cutIndex(name)
	return name == Fold(m.Name) || base == Fold(m.Name)
}

// Marked returns the first parameter that one of the marks describes.
func (q Query) Marked(marks []Mark) (_ Param, found bool) {
	for _, m := range marks {
		for _, p := range q.params {
			if m.names(p) && (m.Value == "" || strings.EqualFold(strings.TrimSpace(p.Value()), m.Value)) {
				return p, true
			}
		}
	}
	return Param{}, false
}

// Filled is Marked among the parameters that have a value. Forms send all the others too.
func (q Query) Filled(marks []Mark) (_ Param, found bool) {
	if len(marks) > 0 {
		q.params = slices.DeleteFunc(slices.Clone(q.params), func(p Param) bool { return p.RawValue() == "" })
	}
	return q.Marked(marks)
}

// Native returns the query of a REST API without what only a client would write.
// $skip counts from 0 wherever the API's own offsets do, and a parameter that a
// client has added anew to a link replaces the one that was there. The empty
// fields of a form are neither a size nor a position.
func (q Query) Native() Query {
	for _, role := range [...]Role{Size, Skip, PageNo} {
		if q.dialect.InBody && q.Has(role) && strings.Join(q.Values(role), "") == "" {
			q = q.Without(role)
		}
	}
	d, skip := q.dialect, q.Get(Skip)
	if n, ok := query.Int(skip.Value()); d.FirstOffset > 0 && ok && n >= 0 && len(q.Values(Skip)) == 1 {
		if translated := Fold(skip.Name) == "$skip" && d.Names[Skip] != "$skip"; translated || n == 0 {
			q = q.WithNumber(Skip, n+d.FirstOffset)
		}
	}
	if !q.Has(Volatile) {
		return q
	}
	latest := map[string]Param{}
	for _, p := range q.Only(Volatile).params {
		latest[p.Name] = p
	}
	q.params = slices.DeleteFunc(slices.Clone(q.params), func(p Param) bool { return p.Role == Volatile && p != latest[p.Name] })
	return q
}
