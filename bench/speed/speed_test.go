//go:build bench

// Package speed measures what a request costs through pagegate and through
// other proxies, on loopback, and prints Markdown tables. A missed target is
// reported; a wrong answer fails the run. It knows every proxy only as a
// program, and needs Linux and two cores.
//
//	make bench
//	make bench BENCHFLAGS='-only "5-rows|gzip" -peers nginx -seconds 1 -rounds 1'
//	make bench BENCHFLAGS='-peers release'
//	make bench BENCHFLAGS='-only 5000-rows -peers none -rounds 1 -perf bin/perf.data'
package speed

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"pagegate/internal/testonly/rig"
)

var (
	only     = flag.String("only", ".*", "run the cases whose whole name matches this `regexp`, and those they are compared with")
	peers    = flag.String("peers", strings.Join(everyPeer, "|"), "run the peers whose whole name matches this `regexp`: nginx, haproxy, caddy, njs, fasthttp, release; or none")
	seconds  = flag.Int("seconds", 2, "length of one measurement")
	rounds   = flag.Int("rounds", 3, "measurements of each figure, of which the median is printed")
	baseline = flag.String("release", "", "take the binary in this `file` for the release, to measure a change against the build before it")
	perfFile = flag.String("perf", "", "profile pagegate with perf record into this `file`; -only must name one case")
)

// inDepth are the proxies that run longer in the main cases, and then again at half their capacity.
var inDepth = []string{nginx, floor, pagegate}

// turn is one proxy under the load of one case.
type turn struct {
	scenario string
	proxy    string
}

func TestSpeed(t *testing.T) {
	if *seconds < 1 || *rounds < 1 {
		t.Fatal("-seconds and -rounds must be at least 1")
	}
	chosen, wantedPeer := chooseScenarios(t), choosePeers(t)
	b := newBench(t, chosen)
	if *baseline != "" {
		b.binaries[release] = fromRepository(t, *baseline)
	} else if wantedPeer.MatchString(release) {
		b.binaries[release] = rig.LastRelease().Binary(t)
	}

	// Every round has every turn, so that a slow spell of the machine does not
	// fall on all the measurements of one proxy.
	all := results{}
	for round := 1; round <= *rounds; round++ {
		for _, s := range chosen {
			for _, proxy := range slices.Concat(s.peers, []string{pagegate}) {
				if proxy != pagegate && !wantedPeer.MatchString(proxy) {
					continue
				}
				passed := t.Run(s.name+"/"+proxy, func(t *testing.T) {
					m := b.take(t, s, proxy, s.isMain() && slices.Contains(inDepth, proxy))
					all.add(turn{s.name, proxy}, m)
					fmt.Printf("round %d/%d  %-12s %-8s %9.1f µs\n", round, *rounds, s.name, proxy, m.cpu)
				})
				if !passed {
					return
				}
			}
			if wantedPeer.MatchString(release) {
				before, now := b.takeBeside(t, s, s, release)
				all.add(turn{s.name, release}, before)
				all.add(turn{s.name, besideRelease}, now)
			}
			if s.paired && *perfFile == "" {
				theirs, ours := b.takeBeside(t, s, named(s.against), pagegate)
				all.add(turn{s.name, other}, theirs)
				all.add(turn{s.name, besideOther}, ours)
			}
		}
	}
	all.print()
}

// take measures a process of its own, so that peak memory belongs to one case.
func (b *bench) take(t *testing.T, s scenario, proxy string, deep bool) measurement {
	p := b.start(t, s, proxy)
	defer p.Stop(syscall.SIGKILL) // A drain would only add to the run's length.

	if isPagegate(proxy) || proxy == njs {
		proveDuplicateIsBlocked(t, p, s)
	}
	url := provenURL(t, p, s)
	// The kernel tells user from system time only by a sample at each tick, so that figure needs longer.
	m := b.measure(t, p, s, url, pick(deep, 2, 1)**seconds)
	if deep {
		m.paced = b.atRate(t, s, url, max(m.rate/2, 1))
	}
	if isPagegate(proxy) {
		proveEveryPageWasChecked(t, p, s, m.requests)
	}
	return m
}

// takeBeside loads another proxy or case, and this build in case s, at the same time on the
// same core. A shared host changes its speed by more than the two differ, and so it changes both alike.
func (b *bench) takeBeside(t *testing.T, s, theirCase scenario, proxy string) (theirs, ours measurement) {
	var both sync.WaitGroup
	both.Go(func() { t.Run(s.name+"/theirs", func(t *testing.T) { theirs = b.take(t, theirCase, proxy, false) }) })
	both.Go(func() { t.Run(s.name+"/ours", func(t *testing.T) { ours = b.take(t, s, pagegate, false) }) })
	if both.Wait(); t.Failed() {
		t.FailNow()
	}
	return theirs, ours
}

func chooseScenarios(t *testing.T) (chosen []scenario) {
	matching, wanted := wholeName(t, "-only", *only), map[string]bool{}
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
		if matching.MatchString(s.name) {
			wanted[s.name] = true
			if *perfFile == "" {
				wanted[s.against] = true
			}
		}
	}
	for _, s := range scenarios {
		if wanted[s.name] {
			chosen = append(chosen, s)
		}
	}
	if len(chosen) == 0 {
		t.Fatalf("-only %q matches none of %v", *only, names)
	}
	if *perfFile != "" && len(chosen) > 1 {
		t.Fatalf("-perf needs -only to name one of %v", names)
	}
	return chosen
}

func choosePeers(t *testing.T) *regexp.Regexp {
	matching := wholeName(t, "-peers", *peers)
	known := append(slices.Clone(everyPeer), release)
	if *peers != "none" && !slices.ContainsFunc(known, matching.MatchString) {
		t.Fatalf("-peers %q is not none, and matches none of %v", *peers, known)
	}
	if *perfFile != "" && matching.MatchString(release) {
		t.Fatal("-perf profiles one pagegate, so -peers cannot have release")
	}
	return matching
}

func wholeName(t *testing.T, flagName, pattern string) *regexp.Regexp {
	matching, err := regexp.Compile("^(?:" + pattern + ")$")
	if err != nil {
		t.Fatalf("%s: %v", flagName, err)
	}
	return matching
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
