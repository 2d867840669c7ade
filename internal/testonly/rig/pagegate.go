//go:build e2e || bench

package rig

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// Pagegate is a running `pagegate serve`.
type Pagegate struct {
	*Process
	// URL and AdminURL have no trailing slash.
	URL, AdminURL string

	binary, rulesFile string
}

// Binary is the path of the pagegate that `make build` leaves.
func Binary(t testing.TB) string {
	t.Helper()
	return inRepository(t, "bin/pagegate")
}

// StartPagegate serves the given rules on free ports.
func StartPagegate(t testing.TB, rules string) *Pagegate {
	t.Helper()
	return StartBinary(t, Binary(t), rules)
}

// StartBinary is StartPagegate for any build of pagegate, such as the release.
func StartBinary(t testing.TB, binary, rules string) *Pagegate {
	t.Helper()
	g := &Pagegate{binary: binary, rulesFile: File(t, "rules.yaml", rules)}
	g.start(t, "127.0.0.1:0", "127.0.0.1:0")
	return g
}

func (g *Pagegate) start(t testing.TB, listen, admin string) {
	t.Helper()
	g.Process = Start(t, exec.Command(g.binary,
		"serve", "--rules", g.rulesFile, "--listen", listen, "--admin-listen", admin))
	bound := g.Await(`"msg":"listening".*"listen":"([^"]+)".*"admin":"([^"]+)"`)
	g.URL, g.AdminURL = "http://"+bound[1], "http://"+bound[2]
}

// Restart lets the process drain, and starts another on the same ports.
func (g *Pagegate) Restart() {
	g.t.Helper()
	if status := g.Stop(syscall.SIGTERM); status != 0 {
		g.t.Errorf("pagegate answered SIGTERM with exit status %d", status)
	}
	g.start(g.t, strings.TrimPrefix(g.URL, "http://"), strings.TrimPrefix(g.AdminURL, "http://"))
}

// Reload replaces the rules file and sends SIGHUP. It does not wait.
func (g *Pagegate) Reload(rules string) {
	g.t.Helper()
	must(g.t, os.Rename(File(g.t, "rules.yaml", rules), g.rulesFile))
	g.Signal(syscall.SIGHUP)
}

// Metric sums the samples of a metric that have all the given labels, each
// written as name="value".
func (g *Pagegate) Metric(name string, labels ...string) (sum float64) {
	g.t.Helper()
	response, err := Fetch(g.AdminURL + "/metrics")
	must(g.t, err)
samples:
	for _, sample := range regexp.MustCompile(`(?m)^`+name+`(\{.*\})? (\S+)$`).FindAllStringSubmatch(string(response.Body), -1) {
		for _, label := range labels {
			if !strings.Contains(sample[1], label) {
				continue samples
			}
		}
		value, err := strconv.ParseFloat(sample[2], 64)
		must(g.t, err)
		sum += value
	}
	return sum
}

// PeakMemory is the most bytes that the process has had resident.
func (g *Pagegate) PeakMemory() int {
	g.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.cmd.Process.Pid))
	must(g.t, err)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	_, err = fmt.Sscan(line, &kibibytes)
	must(g.t, err)
	return kibibytes << 10
}
