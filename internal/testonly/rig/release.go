//go:build e2e || bench

package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// releaseCommit is the last release, with which later builds must stay compatible.
const releaseCommit = "ca1d062"

// ReleaseTree unpacks the release's source into a folder that lasts as long as
// the test. It skips the test where git's history does not have that commit.
func ReleaseTree(t testing.TB) string {
	t.Helper()
	root := inRepository(t, ".")
	if err := exec.Command("git", "-C", root, "cat-file", "-e", releaseCommit+"^{commit}").Run(); err != nil {
		t.Skipf("the released commit %s is not in git's history here (%v): this needs a full clone, or `git fetch --unshallow`", releaseCommit, err)
	}
	tree := t.TempDir()
	unpack := exec.Command("tar", "-x", "-C", tree)
	unpack.Stdin = bytes.NewReader(run(t, exec.Command("git", "-C", root, "archive", releaseCommit)))
	run(t, unpack)
	return tree
}

// ReleaseBinary is the path of the release, built as `make build` would and
// kept in bin/ for the next run. It skips the test as ReleaseTree does.
func ReleaseBinary(t testing.TB) string {
	t.Helper()
	binary := inRepository(t, "bin/pagegate-"+releaseCommit)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	// Another test binary must never find half of it.
	unfinished := fmt.Sprintf("%s.%d", binary, os.Getpid())
	build := exec.Command("go", "build", "-C", ReleaseTree(t), "-buildvcs=false", "-o", unfinished, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	run(t, build)
	must(t, os.Rename(unfinished, binary))
	return binary
}
