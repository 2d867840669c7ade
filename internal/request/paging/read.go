package paging

import (
	"cmp"
	"errors"
	"net/http"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
)

// Read is one read on its way. Its driver sends Fetch and gives the response to
// Take until that reports true, and then calls Finish.
type Read struct {
	Plan pager.Plan
	// Alloc returns an empty slice of at least the capacity, for an edited body.
	Alloc func(capacity int) []byte

	request  ask.Request
	links    *link.Mapper
	pager    pager.Pager
	fetch    pager.Fetch
	watching bool // the answer is only looked at
	last     bool // no fetch may follow this one

	page    pager.Page
	outcome outcome
	got     Response
	rows    *check.Rows
	cut     []byte // the body that the rows stand in, if it is not the response's
}

// outcome is what the last response turned out to be.
type outcome uint8

const (
	asItCame outcome = iota // it is an error, or cannot be read
	document                // it is no page, but its links can be mapped
	aPage
)

// Response is what the upstream answered to a fetch.
type Response struct {
	Status      int
	ContentType string
	Link        []string // the lines of the Link header
	Total       string   // the value of the dialect's TotalHeader

	// For a response that the Read wants, one of these two is set.
	Body []byte // decoded; it may be edited in place
	Err  error
}

// ResponseOf returns the Response for an answer that is in memory. It has a copy of the body.
func ResponseOf(status int, h header.Fields, body []byte, d *dialect.Dialect) Response {
	return Response{Status: status, ContentType: h.Get("Content-Type"), Link: h.Values("Link"), Total: h.Get(d.TotalHeader), Body: append([]byte{}, body...)}
}

// Why a body is not there.
var (
	ErrTooLarge = errors.New("it is above max-response-bytes")
	ErrCutShort = errors.New("it is cut short")
)

func (r *Read) start(req ask.Request, links *link.Mapper) {
	r.request, r.links, r.fetch, r.page.Route = req, links, r.pager.Fetch(), r.Plan.Route
	r.Alloc = func(capacity int) []byte { return make([]byte, 0, capacity) }
}

// Once says that only one request can be sent.
func (r *Read) Once() { r.last = true }

// Fetch returns the request to send next.
func (r *Read) Fetch() ask.Request {
	return ask.Request{Path: r.fetch.Path, Query: r.fetch.Query.String(), Header: r.fetch.Header}
}

// Limit returns the most rows that its answer may have.
func (r *Read) Limit() int64 { return r.fetch.Limit }

// NeedsCheck reports whether the answer must be seen before the client gets it.
func (r *Read) NeedsCheck() bool { return r.Plan.IsPage() || r.Plan.Expanded != nil }

// Wants reports whether Take needs the body of such a response.
func (r *Read) Wants(status int, contentType string) bool {
	// PostgREST sends a page as 206. No range was asked for, so it is whole.
	whole := status == http.StatusOK || status == http.StatusPartialContent && r.fetch.Header.Get("Range") == ""
	return whole && (!r.Plan.Match.Guessed || header.MediaType(contentType) != "text/event-stream")
}

// Take scans and checks the response to the last fetch, and reports whether the read is done.
func (r *Read) Take(got Response) (done bool) {
	switch r.got = got; {
	case got.Status == http.StatusBadRequest && !r.last && guessedWrong(&r.Plan, r.request, r.Fetch()):
		r.pager = pager.AsWritten(&r.Plan, r.request, r.Plan.Match, r.links)
		r.fetch, r.last = r.pager.Fetch(), true
		return false
	case got.Err != nil:
		r.unreadable(got.Err)
		return true
	case got.Body == nil:
		return true
	}
	answer, err := r.scan(got)
	switch {
	case !r.Plan.IsPage() || r.Plan.Match.Guessed && isSomethingElse(&r.Plan, got, r.rows.Context, err):
		r.passOn(err)
	case err != nil && !isPastTheEnd(r.fetch, answer, err):
		r.malformed(err)
	default:
		r.outcome = aPage
		r.rows.Judge(&r.page.Findings)
		if done = r.pager.Take(answer, &r.page); !done {
			r.fetch = r.pager.Fetch()
		}
		return done
	}
	return true
}

func (r *Read) scan(got Response) (a pager.Answer, err error) {
	plan, body := &r.Plan, got.Body
	r.rows = check.New(check.Spec{
		Route: plan.Route, Order: plan.Order, Expanded: plan.Expanded,
		Limit: r.fetch.Limit, Lenient: r.watching, Last: plan.From.Last, Keys: plan.From.Keys,
	})
	a.Rows = r.rows
	if sieve := r.fetch.Sieve; sieve != nil {
		if err = a.Sift(body, sieve.Row); err == nil {
			a.Sent, r.cut = int64(a.Page.Rows), a.Cut(r.Alloc, sieve.Kept(&r.page.Findings), nil)
			body = r.cut
		}
	}
	if err == nil {
		err = a.Scan(body)
	}
	if a.Next, a.Total = a.Page.Next, cmp.Or(got.Total, a.Page.Total); plan.Dialect.LinkInHeader() {
		a.Next = header.Next(got.Link)
	}
	return a, err
}

// isPastTheEnd forgives a REST API that writes no rows as null, or not at all,
// if its total bears that out. Without one it could as well be an error sent as a 200.
func isPastTheEnd(f pager.Fetch, a pager.Answer, scanErr error) bool {
	total, known := dialect.ParseTotal(a.Total)
	return errors.Is(scanErr, page.ErrNoRows) && f.Query.Dialect().IsREST() && known && total <= f.Passed
}

func (r *Read) unreadable(err error) {
	switch {
	case errors.Is(err, ErrCutShort): // there is nothing that could pass
		r.page.Stop(policy.Malformed, noPage, err, r.Plan.Dialect.Name)
	case r.Plan.Match.Guessed && !mayHoldRows(r.got.ContentType):
		r.page.Skip("not-a-collection")
	case errors.Is(err, ErrTooLarge):
		r.page.Violate(policy.TooLarge, "the body is larger than max-response-bytes (%d); ask for fewer rows or columns, or raise the limit", r.Plan.Route.MaxResponseBytes)
	default:
		r.malformed(err)
	}
}

const noPage = "the body is no page: %v; check the upstream, and that the route's dialect (%s) is right"

func (r *Read) malformed(why error) {
	r.page.Violate(policy.Malformed, noPage, why, r.Plan.Dialect.Name)
}

// passOn lets through what is no page.
func (r *Read) passOn(scanErr error) {
	if r.page.Violations = nil; r.Plan.IsPage() {
		r.page.Skip("not-a-collection")
	}
	if scanErr == nil || errors.Is(scanErr, page.ErrNoRows) {
		if r.rows.JudgeExpanded(&r.page.Findings); r.cut == nil {
			r.outcome = document
		}
	}
}
