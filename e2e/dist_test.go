//go:build e2e

package e2e

import (
	"debug/elf"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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
		cmd.Dir, cmd.Env = folder, append(os.Environ(), "PAGEGATE_SAMPLE_LISTEN=127.0.0.1:0")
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

// unpackedArchive makes the archive for a system and this processor, and returns the folder that it unpacks to.
func unpackedArchive(t *testing.T, system string) string {
	dist := t.TempDir()
	runIn(t, "..", "make", "dist", "DIST="+dist, "VERSION=v1.2.3", "PLATFORMS="+system+"/"+runtime.GOARCH)
	name := "pagegate_v1.2.3_" + system + "_" + runtime.GOARCH
	if out := runIn(t, dist, "sha256sum", "--check", "SHA256SUMS"); out != name+".tar.gz: OK\n" {
		t.Errorf("the checksums: %s", out)
	}
	runIn(t, dist, "tar", "-xzf", name+".tar.gz")
	return filepath.Join(dist, name)
}

func TestTheBinaryFromAnArchiveIsStaticAndRunsAnywhere(t *testing.T) {
	archive := unpackedArchive(t, runtime.GOOS)
	for _, file := range []string{"LICENSE", "rules.schema.json", "docs/status.png"} {
		readText(t, filepath.Join(archive, file))
	}
	binary := filepath.Join(archive, "pagegate")
	if out := runIn(t, archive, binary, "version"); !strings.HasPrefix(out, "pagegate v1.2.3 ") {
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

func TestAnArchivesImageIsMadeFromItsBinaryAlone(t *testing.T) {
	// Compiling everything for another system takes minutes, so a stand-in for go always builds for Linux.
	standIn := rig.File(t, "go", "#!/bin/sh\nGOOS=linux exec '"+rig.Program(t, "go")+"' \"$@\"\n")
	succeed(t, os.Chmod(standIn, 0o700))
	t.Setenv("PATH", filepath.Dir(standIn)+":"+os.Getenv("PATH"))

	_, image, _ := strings.Cut(readText(t, "../deploy/Dockerfile"), "\nFROM scratch")
	compose := readDeployYAML(t, "compose/compose.yaml")
	for _, system := range []string{"linux", "darwin"} {
		context := filepath.Join(unpackedArchive(t, system), "deploy/compose", compose.at("$.services.pagegate.build.context"))
		dockerfile := readText(t, filepath.Join(context, compose.at("$.services.pagegate.build.dockerfile")))
		copied := regexp.MustCompile(`(?m)^COPY --chmod=755 (\S+) /pagegate$`).FindStringSubmatch(dockerfile)
		if copied == nil || strings.Contains(dockerfile, "RUN ") || !strings.HasSuffix(dockerfile, image) {
			t.Fatalf("the Dockerfile for %s is:\n%s", system, dockerfile)
		}
		if ignored := readText(t, context+"/.dockerignore"); ignored != "*\n!"+copied[1]+"\n" {
			t.Errorf("the .dockerignore for %s is:\n%s", system, ignored)
		}
		if out := runIn(t, context, filepath.Join(context, copied[1]), "version"); !strings.HasPrefix(out, "pagegate v1.2.3 ") {
			t.Errorf("the image's binary for %s says %s", system, out)
		}
	}
}

// The recipe runs in an archive, with a folder in place of / and without sudo or systemctl. The test then does what the unit says.
func TestTheSystemdRecipeStartsAProxyThatUsesItsSecret(t *testing.T) {
	archive, root := unpackedArchive(t, runtime.GOOS), t.TempDir()
	_, section, _ := strings.Cut(readText(t, archive+"/docs/deploy.md"), "\n## systemd\n")
	belowRoot := strings.NewReplacer(" /etc/", " "+root+"/etc/", " /usr/", " "+root+"/usr/", "sudo ", "")
	runIn(t, archive, "bash", "-ec", "systemctl() { :; }\n"+belowRoot.Replace(codeBlocks(section)[0].text))
	readText(t, root+"/etc/systemd/system/pagegate.service")

	unit := func(name string) string {
		return root + strings.TrimPrefix(deploySetting(t, "systemd/pagegate.service", name), "-")
	}
	upstream := httptest.NewServer(demo.NewLibrary())
	t.Cleanup(upstream.Close)
	rules := rig.File(t, "rules.yaml", strings.ReplaceAll(readText(t, unit("PAGEGATE_RULES")), "http://127.0.0.1:5000", upstream.URL))
	start := func(environment []string) string {
		cmd := exec.Command(unit("ExecStart"), "serve", "--rules", rules, "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0")
		cmd.Env = environment
		return "http://" + rig.Start(t, cmd).Await(`"listen":"([^"]+)"`)[1]
	}
	withSecret, without := start(strings.Fields(readText(t, unit("EnvironmentFile")))), start(nil)
	link := regexp.MustCompile(`/odata/Books\?[^"]+`).FindString(string(fetch(t, withSecret+"/odata/Books?$first=2").Body))
	if own, other := fetch(t, withSecret+link).Status, fetch(t, without+link).Status; own != http.StatusOK || other != http.StatusBadRequest {
		t.Errorf("the link %s gets %d with the secret and %d without", link, own, other)
	}
}

func TestMakeTestSaysWhenItLacksTheRaceDetector(t *testing.T) {
	for compiler, race := range map[string]bool{"gcc": true, "no-such-compiler": false} {
		out := runIn(t, "..", "make", "test", "CC="+compiler, "PACKAGES=./internal/wire/jsonobject")
		if strings.Contains(out, "go test -race") != race || strings.Contains(out, "without the race detector") == race || !strings.Contains(out, "\nok ") {
			t.Errorf("with %s:\n%s", compiler, out)
		}
	}
}

func TestDistNamesABadPlatformOrVersion(t *testing.T) {
	for setting, want := range map[string]string{"PLATFORMS=macos/arm64": "'macos/arm64' is not a platform", "VERSION=1 -X a=b": "VERSION '1 -X a=b' may hold only"} {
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
	version := strings.TrimSpace(runIn(t, clone, "git", "describe", "--tags", "--always"))
	succeed(t, os.RemoveAll(clone))
	if out := runIn(t, root, root+"/opt/page gate/bin/pagegate", "version"); !strings.HasPrefix(out, "pagegate "+version+" ") {
		t.Errorf("built from %s, it says %s", version, out)
	}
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
