package audit

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"testing"
	"time"

	"pagegate/internal/testonly/standin"
	"pagegate/proxy"
	"pagegate/rules"
)

const itemCount = 250

// items has three statuses, so an order by status is full of ties. Every seventh price is null.
func items() *standin.Table {
	table := standin.NewTable([]string{"id"}, map[string]string{"id": "int", "status": "string", "price": "int"}, nil)
	for id := range int64(itemCount) {
		row := standin.Row{"id": id + 1, "status": []string{"new", "open", "done"}[id%3]}
		if id%7 > 0 {
			row["price"] = id % 50
		}
		table.Insert(row)
	}
	return table
}

func serve(t *testing.T, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

// editQuery gives an API a quirk, by changing each query before the API sees it.
func editQuery(h http.Handler, edit func(url.Values)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q := r.URL.Query()
		edit(q)
		r.URL.RawQuery = q.Encode()
		h.ServeHTTP(w, r)
	})
}

type described = map[string]any

func options(t *testing.T, target, dialect string, rest described) Options {
	t.Helper()
	upstream := described{"url": "http://127.0.0.1:1", "dialect": dialect}
	for name, setting := range rest {
		upstream[name] = setting
	}
	text, _ := json.Marshal(described{
		"upstreams": described{"api": upstream},
		"routes":    []described{{"path": "/items", "key": "id", "paging": "upstream"}},
	})
	r, err := rules.Parse("test", text)
	if err != nil {
		t.Fatal(err)
	}
	u, err := url.Parse(target)
	if err != nil {
		t.Fatal(err)
	}
	return Options{URL: u, Route: r.Settings().Routes[0], Described: rest, PageSize: 20, MaxPages: 100, Timeout: time.Minute, MaxWait: time.Minute}
}

// mustAudit also holds every suggested rule to the loader.
func mustAudit(t *testing.T, o Options) *Report {
	t.Helper()
	r, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := rules.Parse("suggested", []byte(r.Rule)); err != nil {
		t.Fatalf("the rule is refused: %v\n%s", err, r.Rule)
	}
	return r
}

func wantFaults(t *testing.T, r *Report, want ...string) {
	t.Helper()
	var got []string
	for _, f := range r.Faults {
		got = append(got, f.Kind)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got the faults %v, want %v:\n%s", got, want, r)
	}
}

func wantWalk(t *testing.T, w *Walk, rows, duplicates, missing int, end End) {
	t.Helper()
	if w.Rows != rows || w.Duplicates != duplicates || w.Missing != missing || w.End != end {
		t.Errorf("the walk %s has %d rows, %d repeated, %d missed and is %s (%s); want %d, %d, %d and %s",
			w.name, w.Rows, w.Duplicates, w.Missing, w.End, w.Error, rows, duplicates, missing, end)
	}
}

// wantMended serves the suggested rule, and audits the same URL through it.
func wantMended(t *testing.T, o Options, r *Report) {
	t.Helper()
	suggested, err := rules.Parse("suggested", []byte(r.Rule+"limits: {drain-delay: 1ms}\n"))
	if err != nil {
		t.Fatal(err)
	}
	gate, err := proxy.Start(suggested, proxy.Options{Listen: "127.0.0.1:0", AdminListen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = gate.Shutdown(context.Background()) }()
	through := *o.URL
	through.Host = gate.Addr()
	o.URL, o.PageSize = &through, min(o.PageSize, suggested.Settings().Routes[0].MaxSize)
	if mended := mustAudit(t, o); len(mended.Faults) > 0 || mended.Rows != itemCount {
		t.Errorf("the rule\n%s\nleaves\n%s", r.Rule, mended)
	}
}
