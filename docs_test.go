package main

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"pagegate/rules"
)

// example is a rules file that the project shows or ships.
type example struct{ place, text string }

var (
	yamlBlock    = regexp.MustCompile("(?ms)^([ \t]*)```ya?ml\\b[^\n]*\n(.*?)^[ \t]*```")
	hasUpstreams = regexp.MustCompile(`(?m)^upstreams:`)
	hasRoutes    = regexp.MustCompile(`(?m)^\s*routes:`)
)

// examplesIn also returns a text with routes alone, which the loader then refuses.
func examplesIn(t *testing.T, path, text string) (found []example) {
	add := func(place, text string) {
		if hasUpstreams.MatchString(text) || hasRoutes.MatchString(text) {
			found = append(found, example{place, text})
		}
	}
	switch filepath.Ext(path) {
	case ".md":
		for _, at := range yamlBlock.FindAllStringSubmatchIndex(text, -1) {
			indent, block := text[at[2]:at[3]], text[at[4]:at[5]]
			add(fmt.Sprintf("%s:%d", path, 1+strings.Count(text[:at[0]], "\n")), strings.ReplaceAll("\n"+block, "\n"+indent, "\n")[1:])
		}
	case ".yaml", ".yml":
		var configMap struct{ Data map[string]string }
		if err := yaml.Unmarshal([]byte(text), &configMap); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		for name, text := range configMap.Data {
			add(path+":"+name, text)
		}
		if configMap.Data == nil {
			add(path, text)
		}
	}
	return found
}

func TestEveryRulesFileThatIsShownOrShippedLoads(t *testing.T) {
	for root, least := range map[string]int{"rules.yaml": 1, "README.md": 0, "docs": 1, "deploy": 2} {
		var examples []example
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			text, err := os.ReadFile(path)
			examples = append(examples, examplesIn(t, path, string(text))...)
			return err
		})
		if err != nil || len(examples) < least {
			t.Errorf("%s: found %d rules files; error: %v", root, len(examples), err)
		}
		for _, e := range examples {
			t.Run(e.place, func(t *testing.T) {
				if err := loadExample(t, e.text); err != nil {
					t.Errorf("the rules are refused (an example must be a whole file; lines count from its start):\n%v", err)
				}
			})
		}
	}
}

func TestABadExampleOrAFragmentIsCaught(t *testing.T) {
	const api = "upstreams: {api: {url: '${API_URL}', tls: {ca: /etc/ca.pem}}}\n"
	for block, want := range map[string]string{
		api + "tls:\n  cert: a/cert.pem\n  key: a/key.pem\nroutes: [{path: /a, key: id}]\n": "<nil>",
		api + "routes: [{path: /a, keys: id}]\n":                                            "did you mean key?",
		"routes: [{path: /a}]\n":                                                            "upstreams: there is none",
	} {
		inAList := strings.ReplaceAll("1. Write:\n```yaml\n"+block+"```", "\n", "\n   ")
		examples := examplesIn(t, "page.md", inAList)
		if len(examples) != 1 {
			t.Fatalf("found %d examples in:\n%s", len(examples), inAList)
		}
		if got := fmt.Sprint(loadExample(t, examples[0].text)); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", block, got, want)
		}
	}
}

var (
	variable = regexp.MustCompile(`\$\{(\w+)\}`)
	pemFile  = regexp.MustCompile(`[\w./-]+\.(pem|crt|cer|key)\b`)
)

// loadExample gives an example the variables and the certificates that a reader would have.
func loadExample(t *testing.T, text string) error {
	for _, use := range variable.FindAllStringSubmatch(text, -1) {
		byLastWord := map[string]string{"URL": "http://127.0.0.1:5000", "HOST": "127.0.0.1", "PORT": "5000", "SIZE": "100", "MODE": "observe"}
		t.Setenv(use[1], cmp.Or(byLastWord[use[1][strings.LastIndexByte(use[1], '_')+1:]], rand.Text()))
	}
	// One file serves as authority, certificate and key. It replaces each name, which may be absolute.
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "throwaway.pem"), certificateAndKey(t), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := rules.Parse(filepath.Join(dir, "example"), []byte(pemFile.ReplaceAllString(text, "throwaway.pem")))
	return err
}

func certificateAndKey(t *testing.T) []byte {
	public, private, keyErr := ed25519.GenerateKey(nil)
	cert, certErr := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	if err = cmp.Or(keyErr, certErr, err); err != nil {
		t.Fatal(err)
	}
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
}
