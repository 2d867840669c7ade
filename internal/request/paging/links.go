package paging

import (
	"path"
	"slices"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// Links maps the upstream's URLs to public ones. It only ever rewrites text:
// no host that a link names is dialled.
type Links struct {
	Origin string // the public scheme and host
	Prefix string // the public path prefix
	Path   string // of the request, without that prefix
	// The query as the client asked it, and as it went upstream.
	AskedQuery, SentQuery string

	Upstream *policy.Upstream
	Rules    policy.Matcher
}

// splitLink is a URL cut into parts that keep their bytes.
type splitLink struct {
	origin, path, query, fragment string
}

func splitURL(link string) (u splitLink) {
	if i := strings.IndexByte(link, '#'); i >= 0 {
		link, u.fragment = link[:i], link[i:]
	}
	u.path, u.query, _ = strings.Cut(link, "?")
	scheme, rest, found := strings.Cut(u.path, "//")
	if found && (scheme == "" || strings.EqualFold(scheme, "http:") || strings.EqualFold(scheme, "https:")) {
		host, _, _ := strings.Cut(rest, "/")
		end := len(scheme) + len("//") + len(host)
		u.origin, u.path = u.path[:end], u.path[end:]
	}
	return u
}

// SplitTarget returns the raw path and query of a URL, whatever host it names.
func SplitTarget(url string) (path, rawQuery string) {
	u := splitURL(url)
	if u.path == "" && u.origin != "" {
		u.path = "/"
	}
	return u.path, u.query
}

func (u splitLink) String() string {
	if u.query == "" {
		return u.origin + u.path + u.fragment
	}
	return u.origin + u.path + "?" + u.query + u.fragment
}

func (u splitLink) host() string {
	_, host, _ := strings.Cut(u.origin, "//")
	return strings.ToLower(host)
}

func (u splitLink) relative() bool { return u.origin == "" && !strings.HasPrefix(u.path, "/") }

func (l *Links) appendURL(dst []byte, path string, ps *params) []byte {
	dst = append(append(append(dst, l.Origin...), l.Prefix...), query.EscapeLink(path)...)
	dst = append(dst, '?')
	for i := range ps.list {
		if i > 0 {
			dst = append(dst, '&')
		}
		dst = append(dst, query.EscapeLink(ps.list[i].Raw)...)
	}
	return dst
}

// cutPath takes whole segments off the start of a path.
func cutPath(path, prefix string) (rest string, ok bool) {
	if len(path) < len(prefix) || !strings.EqualFold(path[:len(prefix)], prefix) {
		return path, false
	}
	if rest = path[len(prefix):]; rest != "" && rest[0] != '/' {
		return path, false
	}
	return rest, true
}

// inner turns a path of the upstream into the path by which the proxy reaches it.
func (l *Links) inner(path string) (string, bool) {
	base := l.Upstream.Replicas[0].BasePath
	rest, ok := cutPath(path, base)
	// An upstream that knows of the public prefix writes that.
	if public, has := cutPath(path, l.Prefix); has && l.Prefix != "" && (base == "" || !ok) {
		if _, own := cutPath(l.Path, l.Prefix); !own {
			return public, true
		}
	}
	return rest, ok
}

// own maps a link that can only be the upstream's, by whatever host it names.
func (l *Links) own(link string) string {
	u := splitURL(link)
	if path, ok := l.inner(u.path); ok && !u.relative() {
		return l.public(u, path)
	}
	return link
}

// next is own for a page's next link, which may also be the request's path
// behind the prefix of some other gateway that the upstream was set up for.
func (l *Links) next(link string) string {
	u := splitURL(link)
	path, ok := l.inner(u.path)
	if path != l.Path && !u.relative() && strings.HasSuffix(path, l.Path) && (!ok || l.Rules.Match(path).Route == nil) {
		return l.public(u, l.Path)
	}
	return l.own(link)
}

func (l *Links) public(u splitLink, path string) string {
	if u.origin != "" {
		u.origin = l.Origin
	}
	u.path = l.Prefix + path
	return u.String()
}

// known maps a link that may lead anywhere, if its host is one of the upstream's.
func (l *Links) known(link string) string {
	u := splitURL(link)
	// An upstream that heeds X-Forwarded-Host names the public host, with its own path.
	if u.origin == "" || slices.Contains(l.Upstream.Aliases, u.host()) || u.host() == splitURL(l.Origin).host() {
		return l.own(link)
	}
	return link
}

// resource is known for a link to a resource, such as a Location after a
// write. It also takes an unknown host for an alias if the path is a route's.
func (l *Links) resource(link string) string {
	u := splitURL(link)
	if path, ok := l.inner(u.path); ok && u.origin != "" {
		if m := l.Rules.Match(path); m.Route != nil && m.Upstream == l.Upstream && (!m.Guessed || strings.HasPrefix(path, l.Path)) {
			return l.own(link)
		}
	}
	return l.known(link)
}

// resolve returns the path that a client sends when it follows a mapped link.
func (l *Links) resolve(link string) string {
	u := splitURL(link)
	switch {
	case !u.relative():
		return strings.TrimPrefix(u.path, l.Prefix)
	case u.path == "" || strings.HasSuffix(l.Path, "/"+u.path): // OData's are relative to the service root
		return l.Path
	}
	return path.Join(l.Path[:strings.LastIndexByte(l.Path, '/')+1], u.path)
}

// leadsToRoute reports whether a cursor on a mapped link will come back, and be taken off again.
func (l *Links) leadsToRoute(link, path string) bool {
	if origin := splitURL(link).origin; origin != "" && origin != l.Origin {
		return false
	}
	return path == l.Path || l.Rules.Match(path).Target == policy.Collection
}

// Part returns the path and the query that a URL in a batch asks for. Relative
// says that the path is the batch's own directory and then the URL's text.
func (l *Links) Part(url string) (path, rawQuery string, relative bool) {
	u := splitURL(query.EscapeLink(url))
	dir := l.Path[:strings.LastIndexByte(strings.TrimRight(l.Path, "/"), '/')+1]
	if u.relative() {
		return dir + u.path, u.query, true
	}
	path, _ = cutPath(u.path, l.Prefix)
	// Some clients know the upstream's base path, and some servers take a leading slash for the service root.
	based, _ := cutPath(u.path, l.Upstream.Replicas[0].BasePath)
	if l.Rules.Match(path).Route == nil {
		for _, other := range [...]string{based, dir + strings.TrimPrefix(u.path, "/")} {
			if l.Rules.Match(other).Route != nil {
				return other, u.query, false
			}
		}
	}
	return "/" + strings.TrimPrefix(path, "/"), u.query, false
}

// Header maps the lines of a Link header.
func (l *Links) Header(lines []string) []string {
	links := header.ParseLinks(lines)
	changed := false
	for i, link := range links {
		links[i].URL = l.resource(link.URL)
		changed = changed || links[i].URL != link.URL
	}
	if !changed {
		return lines
	}
	return []string{header.FormatLinks(links)}
}

// withNext is Header for a page, whose next link is the one given. It stands in
// the header if it must, or if the upstream had one there too.
func (l *Links) withNext(lines []string, next string, must bool) []string {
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
func (l *Links) Location(link string, status int) string {
	if status/100 != 3 {
		return l.resource(link)
	}
	// A redirect that repeats the query would hand the client pagegate's page
	// size as a $top, a total, and its walk would end there without a word.
	if u := splitURL(link); l.SentQuery != l.AskedQuery && sameQuery(u.query, l.SentQuery) {
		u.query = l.AskedQuery
		link = u.String()
	}
	return l.known(link)
}

// sameQuery forgives the order and the escaping of parameters.
func sameQuery(a, b string) bool {
	decoded := func(raw string) []string { return slices.Sorted(strings.SplitSeq(query.Unescape(raw), "&")) }
	return slices.Equal(decoded(a), decoded(b))
}
