package paging

import (
	"errors"
	"fmt"
	"net/http"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/pager"
	"pagegate/internal/wire/header"
)

// Read is one read on its way. Its driver sends Fetch and gives the response to
// Take until that reports true, and then calls Finish.
type Read struct {
	Plan pager.Plan
	// Alloc returns an empty slice of at least the capacity, for an edited body.
	Alloc func(capacity int) []byte
	// Free is told of a body, from Alloc or of a response, that is needed no longer.
	Free func([]byte)

	request  ask.Request
	links    *link.Mapper
	pager    pager.Pager
	ceiling  ceiling
	fetch    pager.Fetch
	body     []byte // room for a fetch's
	fetches  int    // how many the page may take
	taken    int    // how many responses it has had
	once     bool   // its driver can send only one
	watching bool   // the answer is only looked at

	gathering *gathering // nil unless the upstream's pages are being collected
	keeping   *keeping   // nil without a Store

	page    pager.Page
	outcome outcome
	answers []answer
	room    struct { // for an ordinary page
		answers [1]answer
		parts   [1]pager.Part
	}
}

// answer is a response with what was scanned of it.
type answer struct {
	Response
	index     int // among the responses
	sent      dialect.Query
	rows      *check.Rows // nil if it was not scanned
	sentRows  int64       // before any sieve
	whole     bool        // it was gathered or kept
	sifted    bool        // the rows stand in a body that was cut from the response's
	taken     bool        // the pager has had its rows
	probe     bool
	disguised bool // it is an error, whatever its status
}

// outcome is what the client gets.
type outcome uint8

const (
	asItCame outcome = iota // the last response, which is an error or cannot be read
	document                // it is not a page, but its links can be mapped
	aPage
)

// Response is what the upstream answered to a fetch.
type Response struct {
	Status      int
	ContentType string
	Link        []string // the lines of the Link header
	Applied     string   // the value of Preference-Applied

	// The values of the headers that the dialect names.
	Next, More, Total string
	PagesHeader       string // the name of one beside the total's that counts pages

	Header header.Fields // needed of the first response, on a route that SortsHere

	// For a response that the Read wants, one of these two is set.
	Body []byte // decoded; it may be edited in place
	Err  error
}

// ResponseOf returns the Response for an answer that is in memory. It has a copy of the body.
func ResponseOf(status int, h header.Fields, body []byte, d *dialect.Dialect) Response {
	got := Response{
		Status: status, ContentType: h.Get("Content-Type"), Link: h.Values("Link"),
		Applied: h.Get("Preference-Applied"), Header: h, Body: append([]byte{}, body...),
	}
	got.ReadHeaders(d, h.Get)
	return got
}

// ReadHeaders takes the values of the headers that a dialect names.
func (r *Response) ReadHeaders(d *dialect.Dialect, get func(name string) string) {
	if d.NextHeader != "" && d.NextHeader != dialect.LinkHeader {
		r.Next = get(d.NextHeader)
	}
	if d.MoreHeader != "" {
		r.More = get(d.MoreHeader)
	}
	if d.TotalHeader == "" {
		return
	}
	r.Total = get(d.TotalHeader)
	for _, suffix := range [...]string{"Pages", "-Pages"} { // WordPress and GitLab
		if get(d.TotalHeader+suffix) != "" {
			r.PagesHeader = d.TotalHeader + suffix
		}
	}
}

// Why a body is not there.
var (
	ErrTooLarge = errors.New("it is above max-response-bytes")
	ErrCutShort = errors.New("it is cut short")
)

func (r *Read) start(req ask.Request, links *link.Mapper) {
	r.request, r.links, r.ceiling, r.fetches = req, links, newCeiling(&r.Plan), r.Plan.Route.MaxFetches
	r.fetch, r.answers = r.pager.Fetch(r.ceiling.most), r.room.answers[:0]
	r.page.Route, r.page.Parts = r.Plan.Route, r.room.parts[:0]
	r.Alloc, r.Free = func(capacity int) []byte { return make([]byte, 0, capacity) }, func([]byte) {}
	if r.fetches == 1 {
		r.avoidRisk()
	}
}

// Once says that only one request can be sent. It comes before Fetch.
func (r *Read) Once() {
	r.fetches, r.once = 1, true
	r.avoidRisk()
}

func (r *Read) avoidRisk() {
	if r.ceiling.avoidRisk(&r.Plan) {
		r.fetch = r.pager.Fetch(r.ceiling.most)
	}
}

// Fetch returns the request to send next. Its body lasts until the next call.
func (r *Read) Fetch() ask.Request {
	if r.gathering != nil {
		return r.gathering.current().Fetch()
	}
	req := ask.Request{Path: r.fetch.Target(), Header: r.fetch.Header}
	body := r.Plan.Body
	if body == nil {
		req.Query = r.fetch.Query.String()
		return req
	}
	if r.body == nil {
		r.body = r.Alloc(body.Len())
	}
	req.Body, req.Query = body.Write(r.body, r.fetch.Query)
	return req
}

