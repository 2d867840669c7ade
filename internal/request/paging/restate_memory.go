package paging

import (
	"regexp"
	"strconv"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/jsonobject"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// Under paging: memory every page has the envelope and the header of the upstream's
// first. A client that went by those would get the second page for ever, or skip
// rows. So this file also corrects what the rules do not describe, and knows it by its name.

var namesNeighbour = regexp.MustCompile(`^(has)?(next|prev|previous)(page)?(?:(number|offset|cursor|token)|(url|uri|link|href))?$`)

// neighbour returns what a member must be that speaks of the next page or the one before, or else nil.
func (s restating) neighbour(path page.Path, old value.Value) value.Value {
	name := plainName(path[len(path)-1])
	if name == "href" && len(path) > 1 {
		name = plainName(path[len(path)-2]) + name
	}
	m := namesNeighbour.FindStringSubmatch(name)
	if m == nil || !s.Plan.Route.SortsHere || !old.IsScalar() {
		return nil
	}
	isFlag, isNext, saysPage, form, saysLink := m[1] != "", m[2] == "next", m[3] != "", m[4], m[5] != ""
	w, exists := s.own.previous(), s.own.offset > 0
	if isNext {
		w, exists = window{s.own.size, s.own.offset + s.page.Rows}, s.page.Next != ""
	}
	d, blank := s.Plan.Dialect, old.IsNull() || old.Text() == ""
	_, isNumber := query.Int(old.Text())
	counts := !saysLink && form != "cursor" && form != "token" && (isNumber || blank && (saysPage || form != ""))
	switch {
	case isFlag || isBool(old):
		return strconv.AppendBool(nil, exists)
	case !exists && blank:
		return nil
	case !exists:
		return value.Null
	case counts && d.Takes(dialect.PageNo) && (form != "offset" || !d.Takes(dialect.Skip)):
		return echo{is: w.page(d)}.like(old)
	case counts && d.Takes(dialect.Skip):
		return echo{is: d.FirstOffset + w.offset}.like(old)
	case saysLink || dialect.IsLink(old.Text()) || blank && form == "":
		return s.linkTo(w, isNext)
	case isNext:
		return value.AppendQuoted(nil, s.page.Cursor())
	}
	return nil
}

func (s restating) linkTo(w window, isNext bool) value.Value {
	switch {
	case isNext:
		return value.AppendQuoted(nil, s.page.Next)
	case s.Plan.Dialect.Counts():
		return value.AppendQuoted(nil, s.links.To(s.Plan.Path, w.in(s.ownQuery())))
	}
	return nil
}

var headerPrefix = regexp.MustCompile(`(?i)^(x-)?(pagination-)?`)

// fields returns the headers that must change, such as X-Next-Page, or an X-Pagination with JSON in it.
func (s restating) fields(h header.Fields) (changed header.Fields) {
	for _, f := range h {
		name := headerPrefix.ReplaceAllString(f.Name, "")
		if strings.EqualFold(name, "pagination") {
			f.Value = s.object(f.Value)
			changed = append(changed, f)
		} else if is := s.member(page.Path{name}, value.AppendQuoted(nil, f.Value)); is.IsNull() {
			changed = append(changed, header.Field{Name: f.Name})
		} else if is != nil {
			changed = append(changed, header.Field{Name: f.Name, Value: query.EscapeLink(is.Text())})
		}
	}
	return changed
}

// object returns JSON with its members as they must be on the page. Any other text stays.
func (s restating) object(text string) string {
	const longestName = 32
	object, _ := jsonobject.Parse([]byte(text))
	var edits []page.Edit
	for name, old := range object.Named(longestName) {
		if is := s.member(page.Path{string(name)}, old.Value); is != nil {
			edits = append(edits, old.Replace(is))
		}
	}
	return string(page.Splice(nil, []byte(text), 0, edits))
}
