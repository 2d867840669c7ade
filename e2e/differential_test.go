//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pagegate/internal/testonly/rig"
)

// The differential test holds the build in bin/ to the release, byte for byte.
// It is for changes that must alter no behaviour, and goes when one does so on purpose.

var (
	differentialSeed  = flag.Uint64("differential.seed", 1, "the seed of the rules, the requests and the upstream's answers")
	differentialCases = flag.Int("differential.cases", 7000, "how many walks, batches and other requests to try")
)

// explainEvery spaces out the runs of explain, each of which costs two processes.
const explainEvery = 150

func TestDifferentialAgainstTheRelease(t *testing.T) {
	release, current := rig.ReleaseBinary(t), rig.Binary(t)
	for i, site := range sites {
		t.Run(site.name, func(t *testing.T) {
			c := &comparison{t: t, site: site, upstream: startScripted(t), statuses: map[int]int{}}
			c.dice = dice{rand.New(rand.NewPCG(*differentialSeed, uint64(i)))}
			c.routes = drawRoutes(c.dice)
			rules := site.rules(c.upstream.origin, c.routes)
			c.rulesFile = rig.File(t, "rules.yaml", rules)
			c.release, c.current = startSide(t, release, rules), startSide(t, current, rules)
			for range *differentialCases / len(sites) {
				c.tryCase()
			}
			c.same("/metrics", counters(t, c.release), counters(t, c.current))
			t.Logf("%d requests, %d of them by a next link; statuses %v", c.requests, c.followed, c.statuses)
			if c.followed == 0 {
				t.Error("no link was followed, so no cursor was compared")
			}
		})
	}
}

// comparison is the two binaries under one rules file, before one upstream.
type comparison struct {
	dice
	t                *testing.T
	site             site
	routes           []*drawnRoute
	rulesFile        string
	upstream         *scripted
	release, current *side

	paused             []*drawnWalk // in the middle, for a batch to take up
	requests, followed int
	statuses           map[int]int
}

func (c *comparison) tryCase() {
	switch route, n := pick(c.dice, c.routes...), c.IntN(100); {
	case n < 72:
		c.tryWalk(c.drawWalk(route))
	case n < 88:
		c.tryBatch(route)
	case n < 92:
		c.tryGraphQL()
	default:
		c.tryOther(route)
	}
}

// tryWalk follows the links that the release gives, for a few pages.
func (c *comparison) tryWalk(w *drawnWalk) {
	for range 8 {
		about := w.route.yaml
		if c.IntN(explainEvery) == 0 {
			c.explain(about, w.request)
		}
		answer := c.encode(c.drawAnswer(w))
		tries := []script{answer}
		if w.route.wildcard && c.percent(25) || c.percent(1) {
			tries = []script{c.encode(message{start: "400 Bad Request", body: `{"error":"no such option"}`}), answer}
		}
		link := c.exchange(about, c.dress(w.request), tries...).nextLink()
		if link == "" {
			return
		}
		c.follow(w, link)
		if c.percent(8) {
			c.paused = append(c.paused, w)
			return
		}
		c.followed++
	}
}

// exchange sends one request through each binary, and returns what the release answered.
func (c *comparison) exchange(about string, r request, tries ...script) received {
	c.requests++
	raw := r.wire()
	c.upstream.play(tries)
	want := c.release.send(r.method, raw)
	wantAsked, answered := c.upstream.play(tries)
	got := c.current.send(r.method, raw)
	gotAsked, _ := c.upstream.play(nil)
	c.statuses[want.status]++

	const format = "the upstream saw:\n%s\nthe client saw:\n%s"
	if before, after := fmt.Sprintf(format, wantAsked, want), fmt.Sprintf(format, gotAsked, got); before != after {
		c.same(fmt.Sprintf("request %d\n=== route\n%s\n=== request\n%s\n=== the upstream's answer\n%s", c.requests, about, raw, answered), before, after)
	}
	return want
}

func (c *comparison) explain(about string, r request) {
	args := []string{"explain", "--rules", c.rulesFile}
	for _, field := range r.header {
		args = append(args, "-H", field)
	}
	args = append(args, r.target)
	output := func(s *side) string {
		text, err := exec.Command(s.binary, args...).CombinedOutput()
		return fmt.Sprintf("%s\nerror: %v", text, err)
	}
	c.same(fmt.Sprintf("%q\n=== route\n%s", args, about), output(c.release), output(c.current))
}

// same ends the test at the first difference, after which the counters would differ too.
func (c *comparison) same(what, release, current string) {
	if release == current {
		return
	}
	before, after := strings.Split(release+"\n(the end)", "\n"), strings.Split(current+"\n(the end)", "\n")
	i := 0
	for i < min(len(before), len(after))-1 && before[i] == after[i] {
		i++
	}
	c.t.Fatalf("with -differential.seed=%d the binaries differ in %s\n=== release\n%.6000s\n=== current\n%.6000s\n"+
		"=== the first line that differs\nrelease: %.2000q\ncurrent: %.2000q",
		*differentialSeed, strings.ToValidUTF8(what, "?"), release, current, before[i], after[i])
}

// unsteady are the samples that depend on time or on the build.
var unsteady = regexp.MustCompile(`^pagegate_(request_duration|upstream_duration_seconds_(bucket|sum)|requests_in_flight|buffered_bytes|build_info)`)

func counters(t *testing.T, s *side) string {
	lines := strings.Split(string(fetch(t, s.AdminURL+"/metrics").Body), "\n")
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool {
		return !strings.HasPrefix(line, "pagegate_") || unsteady.MatchString(line)
	}), "\n")
}

// dice is the one source of chance. Nothing is drawn while a request is under
// way, so both binaries meet the same upstream.
type dice struct{ *rand.Rand }

func (d dice) percent(n int) bool { return d.IntN(100) < n }

func (d dice) oneOf(choices ...string) string { return pick(d, choices...) }

// maybe is one of the choices in n cases of a hundred, and else empty.
func (d dice) maybe(n int, choices ...string) string {
	if !d.percent(n) || len(choices) == 0 {
		return ""
	}
	return d.oneOf(choices...)
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func nonEmpty(items ...string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return item == "" })
}
