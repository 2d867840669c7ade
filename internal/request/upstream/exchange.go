package upstream

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"runtime"
	"time"

	"github.com/valyala/fasthttp"
)

// Fault is the way in which an exchange failed. Its text is the metric's label.
type Fault string

// The faults.
const (
	Busy        Fault = "busy"    // max-concurrent was reached
	Unreachable Fault = "connect" // nothing was sent
	Timeout     Fault = "timeout"
	Broken      Fault = "broken" // the connection ended, or the response is not HTTP
	CutShort    Fault = "cut"    // the body ended early
	LongHeader  Fault = "header" // the response's header is above the limit
	ClientBody  Fault = "client" // the client's own body broke off
)

// Error is a failed exchange.
type Error struct {
	Fault Fault
	Sent  bool  // the upstream may have acted on the request
	Cause error // nil where its text could quote the response
}

func (e *Error) Error() string {
	if e.Cause == nil {
		return string(e.Fault)
	}
	return fmt.Sprintf("%s: %v", e.Fault, e.Cause)
}

// Exchange is one request and its response, whose body it reads.
type Exchange struct {
	// Length is the body's length, or negative if that is unknown.
	Length int64
	// Idle, if set, bounds the wait for each Read in place of the whole exchange's timeout.
	Idle time.Duration

	pool     *Pool
	request  *Request
	header   *fasthttp.ResponseHeader
	conn     *conn
	upload   *upload
	chunks   io.Reader
	left     int64
	complete bool
	reusable bool
	refused  bool // the request could not be written whole
}

// Do sends the request, reads the response's header into h, and calls receive,
// which may read the body. If it returns an error of Read's, a safe request is
// tried once more. After a nil error the caller must Close the exchange.
func (x *Exchange) Do(p *Pool, r *Request, h *fasthttp.ResponseHeader, receive func() error) error {
	if !p.takeSlot(r.Deadline) {
		return &Error{Fault: Busy}
	}
	*x = Exchange{pool: p, request: r, header: h}
	failed, err := x.attempt(nil, receive)
	if err != nil && failed != nil && r.Safe() {
		_, err = x.attempt(failed, receive)
	}
	if err != nil {
		x.Close()
	}
	return err
}

// attempt also returns the replica that failed, if the failure allows another try.
func (x *Exchange) attempt(avoid *replica, receive func() error) (retry *replica, err error) {
	if err = x.connect(avoid); err != nil {
		return nil, err
	}
	c := x.conn
	stale := c.used
	if err = x.send(); err == nil {
		if err = x.readHeader(); err == nil {
			stale, err = false, receive()
		}
	}
	var failure *Error
	if err == nil || !errors.As(err, &failure) || failure.Fault == ClientBody || failure.Fault == LongHeader {
		return nil, err
	}
	x.hangUp()
	// What is left of a shared timeout may be too short for a healthy replica.
	if timedOut := failure.Fault == Timeout; timedOut && x.request.Deadline.IsZero() || !timedOut && !stale {
		x.pool.markDown(c.replica)
	}
	if failure.Fault == Timeout {
		return nil, err // a slow query is not run twice
	}
	return c.replica, err
}

func (x *Exchange) connect(avoid *replica) (err error) {
	mustBeLive := avoid != nil || !x.request.Safe()
	if pins := x.request.Pins; pins != nil {
		if x.conn = pins.take(x.pool); x.conn != nil && mustBeLive && !x.conn.live() {
			x.conn.discard()
			x.conn = nil
		}
	}
	if x.conn == nil {
		x.conn, err = x.pool.connect(avoid, mustBeLive)
	}
	switch {
	case err == nil:
		return nil
	case isTimeout(err):
		return &Error{Fault: Timeout, Cause: err}
	}
	return &Error{Fault: Unreachable, Cause: err}
}

func (x *Exchange) send() error {
	c, r := x.conn, x.request
	c.used, c.head = true, r.appendHead(c.head[:0], c.replica)
	deadline := r.Deadline
	if deadline.IsZero() {
		deadline = time.Now().Add(x.pool.config.Timeout)
	}
	err := c.SetDeadline(deadline)
	if err == nil && len(r.Body) == 0 {
		_, err = c.Write(c.head)
	} else if err == nil {
		_, err = (&net.Buffers{c.head, r.Body}).WriteTo(c.Conn)
	}
	switch x.refused = err != nil; {
	case err != nil && len(r.Body) > 0 && !isTimeout(err): // it may have answered before it read everything
	case err != nil:
		return x.failure(Broken, err)
	case r.Stream != nil:
		x.upload = startUpload(c, r, x.pool.config.Timeout)
	}
	return nil
}

