//go:build e2e

package e2e

import (
	"debug/elf"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"pagegate/internal/command/demo"
	"pagegate/internal/testonly/rig"
)

// wantWorkingBinary runs demo and serve in a folder that has nothing of the project.
func wantWorkingBinary(t *testing.T, binary string) {
	upstream := httptest.NewServer(demo.NewLibrary())
	t.Cleanup(upstream.Close)
	folder := t.TempDir()
	start := func(command string) *rig.Process {
		cmd := exec.Command(binary, command, "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0")
		cmd.Dir = folder
		return rig.Start(t, cmd)
	}
	admin := start("demo").Await(`(?s)through pagegate: +10000 rows, 0 repeated, 0 missed.*Status page: (\S+)\n`)[1]
	if page := fetch(t, admin).Body; !strings.Contains(string(page), "/api/books") {
		t.Errorf("the demo's status page is:\n%s", page)
	}

	rules := "upstreams: {api: {url: '" + upstream.URL + "', dialect: dab}}\nroutes: [{path: /api/books, key: id}]\n"
	succeed(t, os.WriteFile(filepath.Join(folder, "rules.yaml"), []byte(rules), 0o600))
	address := start("serve").Await(`"listen":"([^"]+)"`)[1]
	ids := walk(t, "http://"+address+"/api/books?$orderby=status&$first=1000", nil)
	if repeated, _ := damage(ids, nil); len(ids) != demo.Books || repeated > 0 {
		t.Errorf("serve gave %d rows, %d of them repeated", len(ids), repeated)
	}
}

func TestTheBinaryFromAnArchiveIsStaticAndRunsAnywhere(t *testing.T) {
	dist := t.TempDir()
	runIn(t, "..", "make", "dist", "DIST="+dist, "VERSION=v1.2.3", "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)
	name := "pagegate_v1.2.3_" + runtime.GOOS + "_" + runtime.GOARCH
	if out := runIn(t, dist, "sha256sum", "--check", "SHA256SUMS"); out != name+".tar.gz: OK\n" {
		t.Errorf("the checksums: %s", out)
	}
	runIn(t, dist, "tar", "-xzf", name+".tar.gz")
	for _, file := range []string{"LICENSE", "rules.schema.json", "deploy/systemd/pagegate.service"} {
		readText(t, filepath.Join(dist, name, file))
	}
	binary := filepath.Join(dist, name, "pagegate")
	if out := runIn(t, dist, binary, "version"); !strings.HasPrefix(out, "pagegate v1.2.3 ") {
		t.Errorf("version: %s", out)
	}
	program, err := elf.Open(binary)
	succeed(t, err)
	defer program.Close()
	if program.Section(".interp") != nil {
		t.Error("the binary is linked dynamically")
	}
	wantWorkingBinary(t, binary)
}

func TestDistNamesABadPlatformOrVersion(t *testing.T) {
	for setting, want := range map[string]string{"PLATFORMS=macos/arm64": "'macos/arm64' is no platform", "VERSION=1 -X a=b": "VERSION '1 -X a=b' may hold only"} {
		if out, err := exec.Command("make", "-C", "..", "dist", "DIST="+t.TempDir(), setting).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v\n%s", setting, err, out)
		}
	}
}

// The clone has only what is committed, so this also finds a file that was never added.
func TestTheBinaryInstalledFromACloneRunsAnywhere(t *testing.T) {
	repository, err := filepath.Abs("..")
	succeed(t, err)
	if _, err := os.Stat("../.git"); err != nil {
		t.Skip("this is not a git checkout")
	}
	clone, root := t.TempDir(), t.TempDir()
	runIn(t, clone, "git", "clone", "--quiet", "--depth=1", "file://"+repository, ".")
	runIn(t, clone, "make", "install", "DESTDIR="+root, "PREFIX=/opt/page gate")
	succeed(t, os.RemoveAll(clone))
	readText(t, root+"/opt/page gate/share/pagegate/rules.schema.json")
	wantWorkingBinary(t, root+"/opt/page gate/bin/pagegate")
}

func TestShellCompletionPrintsAScriptAndCompletes(t *testing.T) {
	const binary = "../bin/pagegate"
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := runIn(t, ".", binary, "completion", shell); !strings.Contains(script, shell+" completion") || !strings.Contains(script, "__complete") {
			t.Errorf("the script for %s is:\n%s", shell, script)
		}
	}
	runIn(t, ".", "bash", "-c", "source <("+binary+" completion bash) && complete -p pagegate")
	// This is how the scripts ask.
	if out := runIn(t, ".", binary, "__complete", "serve", "--dialect", ""); !strings.Contains(out, "dataverse\n") {
		t.Errorf("--dialect completes to:\n%s", out)
	}
}
