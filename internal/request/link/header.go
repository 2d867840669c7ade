package link

import (
	"slices"
	"strings"

	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// Header maps the lines of a Link header.
func (l *Mapper) Header(lines []string) []string {
	links := header.ParseLinks(lines)
	changed := false
	for i, link := range links {
		links[i].URL = l.Resource(link.URL)
		changed = changed || links[i].URL != link.URL
	}
	if !changed {
		return lines
	}
	return []string{header.FormatLinks(links)}
}

// WithNext is Header for a page, whose next link is the one given. It stands in
// the header if it must, or if the upstream had one there too.
func (l *Mapper) WithNext(lines []string, next string, must bool) []string {
	lines = l.Header(lines)
	links := header.ParseLinks(lines)
	had := slices.ContainsFunc(links, header.Link.IsNext)
	if !had && (!must || next == "") {
		return lines
	}
	if links = slices.DeleteFunc(links, header.Link.IsNext); next != "" {
		links = append(links, header.NextLink(query.EscapeLink(next)))
	}
	if len(links) == 0 {
		return nil
	}
	return []string{header.FormatLinks(links)}
}

// Location maps a Location or one of its kin. A redirect to an unknown host is
// meant to lead away, to a sign-in or a new home, even if its path looks familiar.
// The queries are the request's, as the client asked it and as it went upstream.
func (l *Mapper) Location(link string, status int, asked, sent string) string {
	if status/100 != 3 {
		return l.Resource(link)
	}
	// A redirect that repeats the query would hand the client pagegate's page
	// size as a $top, a total, and its walk would end there without a word.
	if u := Split(link); sent != asked && sameQuery(u.Query, sent) {
		u.Query = asked
		link = u.String()
	}
	return l.known(link)
}

// sameQuery forgives the order and the escaping of parameters.
func sameQuery(a, b string) bool {
	decoded := func(raw string) []string { return slices.Sorted(strings.SplitSeq(query.Unescape(raw), "&")) }
	return slices.Equal(decoded(a), decoded(b))
}