func (x *Exchange) failure(fault Fault, cause error) *Error {
	var small *fasthttp.ErrSmallBuffer
	var network *net.OpError
	switch {
	case x.upload != nil && x.upload.clientErr.Load():
		fault = ClientBody
	case isTimeout(cause):
		fault = Timeout
	case errors.As(cause, &small):
		fault = LongHeader
	}
	e := &Error{Fault: fault, Sent: true}
	if errors.As(cause, &network) {
		e.Cause = network
	}
	return e
}

func (x *Exchange) readHeader() error {
	const maxInterim = 16
	// The answer cannot be there yet. Under load it will be once the other
	// requests have had their turn, which saves a read that finds nothing.
	runtime.Gosched()
	h, status := x.header, 0
	for n := 0; status < 200 && status != fasthttp.StatusSwitchingProtocols; n++ {
		if err := h.Read(x.conn.reader); err != nil || n > maxInterim {
			return x.failure(Broken, err)
		}
		status = h.StatusCode()
	}
	x.reusable, x.Length, x.chunks = !h.ConnectionClose() && !x.refused, int64(h.ContentLength()), nil
	switch {
	case status == fasthttp.StatusSwitchingProtocols && !x.request.Upgrade:
		return x.failure(Broken, nil)
	case status == fasthttp.StatusSwitchingProtocols:
		x.Length, x.reusable = 0, false
	case x.request.Method == fasthttp.MethodHead || status == fasthttp.StatusNoContent || status == fasthttp.StatusNotModified:
		x.Length = 0
	case x.Length == -1:
		x.chunks = httputil.NewChunkedReader(x.conn.reader)
	case x.Length < 0: // it ends with the connection
		x.reusable = false
	}
	x.left, x.complete = x.Length, x.Length == 0
	return nil
}

// Read reads the body. A body that ends early gives an *Error, never io.EOF.
func (x *Exchange) Read(p []byte) (n int, err error) {
	if x.complete {
		return 0, io.EOF
	}
	if x.Idle > 0 {
		_ = x.conn.SetReadDeadline(time.Now().Add(x.Idle)) // if this fails, so does the read
	}
	switch {
	case x.Length > 0:
		n, err = x.conn.reader.Read(p[:min(int64(len(p)), x.left)])
		x.left -= int64(n)
		x.complete = x.left == 0
	case x.chunks != nil:
		if n, err = x.chunks.Read(p); errors.Is(err, io.EOF) {
			err = x.header.ReadTrailer(x.conn.reader)
			x.complete = err == nil
		}
	default:
		n, err = x.conn.reader.Read(p)
		x.complete = errors.Is(err, io.EOF)
	}
	switch {
	case x.complete:
		return n, io.EOF
	case err != nil:
		return n, x.failure(CutShort, err)
	}
	return n, nil
}

// Uploading reports whether the client's body is still being read.
func (x *Exchange) Uploading() bool { return x.upload != nil && !x.upload.consumed.Load() }

// Tunnel gives up the exchange's place among the concurrent requests, and
// returns the connection of a 101 with what has been read from it.
func (x *Exchange) Tunnel() (net.Conn, io.Reader) {
	x.leaveSlot()
	return x.conn.Conn, x.conn.reader
}

// Close ends the exchange. It may be called again.
func (x *Exchange) Close() {
	x.hangUp()
	x.leaveSlot()
}

func (x *Exchange) leaveSlot() {
	if x.pool != nil {
		<-x.pool.slots
		x.pool = nil
	}
}

// hangUp keeps the connection only if both messages ended exactly where they said.
func (x *Exchange) hangUp() {
	c := x.conn
	if c == nil {
		return
	}
	keep := x.complete && x.reusable && c.reader.Buffered() == 0
	if u := x.upload; u != nil {
		if x.Uploading() {
			x.request.Stream.Interrupt()
		}
		if keep = keep && !x.Uploading(); !keep {
			_ = c.Close()
		}
		<-u.done
		keep = keep && u.err == nil
	}
	switch {
	case !keep:
		c.discard()
	case x.request.Pins != nil:
		x.request.Pins.put(x.pool, c)
	default:
		c.recycle()
	}
	x.conn, x.complete = nil, false
}
