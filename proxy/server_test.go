package proxy

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"pagegate/rules"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// watched runs a proxy that follows a file.
func watched(t *testing.T, file string) *gate {
	r, err := rules.Load(file)
	must(t, err)
	g := newGate(t, r)
	var wg sync.WaitGroup
	wg.Go(func() { g.Watch(t.Context(), file, time.Millisecond) })
	t.Cleanup(wg.Wait)
	return g
}

func TestRulesFollowAConfigMapAndKeepTheLastGoodOnes(t *testing.T) {
	o, dir := newOrigin(t, replies(pageOf("[]"))), t.TempDir()
	swap := func(route string) { // as the kubelet does it
		version, err := os.MkdirTemp(dir, "..")
		must(t, err)
		must(t, os.WriteFile(filepath.Join(version, "rules.yaml"), []byte(config{route: route}.text(o.URL)), 0o600))
		must(t, os.Symlink(version, filepath.Join(dir, "..new")))
		must(t, os.Rename(filepath.Join(dir, "..new"), filepath.Join(dir, "..data")))
	}
	swap("max-page-size: 5")
	must(t, os.Symlink("..data/rules.yaml", filepath.Join(dir, "rules.yaml")))
	g := watched(t, filepath.Join(dir, "rules.yaml"))
	limit := func(n int) bool {
		return strings.Contains(g.send("/Items?$first=0").body, fmt.Sprintf("limit of %d.", n))
	}

	g.send("/Items")
	conn := o.last().RemoteAddr
	swap("max-page-size: 6")
	eventually(t, "the new limit holds", func() bool { return limit(6) })
	if g.send("/Items"); o.last().RemoteAddr != conn {
		t.Error("the reload dropped the upstream's connections")
	}
	swap("max-page-size: 7, pagin: offset")
	eventually(t, "the bad file is refused", func() bool { return strings.Contains(g.logs.String(), "did you mean paging?") })
	if g.wantMetrics("config_last_reload_successful 0"); !limit(6) {
		t.Error("the last good rules did not stay")
	}
	swap("max-page-size: 8")
	eventually(t, "a mended file is taken", func() bool { return strings.Count(g.logs.String(), `"reloaded"`) == 2 })
	g.wantMetrics("config_last_reload_successful 1")
}

func TestShutdownFailsReadinessAndFinishesWhatIsInFlight(t *testing.T) {
	h := newHolder()
	g, _ := start(t, config{}, h)
	if g.admin("/readyz").status != 200 {
		t.Error("not ready at the start")
	}
	wait := h.hold(g)
	done := make(chan error)
	go func() { done <- g.Shutdown(context.Background()) }()
	eventually(t, "readiness fails", func() bool { return g.admin("/readyz").status == 503 })
	if g.admin("/healthz").status != 200 {
		t.Error("a draining proxy must stay alive")
	}
	close(h.released)
	wait()
	must(t, <-done)
}

func TestShutdownGivesUpAtItsDeadline(t *testing.T) {
	h := newHolder()
	g, _ := start(t, config{top: "limits: {drain-timeout: 10ms}"}, h)
	wait := h.hold(g)
	if err := g.Shutdown(context.Background()); err == nil || !strings.Contains(err.Error(), "drain-timeout") {
		t.Errorf("got %v", err)
	}
	close(h.released)
	wait()
	eventually(t, "the request ends", func() bool { used, _ := g.budget.Usage(); return used == 0 })
}

