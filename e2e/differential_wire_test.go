//go:build e2e

package e2e

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"pagegate/internal/testonly/rig"
)

// Both ends work on raw bytes, since net/http would hide the order and the spelling of headers.

const clientHost = "gate.test"

type request struct {
	method, target string
	header         []string
	body           string
}

func (r request) wire() string {
	header := append([]string{"Host: " + clientHost}, r.header...)
	if r.body != "" {
		header = append(header, fmt.Sprint("Content-Length: ", len(r.body)))
	}
	return message{r.method + " " + r.target + " HTTP/1.1", header, r.body}.String()
}

// message is a request or a response, without its framing.
type message struct {
	start  string
	header []string
	body   string
}

func (m message) String() string {
	return strings.Join(nonEmpty(append([]string{m.start}, m.header...)...), "\r\n") + "\r\n\r\n" + m.body
}

var unsteadyFields = regexp.MustCompile(`(?m)^(X-Request-Id: [0-9a-f]{32}|Date: .*GMT)\r$`)

// steadyHead is the start of a raw message, with what differs from run to run blanked.
func steadyHead(raw string) string {
	head, _, _ := strings.Cut(raw, "\r\n\r\n")
	return unsteadyFields.ReplaceAllStringFunc(head+"\r\n\r\n", func(field string) string {
		return field[:strings.IndexByte(field, ':')] + ": (varies)\r"
	})
}

// A script is a drawn answer. It reads the request only to echo a part of it.
type script func(r *http.Request, body string) (raw string, hangUp bool)

// scripted is the upstream of both binaries.
type scripted struct {
	origin string

	mu              sync.Mutex
	tries           []script // the last one also answers any further try
	asked, answered string
}

func startScripted(t *testing.T) *scripted {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	s := &scripted{origin: "http://" + listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go s.serve(conn)
		}
	}()
	return s
}

// play sets the next answers, and returns what has passed since the last call.
func (s *scripted) play(tries []script) (asked, answered string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	asked, answered = s.asked, s.answered
	s.tries, s.asked, s.answered = tries, "", ""
	return asked, answered
}

func (s *scripted) serve(conn net.Conn) {
	defer conn.Close()
	var raw bytes.Buffer
	for reader := bufio.NewReader(io.TeeReader(conn, &raw)); ; raw.Reset() {
		r, err := http.ReadRequest(reader)
		if err != nil {
			return
		}
		body, _ := io.ReadAll(r.Body) // one that is cut short shows as a difference
		answer, hangUp := s.answer(r, steadyHead(raw.String()), string(body))
		if _, err := io.WriteString(conn, answer); err != nil || hangUp {
			return
		}
	}
}

func (s *scripted) answer(r *http.Request, head, body string) (raw string, hangUp bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked += head + body + "\n"
	if len(s.tries) == 0 {
		return "", true
	}
	raw, hangUp = s.tries[0](r, body)
	if s.answered += raw + "\n"; len(s.tries) > 1 {
		s.tries = s.tries[1:]
	}
	return raw, hangUp
}

// side is one binary, and a client's connection to it.
type side struct {
	*rig.Pagegate
	t      *testing.T
	binary string
	conn   net.Conn
}

func startSide(t *testing.T, binary, rules string) *side {
	s := &side{Pagegate: rig.StartBinary(t, binary, rules), t: t, binary: binary}
	t.Cleanup(s.hangUp)
	return s
}

func (s *side) hangUp() {
	if s.conn != nil {
		s.conn.Close()
		s.conn = nil
	}
}

type received struct {
	status     int
	head, body string
	broken     bool
}

// ownBoundary is the random one of a batch that pagegate answers by itself.
var ownBoundary = regexp.MustCompile(`batchresponse_[A-Z2-7]{26}`)

func (r received) String() string {
	return fmt.Sprintf("%s\nbroken off: %t", ownBoundary.ReplaceAllString(r.head+r.body, "batchresponse_(varies)"), r.broken)
}

func (s *side) send(method, raw string) received {
	if s.conn == nil {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
		if err != nil {
			s.t.Fatal(err)
		}
		s.conn = conn
	}
	_ = s.conn.SetDeadline(time.Now().Add(20 * time.Second)) // if this fails, so does the write
	_, _ = io.WriteString(s.conn, raw)                       // and then the read
	var seen bytes.Buffer
	response, err := http.ReadResponse(bufio.NewReader(io.TeeReader(s.conn, &seen)), &http.Request{Method: method})
	if err != nil {
		s.hangUp()
		return received{broken: true}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.Close {
		s.hangUp()
	}
	return received{response.StatusCode, steadyHead(seen.String()), string(body), err != nil}
}

var (
	nextInHeader = regexp.MustCompile(`<([^>]*)>; rel="?next`)
	nextInJSON   = regexp.MustCompile(`"(?:@odata\.nextLink|@?nextLink|__next|next)": ?("[^"]*\?[^"]*")`)
	nextInAtom   = regexp.MustCompile(`<link rel="next" href="([^"]*)"`)
)

// nextLink finds the link in any dialect's page. It is empty if there is none.
func (r received) nextLink() (link string) {
	body := r.body
	if unzipped, err := gzip.NewReader(strings.NewReader(body)); err == nil {
		plain, _ := io.ReadAll(unzipped) // a part of it may still have the link
		body = string(plain)
	}
	if m := nextInHeader.FindStringSubmatch(r.head); m != nil {
		return m[1]
	}
	if m := nextInAtom.FindStringSubmatch(body); m != nil {
		return html.UnescapeString(m[1])
	}
	if all := nextInJSON.FindAllStringSubmatch(body, -1); all != nil {
		_ = json.Unmarshal([]byte(all[len(all)-1][1]), &link) // what cannot be read is no link
	}
	return link
}

// echoQuery stands in a header for the query that the upstream was sent.
const echoQuery = "{query}"

// encode draws how a response travels: compressed or not, framed either way, whole or cut short.
func (d dice) encode(m message) script {
	m.start = "HTTP/1.1 " + m.start
	if strings.Contains(m.start, "304") {
		return func(*http.Request, string) (string, bool) { return message{m.start, m.header, ""}.String(), false }
	}
	switch n := d.IntN(200); {
	case n < 16:
		m.header, m.body = append(m.header, "Content-Encoding: gzip"), gzipped(m.body)
	case n < 18:
		m.header = append(m.header, "Content-Encoding: "+d.oneOf("gzip", "br", "compress"))
	case n < 19:
		return func(*http.Request, string) (string, bool) { return "this is no HTTP\r\n\r\n", true }
	}
	framing, cut := fmt.Sprint("Content-Length: ", len(m.body)), d.percent(1) && m.body != ""
	switch {
	case cut:
		m.body = m.body[:len(m.body)/2]
	case d.percent(10) && m.body != "":
		framing, m.body = "Transfer-Encoding: chunked", fmt.Sprintf("%x\r\n%s\r\n0\r\n\r\n", len(m.body), m.body)
	}
	head := message{m.start, append(m.header, framing), ""}.String()
	return func(r *http.Request, _ string) (string, bool) {
		head := strings.ReplaceAll(head, echoQuery, r.URL.RawQuery)
		if r.Method == http.MethodHead {
			return head, false
		}
		return head + m.body, cut
	}
}

func gzipped(text string) string {
	var b strings.Builder
	w, _ := gzip.NewWriterLevel(&b, gzip.HuffmanOnly) // the level is valid
	_, _ = io.WriteString(w, text)                    // and a Builder takes all
	w.Close()
	return b.String()
}
