package paging

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"sync"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/value"
)

// Answer is a successful response to a plan.
type Answer struct {
	Body        []byte // decoded; Check may edit it in place
	ContentType string
	Link        []string // the lines of the Link header
	Total       string   // the value of the dialect's TotalHeader

	// Alloc returns an empty slice of at least the capacity, for an edited body. Nil means make.
	Alloc func(capacity int) []byte
}

// checker holds the state of one check. It is pooled, so a page of any length allocates nothing for its rows.
type checker struct {
	plan    *Plan
	answer  Answer
	links   *Links
	verdict Verdict

	page    page.Page
	options page.Options
	next    string // the upstream's link
	total   string
	more    bool // rows remain of a collection that was cut in memory

	rows     int64
	most     int64 // rows beyond this are only counted
	spans    []page.Span
	sequence sequence
	keys     keyIndex
	seen     policy.Kinds
	keyless  bool // a row had no key

	// Room to build the next link in.
	cursor cursor.Cursor
	params [8]param
	text   [512]byte
}

var checkers = sync.Pool{New: func() any { return &checker{keys: keyIndex{buf: make([]byte, 0, 256)}} }}

// Check judges the answer, and gives it its links.
func (p *Plan) Check(a Answer, links *Links) Verdict {
	c := checkers.Get().(*checker)
	defer c.release()
	c.prepare(p, a, links)

	var err error
	if p.Paging == policy.InMemory {
		c.verdict.Body, err = c.cutPage(a.Body)
	}
	if err == nil {
		err = c.scan(c.verdict.Body, c)
	}
	switch {
	case !p.IsPage() || p.Guessed() && c.isSomethingElse(err):
		c.passOn(err)
	case err != nil && !c.isPastTheEnd(err):
		c.verdict.Violations = append(c.verdict.Violations, p.Malformed(err))
		c.verdict.Body = a.Body
	default:
		c.judge()
		c.link()
	}
	return c.verdict
}

// scan reads a body, showing its rows to the visitor.
func (c *checker) scan(body []byte, v page.Visitor) error {
	c.options.Visitor = v
	return c.page.Scan(body, &c.options)
}

func (c *checker) prepare(p *Plan, a Answer, links *Links) {
	route := p.Route
	c.plan, c.answer, c.links = p, a, links
	c.verdict = Verdict{Body: a.Body, Link: a.Link}
	c.options = page.Options{
		Envelope: route.Dialect.Envelope, MaxDepth: route.MaxDepth, Columns: c.options.Columns[:0],
		Expanded: p.expanded, MaxExpanded: int(route.MaxExpandRows),
	}
	if c.most = p.Limit; route.Reported.Has(policy.Oversize) || p.observed {
		c.most = policy.NoLimit
	}
	for _, t := range p.order.terms {
		if opaque := route.Dialect.Opaque; t.Computed || opaque != nil && opaque(t.Column) {
			break // what it sorts by cannot be seen, so neither can a tie
		}
		judged := term{cell: c.cell(t.Column), desc: t.Desc, typ: route.Types[t.Column]}
		if !t.OwnNulls {
			judged.nulls = nullsOf(route.Nulls)
		}
		c.sequence.terms, c.sequence.last = append(c.sequence.terms, judged), append(c.sequence.last, nil)
	}
	copy(c.sequence.last, p.from.Last)
	for _, column := range p.order.key {
		c.keys.cells = append(c.keys.cells, c.cell(column))
	}
}

func (c *checker) cell(column string) int {
	i := slices.Index(c.options.Columns, column)
	if i < 0 {
		i, c.options.Columns = len(c.options.Columns), append(c.options.Columns, column)
	}
	return i
}

func (c *checker) release() {
	c.page.Reset()
	c.keys.reset()
	clear(c.sequence.last)
	c.sequence = sequence{c.sequence.terms[:0], c.sequence.last[:0]}
	c.plan, c.answer, c.links, c.verdict = nil, Answer{}, nil, Verdict{}
	c.next, c.total, c.more, c.rows, c.spans, c.seen, c.keyless = "", "", false, 0, c.spans[:0], 0, false
	c.cursor, c.params = cursor.Cursor{}, [len(c.params)]param{}
	checkers.Put(c)
}

// Row implements page.Visitor.
func (c *checker) Row(at page.Span, cells []value.Value) {
	if c.rows++; c.rows > c.most {
		return
	}
	if c.plan.left != none || c.plan.widened != nil {
		c.spans = append(c.spans, at)
	}
	if !c.sequence.follows(cells) {
		if c.rows == 1 { // against the last row of the page before
			c.seen |= 1 << policy.Overlap
		} else {
			c.seen |= 1 << policy.Order
		}
	}
	if len(c.keys.cells) == 0 || !c.keys.add(cells, c.plan.order.reshaped) {
		c.keyless = true
	}
}

