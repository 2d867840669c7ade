package proxy

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"pagegate/internal/testonly/standin"
)

func TestPromiseEveryRowOnceOrAClearError(t *testing.T) {
	kept := func(w promiseWalk) bool {
		return w.whole() || w.failed() || w.incomplete || w.fooledByTotal
	}
	promiseCheck(t, 150, promisePagers, promiseQuirky, kept)
	promiseCheck(t, 150, promiseShapeNames(), promiseShaped(promiseQuirky), kept)
}

func TestPromiseNoFalseAlarmOnASoundQuietUpstream(t *testing.T) {
	kept := func(w promiseWalk) bool { return w.whole() && !w.failed() && len(w.alarms) == 0 }
	promiseCheck(t, 30, promisePagers, promiseSound, kept)
	promiseCheck(t, 30, promiseShapeNames(), promiseShaped(promiseSound), kept)
}

func promiseShapeNames() (names []promisePager) {
	for _, shape := range slices.Sorted(maps.Keys(promiseShapes)) {
		names = append(names, promisePager(shape))
	}
	return names
}

// The other two would be content with an error after every write.
func TestPromiseWritesAreMendedWhereKeysAreNumbers(t *testing.T) {
	draw := func(t *rapid.T, pager promisePager) promiseCase {
		c := promiseSound(t, pager)
		c.Key, c.Order, c.Writes = "int", promisePick(t, "order", "", "id", "id desc"), promiseWrites(t, c)
		return c
	}
	promiseCheck(t, 50, []promisePager{promiseOffset, promiseKeyset, promiseMemory}, draw, func(w promiseWalk) bool {
		return w.whole() && !w.failed()
	})
}

// promiseCheck walks so many cases under each pager. Whatever else a walk must
// be, it ends, and its pages are within the size.
func promiseCheck(t *testing.T, cases int, pagers []promisePager, draw func(*rapid.T, promisePager) promiseCase, kept func(promiseWalk) bool) {
	// All properties of the package share one number of checks, which is too few here.
	if seed(t, "25"); flag.Lookup("rapid.seed").Value.String() == "1" {
		shared := flag.Lookup("rapid.checks").Value.String()
		must(t, flag.Set("rapid.checks", fmt.Sprint(cases)))
		t.Cleanup(func() { must(t, flag.Set("rapid.checks", shared)) })
	}
	for _, pager := range pagers {
		t.Run(string(pager), func(t *testing.T) {
			t.Parallel()
			var stopping sync.WaitGroup
			defer stopping.Wait()
			rapid.Check(t, func(r *rapid.T) {
				c := draw(r, pager)
				if reason := c.undetectable(); reason != "" {
					r.Skip(reason)
				}
				scope := &promiseScope{TB: t, check: r}
				defer stopping.Go(scope.close) // a gate takes a tenth of a second to stop
				if w := c.walk(scope); w.unbounded || !kept(w) {
					r.Fatalf("%+v\nmissed %v, repeated %v, unbounded %t\n%s", c, w.missed, w.repeated, w.unbounded, strings.Join(w.story, "\n"))
				}
			})
		})
	}
}

// promiseScope lets the harness's servers last for one case, and its failures shrink.
type promiseScope struct {
	testing.TB
	check    *rapid.T
	cleanups []func()
}

func (s *promiseScope) Fatalf(format string, args ...any) { s.check.Fatalf(format, args...) }
func (s *promiseScope) Cleanup(f func())                  { s.cleanups = append(s.cleanups, f) }

func (s *promiseScope) close() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}

// promiseWalk is what a client saw that followed the links.
type promiseWalk struct {
	missed, repeated []string // the keys of steady rows
	unbounded        bool     // a page was above the size, or there was no end
	alarms           []string // notices, but for those on a size
	incomplete       bool     // its last page said so, or under memory any page, since each gathers anew
	fooledByTotal    bool     // a total that is too low agreed with a short answer, which is evidence of the end
	last             response
	story            []string // each fetch and each page
}

func (w promiseWalk) whole() bool  { return len(w.missed)+len(w.repeated) == 0 }
func (w promiseWalk) failed() bool { return w.last.status >= http.StatusBadRequest }

// walk has a gate of its own, since a route remembers sizes.
func (c promiseCase) walk(t testing.TB) (w promiseWalk) {
	data := promiseNewData(c)
	upstream := standin.NewQuirky(data.table, c.Quirks)
	upstream.BeforeRequest = data.write
	handler := http.Handler(upstream)
	if c.Shape != "" {
		handler = upstream.Dressed(c.Shape)
	}
	g, o := start(t, c.config(), handler)
	client := g.dial()

	delivered, fetches := map[string]int{}, 0
	for target, pages := c.target(), 0; target != "" && !w.unbounded; pages++ {
		if target = strings.TrimPrefix(target, "http://pub"); c.Shape == standin.Posted {
			target = "POST " + target + "\n\n{}"
		}
		w.last = client.send(target)
		keys := w.last.json("value.#.id")
		for _, key := range keys.Array() {
			delivered[key.String()]++
		}
		w.unbounded = len(keys.Array()) > c.Size || pages > promiseMaxPages
		w.alarms = append(w.alarms, slices.DeleteFunc(slices.Clone(w.last.header.Values(noticeHeader)),
			func(notice string) bool { return strings.HasPrefix(notice, "size:") })...)
		w.incomplete = w.last.hasNotice("incomplete") || w.incomplete && c.Pager == promiseMemory
		for _, fetch := range o.requests()[fetches:] {
			query, _ := url.QueryUnescape(fetch.URL.RawQuery)
			fetches++
			w.story = append(w.story, fmt.Sprintf("  fetch %d: %s", fetches, query+fetch.body))
		}
		w.story = append(w.story, fmt.Sprintf("%d %s%s %s", w.last.status, keys.Raw, w.last.json("error.message").Str, w.last.notices()))
		target = w.last.next()
	}

	total := cmp.Or(w.last.json(`\@odata\.count`).Int(), w.last.json("count").Int())
	w.fooledByTotal = c.totalMayBeLow() && total == int64(len(delivered))
	for _, row := range data.steady() {
		switch key := fmt.Sprint(row["id"]); {
		case delivered[key] > 1:
			w.repeated = append(w.repeated, key)
		case delivered[key] == 0 && !upstream.Hides(row):
			w.missed = append(w.missed, key)
		}
	}
	return w
}
