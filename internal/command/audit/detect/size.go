package detect

import (
	"github.com/tidwall/gjson"

	"pagegate/internal/command/convention"
)

// sizeActs tests for a page size: two small values must each bring just so many rows.
func (s *study) sizeActs(names ...string) effect {
	unsized := s.read(s.base).Count
	small, other := 2, 3
	switch unsized { // the first must differ from what comes anyway, and be less if that is all there is
	case 2:
		small, other = 1, 2
	case 3:
		other = 1
	}
	switch r := s.read(s.base.withNumber(small, names...)); {
	case r.ok && r.Count == unsized:
		return ignored
	case r.Count != small:
		return unclear
	}
	if r := s.read(s.base.withNumber(other, names...)); r.Count != other {
		return unclear
	}
	return acted
}

// findSize reports whether the API has a page size.
func (s *study) findSize() bool {
	if s.found.Has("params.size") {
		return true
	}
	hints, odd := s.hints(convention.Size)
	isSize := func(names ...string) effect {
		// OData's $top cuts the whole result, and so takes away the link.
		if e := s.sizeActs(names...); e != acted || len(nextLinks(s.first)) == 0 || leadsOn(s.read(s.base.withNumber(2, names...)).Answer) {
			return e
		}
		return unclear
	}
	name := search(hints, usualNames(convention.Size, ""), isSize)
	if name == "" {
		name = search(odd, nil, isSize)
	}
	return name != "" && s.conclude("params.size", name, "The answers had as many rows as it asked for.")
}

// hints returns the names that the API itself suggests for a parameter that takes a number: those in
// the URL and in a link, and the envelope's own members. The odd ones are the URL's others that are not columns; they may still be filters.
func (s *study) hints(m convention.Meaning) (hints, odd []string) {
	written := s.written.where(isNumber).names()
	linked := s.linkParams().where(isNumber).names()
	var members []string
	for _, member := range placesIn(s.first) {
		if member.Type == gjson.Number {
			members = append(members, member.name)
		}
	}
	first := s.read(s.base)
	unusual := func(name string) bool { return convention.OfParam(name) == "" }
	return distinct(filter(written, m.Fits), filter(linked, m.Fits), filter(members, m.Fits), filter(linked, unusual)), distinct(except(filter(written, unusual), first.Names()))
}
