//go:build e2e || bench

package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// Release is the commit of a release, with which later builds must stay compatible.
type Release string

// Releases has every release, the oldest first.
var Releases = []Release{"ca1d062", "cc68ba3", "f051599", "ad0b594"}

// LastRelease is the newest of Releases.
func LastRelease() Release { return Releases[len(Releases)-1] }

// Tree unpacks the release's source into a folder that lasts as long as
// the test. It skips the test where git's history does not have that commit.
func (r Release) Tree(t testing.TB) string {
	t.Helper()
	root, commit := inRepository(t, "."), string(r)
	if err := exec.Command("git", "-C", root, "cat-file", "-e", commit+"^{commit}").Run(); err != nil {
		t.Skipf("the released commit %s is not in git's history here (%v): this needs a full clone, or `git fetch --unshallow`", commit, err)
	}
	tree := t.TempDir()
	unpack := exec.Command("tar", "-x", "-C", tree)
	unpack.Stdin = bytes.NewReader(run(t, exec.Command("git", "-C", root, "archive", commit)))
	run(t, unpack)
	return tree
}

// Binary is the path of the release, built as `make build` would and
// kept in bin/ for the next run. It skips the test as Tree does.
func (r Release) Binary(t testing.TB) string {
	t.Helper()
	binary := inRepository(t, "bin/pagegate-"+string(r))
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	// Another test binary must never find half of it.
	unfinished := fmt.Sprintf("%s.%d", binary, os.Getpid())
	build := exec.Command("go", "build", "-C", r.Tree(t), "-buildvcs=false", "-o", unfinished, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	run(t, build)
	must(t, os.Rename(unfinished, binary))
	return binary
}
