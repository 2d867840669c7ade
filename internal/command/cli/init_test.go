package cli

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

const initConfig = `{"entities": {"Book": {"source": "books"}, "Review": {"source": "reviews"}}}`

func executeInit(t *testing.T, stdin string, args ...string) (stdout, stderr string, err error) {
	var out, errOut bytes.Buffer
	cmd := newInitCommand()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(append([]string{}, args...))
	cmd.SetIn(strings.NewReader(stdin))
	cmd.SetOut(&out)
	cmd.SetErr(&errOut)
	err = cmd.ExecuteContext(t.Context())
	return out.String(), errOut.String(), err
}

func TestInitPrintsRulesAndWarnsApartFromThem(t *testing.T) {
	stdout, stderr, err := executeInit(t, initConfig, "--from", "-", "--upstream", "http://dab:5000", "--key", "Review=book_id,id")
	if err != nil || !strings.Contains(stdout, "key: [book_id, id]") || !strings.Contains(stdout, "http://dab:5000") {
		t.Errorf("got %v and\n%s", err, stdout)
	}
	if !strings.HasPrefix(stderr, "warning: no key for Book:") || strings.Count(stderr, "\n") != 1 {
		t.Errorf("got the warnings %q", stderr)
	}
}

func TestInitFetchesWithCredentials(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer a,b" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		http.ServeFile(w, r, "../importer/testdata/dataverse.xml")
	}))
	defer server.Close()
	from := server.URL + "/api/data/v9.2/$metadata"

	stdout, _, err := executeInit(t, "", "--from", from, "-H", "Authorization: Bearer a,b", "--keep-path")
	if err != nil || !strings.Contains(stdout, "path: /api/data/v9.2/accounts\n") {
		t.Errorf("got %v and\n%s", err, stdout)
	}
	stdout, _, err = executeInit(t, "", "--from", from)
	if err == nil || errors.As(err, new(usageError)) || stdout != "" {
		t.Errorf("without credentials: got %v and %q, want a failed run and no rules", err, stdout)
	}
}

func TestInitGivesUpOnASilentServer(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer server.Close()
	if _, _, err := executeInit(t, "", "--from", server.URL, "--timeout", "1ms"); err == nil || !strings.Contains(err.Error(), "--timeout") {
		t.Errorf("got %v", err)
	}
}

func TestInitRefusesWrongUsage(t *testing.T) {
	for _, args := range [][]string{
		{},
		{"dab-config.json"},
		{"--from", "-", "--dialect", "rest"},
		{"--from", "-", "--upstream", "dab:5000"},
		{"--from", "-", "--key", "Book="},
		{"--from", "-", "--timeout", "0s"},
		{"--from", "-", "-H", "no colon"},
	} {
		if _, _, err := executeInit(t, initConfig, args...); !errors.As(err, new(usageError)) {
			t.Errorf("%q: got %v", args, err)
		}
	}
}
