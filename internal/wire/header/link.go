package header

import (
	"iter"
	"slices"
	"strings"
)

// Link is one element of a Link header (RFC 8288).
type Link struct {
	URL    string
	Params string // all that follows the URL, such as `; rel="next"`

	broken bool // it is not a link, and Params is its whole text
}

// NextLink returns a link to the next page.
func NextLink(url string) Link { return Link{URL: url, Params: `; rel="next"`} }

// links yields what Link lines hold. An element that is not a link is kept, and hides none behind it.
func links(lines []string) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		for _, rest := range lines {
			closes := strings.LastIndexByte(rest, '>') // so that no search for one is in vain
			for whole := len(rest); ; {
				if rest = strings.TrimLeft(rest, " \t,"); rest == "" {
					break
				}
				link := Link{broken: true}
				if rest[0] == '<' && whole-len(rest) < closes {
					link = Link{}
					link.URL, rest, _ = strings.Cut(rest[1:], ">")
				}
				if link.Params, rest = cutUnquoted(rest, ','); !yield(link) {
					return
				}
			}
		}
	}
}

// ParseLinks reads Link lines.
func ParseLinks(lines []string) []Link {
	n := 0
	for range links(lines) {
		n++
	}
	return slices.AppendSeq(slices.Grow([]Link(nil), n), links(lines))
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
	for link := range links(lines) {
		if link.IsNext() {
			return link.URL
		}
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
