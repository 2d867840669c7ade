package paging

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"pagegate/internal/request/check"
	"pagegate/internal/request/keep"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
)

// Store holds the sorted collections of routes that have keep.
type Store = keep.Store[keepKey, *collection]

// keepKey is equal for two reads to which the upstream would give the same answer, and that sort it alike.
type keepKey struct {
	route   *policy.Route
	request [sha256.Size]byte
}

// collection is an upstream's whole answer, scanned and sorted. It is never changed.
type collection struct {
	response Response // without its body
	rows     *check.Rows
	index    *pager.Index
	findings check.Findings // that it is incomplete
}

// keeping is a read's dealings with the store.
type keeping struct {
	store *Store
	key   keepKey
	began time.Time
	hit   *collection // nil unless the page is cut from one
}

// What became of a page on a route with keep, as the metric labels it.
const (
	keepHit    = "hit"     // it was cut from a kept collection
	keepStored = "stored"  // the collection was fetched, and is kept
	keepNoRoom = "no-room" // it was fetched, and does not fit
)

// Keeps reports whether the read can use a Store.
func (r *Read) Keeps() bool {
	return r.Plan.Route.Keep > 0 && pager.Kinds[r.Plan.Paging].SortsHere && !r.watching
}

// Recall gives a store to a read that Keeps, before its first fetch. If the store
// has the walk's collection, it returns the response to Take in place of that fetch's.
func (r *Read) Recall(store *Store) (got Response, ok bool) {
	r.keeping = &keeping{store: store, key: r.keepKey(), began: time.Now()}
	if r.Plan.From.Pages == 0 { // a walk begins with the data, and the caller's rights, as they are now
		return got, false
	}
	c, ok := store.Get(r.keeping.key, r.Plan.From.Walk())
	if r.keeping.hit = c; !ok {
		return got, false
	}
	got = c.response
	got.Body, got.Link = c.rows.Cut(r.Alloc, nil, page.Part{Page: &c.rows.Page, Rows: c.index.Next(&r.Plan)}), slices.Clone(got.Link)
	return got, true
}

// recalled returns the collection that the page is cut from, or nil.
func (r *Read) recalled() *collection {
	if r.keeping == nil {
		return nil
	}
	return r.keeping.hit
}

func (r *Read) keepKey() keepKey {
	fetch, h := r.Fetch(), sha256.New()
	_, _ = fmt.Fprintf(h, "%q %v %q", query.UnescapePath(fetch.Path), r.Plan.Order.Terms, fetch.Body)
	for p := range query.Params(fetch.Query) { // a link may escape them in another way
		_, _ = fmt.Fprintf(h, "&%q=%q", p.Name, p.Value())
	}
	fields := slices.DeleteFunc(slices.Clone(fetch.Header), isHarmless)
	slices.SortStableFunc(fields, func(a, b header.Field) int { return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	for _, f := range fields {
		_, _ = fmt.Fprintf(h, "\n%s:%s", strings.ToLower(f.Name), f.Value)
	}
	return keepKey{r.Plan.Route, [sha256.Size]byte(h.Sum(nil))}
}

// harmless are the fields that change from request to request, and are known not to say who asks.
// Other X-Forwarded fields may name a user or a tenant, and so may Baggage.
var harmless = strings.Fields(`
	X-Request-Id Request-Id X-Correlation-Id Correlation-Id Client-Request-Id X-Ms-Client-Request-Id
	Traceparent Tracestate B3 X-B3-Traceid X-B3-Spanid X-B3-Parentspanid X-B3-Sampled X-B3-Flags Uber-Trace-Id Sentry-Trace
	X-Amzn-Trace-Id X-Cloud-Trace-Context X-Datadog-Trace-Id X-Datadog-Parent-Id X-Datadog-Sampling-Priority
	Via Forwarded X-Forwarded-For X-Forwarded-Port X-Forwarded-Proto X-Real-Ip X-Request-Start`)

func isHarmless(f header.Field) bool { return slices.ContainsFunc(harmless, f.Is) }

// keep holds the collection of a page that has a link, and lets go of it after the last.
func (r *Read) keep(a *answer) (result string) {
	k, walk := r.keeping, r.page.Walk
	if r.page.Next == "" {
		if k.store.End(k.key, r.Plan.From.Walk()); k.hit == nil {
			return ""
		}
		r.page.Adopt(&k.hit.findings) // on the last page, where a client looks for word of a loss
	}
	if k.hit != nil {
		return keepHit
	}
	const overhead = 64 << 10 // the header, the scanner and the list of walks
	size := int64(len(a.Body)) + pager.IndexSize(&r.Plan, a.sentRows) + overhead
	if !k.store.Put(k.key, keep.Fetched{Walk: walk, Began: k.began, Life: r.Plan.Route.Keep}, size, func() *collection { return r.collect(a) }) {
		return keepNoRoom
	}
	return keepStored
}

func (r *Read) collect(a *answer) *collection {
	c := &collection{response: a.Response, rows: check.New(check.Spec{Route: r.Plan.Route, Order: r.Plan.Order}), index: pager.NewIndex(&r.Plan, a.sentRows)}
	_ = c.rows.Sift(bytes.Clone(a.Body), c.index.Row) // it was read once already
	c.index.Sort()
	if i := slices.IndexFunc(r.page.Violations, func(v check.Violation) bool { return v.Kind == policy.Incomplete }); i >= 0 {
		c.findings.Violations = []check.Violation{r.page.Violations[i]}
	}
	c.response.Body, c.response.Link = nil, slices.Clone(a.Link)
	return c
}
