package proxy

import (
	"bufio"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// staller is an upstream that says the start of an answer to any path with "slow"
// in its URL, and the rest once it is released. It tells of each request that is hung up on.
type staller struct{ arrived, abandoned, released chan struct{} }

func newStaller(t *testing.T, c config) (*staller, *gate, *origin) {
	s := &staller{make(chan struct{}, 64), make(chan struct{}, 64), make(chan struct{})}
	g, o := start(t, c, s)
	return s, g, o
}

func (s *staller) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") != "" {
		raw(func(conn net.Conn) {
			_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		})(w, r)
		return
	}
	if strings.Contains(r.RequestURI, "events") {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "data: 1\n\n")
		_ = http.NewResponseController(w).Flush()
	}
	if strings.Contains(r.RequestURI, "slow") {
		s.arrived <- struct{}{}
		select {
		case <-s.released:
		case <-r.Context().Done():
			s.abandoned <- struct{}{}
			return
		}
	}
	_, _ = io.WriteString(w, pageOf("[]"))
}

func await(t *testing.T, what string, signal <-chan struct{}) {
	t.Helper()
	select {
	case <-signal:
	case <-time.After(patience):
		t.Fatalf("never happened: %s", what)
	}
}

// ask sends a GET, and leaves its answer unread.
func (g *gate) ask(target string) *wire {
	w := g.dial()
	_, _ = io.WriteString(w, "GET "+target+" HTTP/1.1\r\nHost: pub\r\n\r\n")
	return w
}

func (w *wire) answer() response {
	w.t.Helper()
	r, err := w.receive("GET")
	if err != nil {
		w.t.Fatalf("the answer cannot be read: %v", err)
	}
	return r
}

func (g *gate) awaitMetric(line string) {
	g.t.Helper()
	eventually(g.t, line, func() bool { return strings.Contains(g.admin("/metrics").body, "\npagegate_"+line+"\n") })
}

var patient = config{upstream: "timeout: 1h, queue-timeout: 1h, max-concurrent: 1", top: "access-log: true"}

func readFirstEvent(t *testing.T, w *wire) {
	t.Helper()
	resp, err := http.ReadResponse(w.reader, nil)
	must(t, err)
	t.Cleanup(func() { resp.Body.Close() }) // not sooner, since that reads to the stream's end
	_, err = io.ReadFull(resp.Body, make([]byte, len("data: 1\n\n")))
	must(t, err)
}

func TestAClientThatLeavesFreesItsPlace(t *testing.T) {
	for target, route := range map[string]string{"/Items?slow": "items", "/slow": "unmatched", "/slow/events": "unmatched"} {
		t.Run(target, func(t *testing.T) {
			t.Parallel()
			s, g, _ := newStaller(t, patient)
			w := g.ask(target)
			await(t, "the request arrives", s.arrived)
			if strings.Contains(target, "events") { // with nothing unread, the client's close sends no reset
				readFirstEvent(t, w)
			}
			w.Close()
			await(t, "the upstream is hung up on", s.abandoned)
			g.awaitMetric(`requests_total{outcome="cancelled",route="` + route + `"} 1`)
			if r := g.send(target[:strings.Index(target, "slow")] + "x"); r.status != 200 || strings.Contains(g.logs.String(), "upstream error") {
				t.Errorf("the next request got %d %s; the log is\n%s", r.status, r.body, g.logs)
			}
		})
	}
}

func TestAnEventStreamEndsWhenItsHTTP10ClientLeaves(t *testing.T) {
	s, g, _ := newStaller(t, patient)
	w := g.dial()
	_, _ = io.WriteString(w, "GET /slow/events HTTP/1.0\r\nHost: pub\r\n\r\n")
	readFirstEvent(t, w)
	w.Close()
	await(t, "the upstream is hung up on", s.abandoned)
}

func TestWhatLeftTheQueueIsNeverSent(t *testing.T) {
	s, g, o := newStaller(t, patient)
	first := g.ask("/Items?slow")
	await(t, "the first request arrives", s.arrived)
	early, late := g.ask("/early"), g.ask("/late")
	g.awaitMetric("requests_in_flight 3")
	early.Close()
	g.awaitMetric(`requests_total{outcome="cancelled",route="unmatched"} 1`)
	late.Close() // just before its turn, so that no look has seen it
	close(s.released)
	g.awaitMetric(`requests_total{outcome="cancelled",route="unmatched"} 2`)
	if r := first.answer(); r.status != 200 || len(o.requests()) != 1 {
		t.Errorf("got %d, and the upstream %d requests", r.status, len(o.requests()))
	}
	eventually(t, "both are logged as 499", func() bool { return strings.Count(g.logs.String(), `"status":499`) == 2 })
}

func TestAHalfClosedClientIsServed(t *testing.T) {
	dir := t.TempDir()
	_, roots := certify(t, dir, "edge", "edge")
	secure := config{top: "tls: {cert: " + filepath.Join(dir, "edge.pem") + ", key: " + filepath.Join(dir, "edge.key") + "}"}
	const get = " HTTP/1.1\r\nHost: a\r\n\r\n"
	for name, test := range map[string]struct {
		config
		requests string
		bodies   []string
	}{
		"a page":     {config{}, "GET /Items?slow" + get, []string{pageOf("[]")}},
		"over TLS":   {secure, "GET /Items?slow" + get, []string{pageOf("[]")}},
		"HTTP/1.0":   {config{}, "GET /slow HTTP/1.0\r\n\r\n", []string{pageOf("[]")}},
		"a stream":   {config{}, "GET /slow/events" + get, []string{"data: 1\n\n" + pageOf("[]")}},
		"a pipeline": {config{}, "GET /x" + get + "GET /slow" + get, []string{pageOf("[]"), pageOf("[]")}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, g, _ := newStaller(t, test.config)
			w := g.dial()
			socket := w.Conn.(*net.TCPConn)
			if test.config == secure {
				w.Conn = tls.Client(socket, &tls.Config{RootCAs: roots, ServerName: "edge"})
			}
			_, _ = io.WriteString(w, test.requests)
			must(t, socket.CloseWrite())
			await(t, "the request arrives", s.arrived)
			time.AfterFunc(800*time.Millisecond, func() { close(s.released) }) // time for two probes
			w.reader = bufio.NewReader(w.Conn)
			for _, want := range test.bodies {
				if r := w.answer(); r.status != 200 || r.body != want {
					t.Errorf("got %d %q", r.status, r.body)
				}
			}
		})
	}
}
