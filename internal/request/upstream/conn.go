package upstream

import (
	"bufio"
	"bytes"
	"net"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"pagegate/internal/request/socket"
	"pagegate/internal/wire/header"
)

// conn is a connection to a replica.
type conn struct {
	net.Conn
	replica   *replica
	reader    *bufio.Reader
	head      []byte // room to build a request in
	used      bool
	idleSince time.Time
}

func newConn(c net.Conn, r *replica) *conn {
	return &conn{Conn: c, replica: r, reader: bufio.NewReaderSize(c, r.maxHeaderBytes)}
}

func (c *conn) discard() { _ = c.Close() }

// writeRequest sends the head and a body, which may be empty.
func (c *conn) writeRequest(body []byte) (err error) {
	if plain, ok := c.Conn.(*socket.Conn); ok {
		_, err = plain.WritePair(c.head, body)
	} else if _, err = c.Write(c.head); err == nil && len(body) > 0 {
		_, err = c.Write(body)
	}
	return err
}

// live looks whether the upstream has closed an idle connection. That costs a
// moment, so it is done only before a request that could not be sent again.
func (c *conn) live() bool {
	if c.SetReadDeadline(time.Now().Add(100*time.Microsecond)) != nil {
		return false
	}
	_, err := c.reader.Peek(1)
	return isTimeout(err)
}

// readHeader reads past any interim responses. Only the deadline bounds their number.
func (c *conn) readHeader(h *fasthttp.ResponseHeader) error {
	for {
		raw, err := c.peekHeader()
		if err == nil {
			err = h.Read(c.reader)
		}
		if err != nil {
			return err
		}
		if len(h.ContentEncoding()) > 0 {
			joinCodings(h, raw)
		}
		if status := h.StatusCode(); status >= fasthttp.StatusOK || status == fasthttp.StatusSwitchingProtocols {
			return nil
		}
	}
}

// peekHeader returns the next header's bytes, which are valid until the next read.
// It returns none if they are not a header or are too many, which fasthttp then finds too.
func (c *conn) peekHeader() ([]byte, error) {
	for searched := 0; c.reader.Size() > searched; {
		if _, err := c.reader.Peek(searched + 1); err != nil {
			return nil, err
		}
		b, _ := c.reader.Peek(c.reader.Buffered())
		from := max(searched-2, 0)
		if end := bytes.Index(b[from:], []byte("\n\r\n")); end >= 0 {
			return b[:from+end+1], nil
		}
		if searched = len(b); b[0] != 'H' || bytes.Contains(b[from:], []byte("\n\n")) {
			break
		}
	}
	return nil, nil
}

// joinCodings mends the Content-Encoding, of whose lines fasthttp keeps only the last.
func joinCodings(h *fasthttp.ResponseHeader, raw []byte) {
	_, lines, _ := bytes.Cut(raw, []byte("\n"))
	fields, _ := header.Parse(make(header.Fields, 0, 16), string(lines))
	if codings := fields.Values("Content-Encoding"); len(codings) > 1 {
		h.SetContentEncoding(strings.Join(codings, ", "))
	}
}
