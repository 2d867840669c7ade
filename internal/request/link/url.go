package link

import "strings"

// URL is a URL cut into parts that keep their bytes.
type URL struct {
	origin, path string
	Query        string
	fragment     string
}

// Split cuts a URL, which may be relative.
func Split(link string) (u URL) {
	if i := strings.IndexByte(link, '#'); i >= 0 {
		link, u.fragment = link[:i], link[i:]
	}
	u.path, u.Query, _ = strings.Cut(link, "?")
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
	u := Split(url)
	if u.path == "" && u.origin != "" {
		u.path = "/"
	}
	return u.path, u.Query
}

func (u URL) String() string {
	if u.Query == "" {
		return u.origin + u.path + u.fragment
	}
	return u.origin + u.path + "?" + u.Query + u.fragment
}

func (u URL) host() string {
	_, host, _ := strings.Cut(u.origin, "//")
	return strings.ToLower(host)
}

func (u URL) relative() bool { return u.origin == "" && !strings.HasPrefix(u.path, "/") }
