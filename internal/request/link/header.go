package link

import (
	"slices"
	"strings"

	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// Header maps the lines of a Link header.
func (l *Mapper) Header(lines []string) []string {
	return header.MapLinks(lines, func(link header.Link) string { return l.Resource(link.URL) })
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
	if u := Split(link); sent != asked {
		u.Query = withoutAdditions(u.Query, asked, sent)
		link = u.String()
	}
	return l.known(link)
}

// withoutAdditions undoes pagegate's changes in a redirect that repeats them.
// The client would take pagegate's page size for a $top of its own, a total,
// and its walk would end there without a word.
func withoutAdditions(redirect, asked, sent string) string {
	added, dropped := only(sent, asked), only(asked, sent)
	kept := only(redirect, strings.Join(added, "&"))
	switch {
	case len(kept) == len(only(redirect, "")):
		return redirect
	case only(redirect, sent) == nil && only(sent, redirect) == nil:
		return asked
	}
	return strings.Join(append(dropped, kept...), "&")
}

// only returns the parameters of one query that another lacks, however they are escaped.
func only(in, notIn string) (params []string) {
	others := map[[2]string]bool{}
	for p := range query.Params(notIn) {
		others[[2]string{p.Name, p.Value()}] = true
	}
	for p := range query.Params(in) {
		if !others[[2]string{p.Name, p.Value()}] {
			params = append(params, p.Raw)
		}
	}
	return params
}
