package header

import (
	"slices"
	"strings"
)

// Link is one element of a Link header (RFC 8288).
type Link struct {
	URL    string
	Params string // all that follows the URL, such as `; rel="next"`

	broken bool // it is no link, and Params is its whole text
}

// NextLink returns a link to the next page.
func NextLink(url string) Link { return Link{URL: url, Params: `; rel="next"`} }

// ParseLinks reads Link lines. An element that is no link is kept, and hides none behind it.
func ParseLinks(lines []string) (links []Link) {
	for _, rest := range lines {
		for {
			if rest = strings.TrimLeft(rest, " \t,"); rest == "" {
				break
			}
			link := Link{broken: true}
			if url, after, closed := strings.Cut(rest, ">"); closed && rest[0] == '<' {
				link, rest = Link{URL: url[1:]}, after
			}
			link.Params, rest = cutUnquoted(rest, ',')
			links = append(links, link)
		}
	}
	return links
}

// MapLinks gives each link in Link lines the URL that mapped returns. If none changes, the lines keep their bytes.
func MapLinks(lines []string, mapped func(Link) string) []string {
	links, changed := ParseLinks(lines), false
	for i, link := range links {
		links[i].URL = mapped(link)
		changed = changed || links[i].URL != link.URL
	}
	if !changed {
		return lines
	}
	return []string{FormatLinks(links)}
}

// Next returns the URL of the first next link in Link lines, or "".
func Next(lines []string) string {
	links := ParseLinks(lines)
	if i := slices.IndexFunc(links, Link.IsNext); i >= 0 {
		return links[i].URL
	}
	return ""
}

// IsNext reports whether "next" is among the link's relations.
func (l Link) IsNext() bool { return l.Is("next") }

// Is reports whether a relation, given in lower case, is among the link's.
func (l Link) Is(relation string) bool {
	for rest := l.Params; rest != "" && !l.broken; {
		var param string
		param, rest = cutUnquoted(rest, ';')
		if name, value := parameter(param); name == "rel" {
			return slices.Contains(strings.Fields(strings.ToLower(value)), relation)
		}
	}
	return false
}

// FormatLinks writes links as one line. Commas in a URL are escaped, because
// common clients split the line at every comma.
func FormatLinks(links []Link) string {
	items := make([]string, len(links))
	for i, l := range links {
		if items[i] = l.Params; !l.broken {
			items[i] = "<" + strings.ReplaceAll(l.URL, ",", "%2C") + ">" + l.Params
		}
	}
	return strings.Join(items, ", ")
}
