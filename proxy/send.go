package proxy

import (
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// send hands the body to fasthttp, which writes it after the handler has returned.
func (c *call) send(r reply) {
	response := &c.ctx.Response
	switch {
	case c.status() == http.StatusSwitchingProtocols:
		c.tunnel()
	case r.stream == nil:
		c.lease.KeepOnly(r.body) // a slow client holds no more than it must
		c.sent.bytes = int64(len(r.body))
		response.SetBodyRaw(r.body)
	default:
		c.stream(r.stream)
	}
}

func (c *call) stream(body io.Reader) {
	// A stream may take as long as it keeps moving.
	if c.exchange.Idle = c.match.Upstream.Timeout; c.isEventStream() {
		c.exchange.Idle = max(c.exchange.Idle, c.limits().IdleTimeout)
	}
	s, length := &relay{c, body}, max(c.exchange.Length, -1)
	if length < 0 && !c.ctx.Request.Header.IsHTTP11() {
		c.streamUntilClose(s)
		return
	}
	c.ctx.Response.ImmediateHeaderFlush = true
	c.ctx.Response.SetBodyStream(s, int(length))
}

// relay copies a body in constant memory. If it fails, fasthttp drops the
// client's connection short of the length or the last chunk, so a part never looks whole.
type relay struct {
	call *call
	io.Reader
}

var relayBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// SupportsBodyWriteTo has fasthttp call WriteTo; its own buffer is 4 KiB.
func (*relay) SupportsBodyWriteTo() bool { return true }

func (r *relay) WriteTo(w io.Writer) (int64, error) {
	c := r.call
	defer c.exchange.Close() // an upload must have ended before fasthttp reads on
	buf := relayBuffers.Get().(*[64 << 10]byte)
	defer relayBuffers.Put(buf)
	for {
		n, err := r.Read(buf[:])
		_ = c.ctx.Conn().SetWriteDeadline(time.Now().Add(c.limits().WriteTimeout)) // if this fails, so does the write
		if n > 0 {
			if _, err := w.Write(buf[:n]); err != nil {
				return c.sent.bytes, err
			}
			c.sent.bytes += int64(n)
		}
		if errors.Is(err, io.EOF) {
			return c.sent.bytes, nil
		} else if err != nil {
			c.tally.upstreamError(err, c)
			return c.sent.bytes, err
		}
	}
}

// streamUntilClose serves an HTTP/1.0 client, which knows no chunks. For it the
// end of the connection is the end of the body, so until the body is whole any
// end is a reset. It writes from the handler, for which a drain waits.
func (c *call) streamUntilClose(r *relay) {
	h, conn := &c.ctx.Response.Header, c.ctx.Conn()
	h.Del("Transfer-Encoding")
	h.Del("Trailer")
	h.SetConnectionClose()
	c.finishHeader()
	c.ctx.HijackSetNoResponse(true)
	c.ctx.Hijack(func(net.Conn) {})

	resetOnClose(conn, true)
	_ = conn.SetWriteDeadline(time.Now().Add(c.limits().WriteTimeout)) // if this fails, so does the write
	_, err := conn.Write(h.Header())
	if err == nil {
		_, err = r.WriteTo(conn)
	}
	if resetOnClose(conn, err != nil); err != nil {
		_ = transport(conn).Close() // without TLS's orderly goodbye
	}
}