// certify writes NAME.pem and NAME.key, self-signed for the host.
func certify(t *testing.T, dir, name, host string) (tls.Certificate, *x509.CertPool) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{DNSNames: []string{host}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	must(t, os.WriteFile(filepath.Join(dir, name+".pem"), certPEM, 0o600))
	must(t, os.WriteFile(filepath.Join(dir, name+".key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certPEM)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, pool
}

func TestTLSOnBothSidesWithACertificateThatIsRenewed(t *testing.T) {
	dir := t.TempDir()
	upCert, _ := certify(t, dir, "up", "up.internal")
	_, clients := certify(t, dir, "client", "client")
	_, roots := certify(t, dir, "edge", "edge")
	up := httptest.NewUnstartedServer(replies(pageOf(ids(1, 1))))
	up.TLS = &tls.Config{Certificates: []tls.Certificate{upCert}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: clients}
	up.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	up.StartTLS()
	t.Cleanup(up.Close)

	file := filepath.Join(dir, "rules.yaml")
	must(t, os.WriteFile(file, []byte(config{
		upstream: "tls: {ca: up.pem, cert: client.pem, key: client.key, server-name: up.internal}", top: "tls: {cert: edge.pem, key: edge.key}",
	}.text(up.URL)), 0o600))
	g := watched(t, file)
	linksSecurely := func() bool {
		client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: "edge"}}}
		resp, err := client.Get("https://" + g.Addr() + "/Items?$first=1")
		if err != nil {
			return false
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		return strings.Contains(string(body), `"https://`+g.Addr()+"/Items?")
	}
	if !linksSecurely() {
		t.Fatalf("no page over TLS: %s", g.logs)
	}
	_, roots = certify(t, dir, "edge", "edge")
	eventually(t, "the renewed certificate is served", linksSecurely)

	if r := newGate(t, parse(t, config{}.text(up.URL))).send("/Items"); r.status != 502 {
		t.Errorf("an upstream that cannot be verified got %d", r.status)
	}
}

func TestIPv6OnBothSides(t *testing.T) {
	listener, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6 loopback")
	}
	up := &httptest.Server{Listener: listener, Config: &http.Server{Handler: replies(pageOf(ids(1, 1), `"nextLink":"UP/Items?$after=t"`))}}
	up.Start()
	defer up.Close()
	s, err := Start(parse(t, dab.text(up.URL)), Options{Listen: "[::1]:0", AdminListen: "[::1]:0", Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	defer func() { must(t, s.Shutdown(context.Background())) }()
	w := (&gate{Server: s, t: t}).dial()
	defer w.Close()
	if r, err := w.exchange("GET /Items HTTP/1.1\r\nHost: " + s.Addr() + "\r\n\r\n"); err != nil || !strings.HasPrefix(r.next(), "http://"+s.Addr()+"/Items?") {
		t.Errorf("got %s, %v", r.body, err)
	}
}

func TestMetricsFollowAWalk(t *testing.T) {
	g, _ := start(t, config{}, replies(pageOf(ids(1, 2)), pageOf(ids(1, 3), `"@odata.count":3`)))
	g.send(g.send("/Items?$first=2").next())
	g.send("/Items?$first=0")
	g.send("/a/path/that/is/no/label")
	eventually(t, "all requests end", func() bool { return strings.Contains(g.admin("/metrics").body, "\npagegate_requests_in_flight 0\n") })
	g.wantMetrics(
		`requests_total{outcome="page",route="items"} 2`, `requests_total{outcome="rejected",route="items"} 1`,
		`requests_total{outcome="passed",route="unmatched"} 1`, `rejections_total{reason="invalid-size",route="items"} 1`,
		`rewrites_total{kind="tiebreaker",route="items"} 2`, `walks_started_total{route="items"} 1`, `walks_finished_total{route="items"} 1`,
		`seams_total{result="held",route="items"} 1`, `page_rows_sum{route="items"} 3`, `page_number_sum{route="items"} 3`, `page_bytes_count{route="items"} 2`,
		`request_duration_seconds_count{route="items"} 3`, `upstream_duration_seconds_count{route="items"} 2`)
}

func TestLogsHoldNoCredentialsQueryValuesOrRows(t *testing.T) {
	g, o := start(t, config{top: "access-log: true"}, replies(pageOf(`[{"id":"hush"},{"id":"hush"}]`)))
	const secrets = "\nAuthorization: Bearer hush\nCookie: a=hush"
	if r := g.send("/Items?$filter=hush" + secrets); r.status != 502 || strings.Contains(r.body, "hush") {
		t.Errorf("got %d %s", r.status, r.body)
	}
	g.send("/Items?$first=hush" + secrets)
	_, _ = g.dial().exchange("GET /?hush hush HTTP/1.1\r\nhush\r\n\r\n")
	o.Close()
	g.send("/x?token=hush" + secrets)
	eventually(t, "four requests are logged", func() bool { return strings.Count(g.logs.String(), `"msg":"request"`) == 4 })
	if logs := g.logs.String(); strings.Contains(logs, "hush") || !strings.Contains(logs, `"kind":"duplicate"`) || !strings.Contains(logs, "upstream error") {
		t.Errorf("the log is\n%s", logs)
	}
}
