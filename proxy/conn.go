package proxy

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"pagegate/internal/request/upstream"
	"pagegate/internal/wire/header"
)

// tunnel joins the two connections after a 101, until both have ended or neither has spoken for idle-timeout.
func (c *call) tunnel() {
	up, fromUp := c.exchange.Tunnel()
	client := c.ctx.Conn()
	t := &tunnel{idle: c.limits().IdleTimeout}
	c.ctx.Response.Header.Add("Via", via)
	c.ctx.Hijack(func(fromClient net.Conn) {
		t.touch()
		var wg sync.WaitGroup
		wg.Go(func() { t.pipe(up, client, fromClient) })
		t.pipe(client, up, fromUp)
		wg.Wait()
	})
}

type tunnel struct {
	idle   time.Duration
	active atomic.Int64 // when a byte last passed either way, in Unix nanoseconds
}

func (t *tunnel) touch() { t.active.Store(time.Now().UnixNano()) }

func (t *tunnel) deadline() time.Time { return time.Unix(0, t.active.Load()).Add(t.idle) }

// pipe copies from src, read through r, to dst. An end is passed on; a failure closes both.
func (t *tunnel) pipe(dst, src net.Conn, r io.Reader) {
	buf := make([]byte, 32<<10)
	for {
		_ = src.SetReadDeadline(t.deadline()) // if this fails, so does the read
		n, err := r.Read(buf)
		if n > 0 {
			t.touch()
			_ = dst.SetWriteDeadline(t.deadline())
			_, err = dst.Write(buf[:n]) // a read error comes again
		}
		switch {
		case err == nil, n == 0 && errors.Is(err, os.ErrDeadlineExceeded) && time.Now().Before(t.deadline()):
		case errors.Is(err, io.EOF):
			closeWrite(dst)
			return
		default:
			_, _ = dst.Close(), src.Close()
			return
		}
	}
}

func closeWrite(conn net.Conn) {
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite()
	}
}

// linger reads for a moment what a refused client is still sending. Closing on
// unread bytes resets the connection, and the client would lose the answer.
func linger(conn net.Conn) {
	closeWrite(conn)
	_ = conn.SetReadDeadline(time.Now().Add(500 * time.Millisecond))
	_, _ = io.Copy(io.Discard, conn)
}

// resetOnClose chooses whether the peer will see an error or an end, also if the process exits.
func resetOnClose(conn net.Conn, reset bool) {
	seconds := -1
	if reset {
		seconds = 0
	}
	if tcp, ok := transport(conn).(*net.TCPConn); ok {
		_ = tcp.SetLinger(seconds)
	}
}

func transport(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}

// pinTable has the upstream connections that belong to one client connection each.
type pinTable struct {
	count atomic.Int64
	pins  sync.Map // net.Conn to *upstream.Pins
}

// forRequest returns the connection's pins from the moment that it uses NTLM or
// Negotiate. Its later requests rely on that without saying so.
func (t *pinTable) forRequest(conn net.Conn, fields header.Fields) *upstream.Pins {
	if t.count.Load() > 0 {
		if pins, ok := t.pins.Load(conn); ok {
			return pins.(*upstream.Pins)
		}
	}
	for _, f := range fields {
		if !f.Is("Authorization") {
			continue
		}
		if scheme := strings.ToLower(f.Value[:min(len(f.Value), 4)]); scheme == "ntlm" || scheme == "nego" || scheme == "kerb" {
			pins := new(upstream.Pins)
			t.pins.Store(conn, pins)
			t.count.Add(1)
			return pins
		}
	}
	return nil
}

func (t *pinTable) connState(conn net.Conn, state fasthttp.ConnState) {
	if state != fasthttp.StateClosed && state != fasthttp.StateHijacked {
		return
	}
	if pins, ok := t.pins.LoadAndDelete(conn); ok {
		t.count.Add(-1)
		pins.(*upstream.Pins).Close()
	}
}