func (c *checker) violate(kind policy.Kind, format string, args ...any) {
	c.verdict.Violations = append(c.verdict.Violations, c.plan.Violate(kind, format, args...))
}

// stop blocks whatever on-violation says, because no right link can be made.
func (c *checker) stop(kind policy.Kind, format string, args ...any) {
	c.violate(kind, format, args...)
	c.verdict.Violations[len(c.verdict.Violations)-1].Blocks = true
}

func (c *checker) judge() {
	p := c.plan
	c.verdict.IsPage, c.verdict.Rows = true, int(c.rows)
	if c.rows > p.Limit {
		c.violate(policy.Oversize, "the upstream sent %d rows where %d were asked for; if it cannot limit its pages this way, use another paging, such as memory", c.rows, p.Limit)
	} else {
		c.judgeExpanded()
	}
	if c.keys.hasDuplicate() {
		c.violate(policy.Duplicate, "one key comes twice in the page; check that the route's key %v is unique", p.order.key)
	}
	if c.seen.Has(policy.Order) {
		c.violate(policy.Order, "rows are out of the order that was asked for; check that the upstream sorts by these columns, and the route's types and nulls")
	}
	if c.seen.Has(policy.Overlap) || c.keys.hasAny(p.from.Keys) {
		c.violate(policy.Overlap, "the page repeats or precedes the end of the one before, as happens when rows are written during a walk; paging: keyset is safe under writes")
	}
	switch {
	case !c.keyless:
	case len(p.order.key) == 0:
		c.verdict.Unchecked = append(c.verdict.Unchecked, "no-key")
	case p.order.keyless || p.order.reshaped:
		c.verdict.Unchecked = append(c.verdict.Unchecked, "key-not-selected")
	default:
		c.violate(policy.MissingKey, "a row lacks the key %v; check the route's key, and its letter case", p.order.key)
	}
}

func (c *checker) judgeExpanded() {
	if c.page.Overfull > 0 {
		c.violate(policy.Oversize, "an expanded collection has %d rows, above max-expand-rows (%d); add a $top inside $expand, or raise the limit", c.page.Overfull, c.plan.Route.MaxExpandRows)
	}
}

// isPastTheEnd forgives a REST API that writes no rows as null, or not at all,
// if its total bears that out. Without one it could as well be an error sent as a 200.
func (c *checker) isPastTheEnd(scanErr error) bool {
	total, known := ParseTotal(c.upstreamTotal())
	return errors.Is(scanErr, page.ErrNoRows) && c.plan.Route.Dialect.IsREST() && known && total <= c.plan.from.Seen &&
		(total == 0 || c.plan.Paging == policy.ByOffset)
}

// isSomethingElse reports whether a guess at a collection was wrong.
func (c *checker) isSomethingElse(scanErr error) bool {
	if scanErr == nil {
		// A service document is a list too, and an entity may have an array called "value".
		return strings.HasSuffix(c.page.Context, "$metadata") || strings.HasSuffix(c.page.Context, "/$entity")
	}
	start := bytes.TrimLeft(c.answer.Body, "\ufeff \t\r\n")
	looksLikeJSON := len(start) > 0 && (start[0] == '{' || start[0] == '[')
	// A client that asks for a page size has said that it expects a collection.
	return errors.Is(scanErr, page.ErrNoRows) && !c.plan.asked.has(policy.First) || !looksLikeJSON && !MayHoldRows(c.answer.ContentType)
}

// MayHoldRows reports whether a Content-Type is one in which APIs send collections.
func MayHoldRows(contentType string) bool {
	mediaType := header.MediaType(contentType)
	return !strings.Contains(mediaType, "html") && !strings.HasPrefix(mediaType, "image/") &&
		slices.ContainsFunc(rowFormats, func(word string) bool { return strings.Contains(mediaType, word) })
}

var rowFormats = strings.Fields("json xml csv separated-values excel yaml msgpack cbor protobuf parquet arrow")

// passOn maps the links of what is no page. What cannot be read stays as it is.
func (c *checker) passOn(scanErr error) {
	if c.plan.IsPage() {
		c.verdict.Unchecked = append(c.verdict.Unchecked, "not-a-collection")
	}
	c.verdict.Body, c.verdict.Edited, c.verdict.Violations = c.answer.Body, false, nil
	if scanErr != nil && !errors.Is(scanErr, page.ErrNoRows) {
		return
	}
	c.judgeExpanded()
	if c.plan.observed || c.plan.Paging == policy.InMemory && scanErr == nil {
		return
	}
	c.verdict.Link = c.links.Header(c.answer.Link)
	c.relink(c.plan.Route.Dialect)
}