// Limit returns the most rows that its answer may have.
func (r *Read) Limit() int64 { return r.fetch.Limit }

// Proof says how the walk is known to be whole.
func (r *Read) Proof() string {
	if route := r.Plan.Route; route.Verify {
		return fmt.Sprintf("%s (at most %d upstream requests for a page)", pager.Kinds[r.Plan.Paging].Proves(&r.Plan), route.MaxFetches)
	}
	return "none, since verify is off: there are no seams, and a short page is taken for the last"
}

// NeedsCheck reports whether the answer must be seen before the client gets it.
func (r *Read) NeedsCheck() bool {
	return r.Plan.IsPage() || r.Plan.Expanded != nil || r.Plan.Match.Unsure
}

// Wants reports whether Take needs the body of such a response.
func (r *Read) Wants(status int, contentType string) bool {
	if r.gathering != nil {
		return r.gathering.current().Wants(status, contentType)
	}
	if !r.isWhole(status) {
		return mayRefuseSize(status) && r.fetch.Size > 0
	}
	if r.Plan.Match.Unsure && r.Plan.Expanded == nil {
		return mayHoldRows(contentType)
	}
	return !r.Plan.Match.Guessed || header.MediaType(contentType) != "text/event-stream"
}

func (r *Read) isWhole(status int) bool {
	// PostgREST sends a page as 206. No range was asked for, so it is whole.
	return status == http.StatusOK || status == http.StatusNonAuthoritativeInfo ||
		status == http.StatusPartialContent && r.fetch.Header.Get("Range") == ""
}

// Take scans and checks the response to the last fetch, and reports whether the read is done.
func (r *Read) Take(got Response) (done bool) {
	r.answers = append(r.answers, answer{Response: got, index: r.taken, sent: r.fetch.Query, probe: r.fetch.Probe, whole: r.recalled() != nil})
	r.taken++
	var step pager.Step
	switch a := &r.answers[len(r.answers)-1]; {
	case r.gathering != nil:
		if step = r.takeGathered(got); step == pager.More && r.gathering != nil {
			r.answers = r.answers[:len(r.answers)-1]
		}
	case r.isWhole(got.Status) || errors.Is(got.Err, ErrCutShort):
		step = r.takeBody(a)
	default:
		step = r.takeError(a)
	}
	if step == pager.Gather {
		step = r.startGathering()
	}
	switch {
	case step == pager.More && r.gathering != nil:
		return false
	case step == pager.Failed:
		r.Abandon()
	case step == pager.More && r.mayFetch():
		r.fetch = r.pager.Fetch(r.ceiling.most)
		return false
	case r.answers[r.envelope()].taken:
		r.outcome = aPage
	}
	return true
}

// Holds reports whether the client may yet get the header of the last response that was taken.
func (r *Read) Holds() bool { return r.answers[len(r.answers)-1].index == r.taken-1 }

// Abandon ends a read whose last fetch has failed. It reports whether there are
// rows from earlier ones, which the client gets with a link to the rest.
func (r *Read) Abandon() bool {
	if r.page.Rows > 0 && !r.Plan.Whole {
		r.outcome = aPage
	}
	return r.outcome == aPage
}

func (r *Read) hasFetches() bool { return len(r.answers) < r.fetches }

// mayFetch reports whether the page can take another fetch, and has room for one more answer like its last.
func (r *Read) mayFetch() bool {
	var bytes int64
	for _, part := range r.page.Parts {
		extent := part.Extent(part.From, part.To)
		bytes += int64(extent.End - extent.Start)
	}
	return r.hasFetches() && r.page.Blocked() == "" && bytes <= r.Plan.Route.MaxResponseBytes/2
}

// canGoOn reports whether a page will come of a step, by another fetch or from an earlier answer.
func (r *Read) canGoOn(step pager.Step) bool {
	return step == pager.More && r.mayFetch() || r.answers[r.envelope()].taken
}

// envelope returns the index of the answer whose header and envelope the page gets: that of its first row, if it has one.
func (r *Read) envelope() int {
	best := len(r.answers) - 1
	for i := best - 1; i >= 0; i-- {
		if r.rank(&r.answers[i]) >= max(r.rank(&r.answers[best]), 1) {
			best = i
		}
	}
	return best
}

// rank is how well an answer would serve as the envelope.
func (r *Read) rank(a *answer) int {
	switch {
	case !a.taken:
		return 0
	case a.probe:
		return 1
	case len(r.page.Parts) == 0 || a.rows != r.page.Parts[0].Rows:
		return 2
	}
	return 3
}
