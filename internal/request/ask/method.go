package ask

import (
	"bytes"
	"net/http"
	"slices"
	"strings"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/query"
)

// overrides are the headers by which a POST can ask to be taken for another method.
var overrides = [...]string{"X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"}

// AsRead reports whether a request may read rows, whatever its method says. If
// so, it returns the method to forward it by, and takes any override out of the
// request: the upstream must not be left to choose between two meanings.
func AsRead(method string, req *Request, hasBody bool) (string, bool, *Refusal) {
	if isRead(method) {
		return strings.ToUpper(method), true, nil
	}
	if strings.EqualFold(method, "QUERY") || strings.EqualFold(method, "SEARCH") {
		return method, true, Refuse("method-override", "A query in the body of a %s cannot be held to the paging rules. Send a GET.", strings.ToUpper(method))
	}
	overridden := false
	for _, name := range overrides {
		for item := range req.Header.Items(name) {
			overridden = overridden || isRead(item)
		}
	}
	for p := range query.Params(req.Query) {
		overridden = overridden || asksForRead(p)
	}
	switch {
	case !overridden:
		return method, false, nil
	case hasBody:
		return method, true, Refuse("method-override", "A read by method override cannot have a body, since a query in it would escape the paging rules. Send a GET.")
	}
	for _, name := range overrides {
		req.Header = req.Header.Without(name)
	}
	req.Query = query.Without(req.Query, asksForRead)
	return "GET", true, nil
}

// asksForRead tells the override of Rails, Laravel and Spring.
func asksForRead(p query.Param) bool { return p.Name == "_method" && isRead(p.Value()) }

func isRead(method string) bool {
	return strings.EqualFold(method, "GET") || strings.EqualFold(method, "HEAD")
}

// MaxPosted is the length of the longest query in the body of a POST to /$query,
// once it is escaped. That is room for a filter with twenty thousand GUIDs.
const MaxPosted = 1 << 20

// TooMuch returns the refusal of a body that is above a fixed limit.
func TooMuch(format string, args ...any) *Refusal {
	refusal := Refuse("invalid-query", format, args...)
	refusal.Status = http.StatusRequestEntityTooLarge
	return refusal
}

// Posted returns the read that a POST to /$query, or the dialect's like, stands for: the query of its URL and that of its body.
func Posted(req Request, d *dialect.Dialect, body []byte) (Request, *Refusal) {
	const text, form = "text/plain", dialect.FormType
	mediaType, charset, _ := strings.Cut(strings.ToLower(req.Header.Get("Content-Type")), ";")
	usual := text
	if d.IsREST() { // which would not find its query in a body of another type
		usual, req.Header = form, req.Header.With("Content-Type", form)
	}
	if !slices.Contains([]string{"", text, form}, strings.TrimSpace(mediaType)) || strings.Contains(charset, "utf-16") {
		return req, Refuse("invalid-query", "The body of a POST to /%s must be %s in UTF-8.", d.PostsAt, usual)
	}
	posted, fits := query.EscapeQuery(bytes.TrimPrefix(bytes.Trim(body, "\ufeff \t\r\n"), []byte("?")), MaxPosted)
	if !fits {
		return req, TooMuch("The query in the body of a POST to /%s is above the limit of %d bytes.", d.PostsAt, MaxPosted)
	}
	if req.Query != "" {
		posted = req.Query + "&" + posted
	}
	req.Path, req.Query = Parent(req.Path), strings.Trim(posted, "&")
	return req, nil
}

// Parent returns a path without its last segment.
func Parent(path string) string {
	path = strings.TrimRight(path, "/")
	return path[:max(strings.LastIndexByte(path, '/'), 1)]
}
