package upstream

import (
	"errors"
	"io"
	"net"
	"net/http/httputil"
	"time"

	"github.com/valyala/fasthttp"
)

// Exchange is one request and its response, whose body it reads.
type Exchange struct {
	// Length is the body's length, or negative if that is unknown.
	Length int64
	// Idle, if set, bounds the wait for each Read in place of the whole exchange's timeout.
	Idle time.Duration

	pool     *Pool
	request  *Request
	header   *fasthttp.ResponseHeader
	place    place
	conn     *conn
	deadline time.Time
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
	*x = Exchange{pool: p, request: r, header: h}
	err := x.takePlace()
	if err == nil {
		var failed *replica
		if failed, err = x.attempt(nil, receive); failed != nil && r.Safe() {
			_, err = x.attempt(failed, receive)
		}
	}
	if err != nil {
		x.Close()
	}
	return err
}

func (x *Exchange) takePlace() error {
	places, r := x.pool.places, x.request
	turn := places.take(r.Lane)
	if turn == nil {
		x.place = place{places: places, lane: r.Lane}
		return nil
	}
	patience := x.pool.config.QueueTimeout
	if !r.Deadline.IsZero() {
		patience = min(patience, time.Until(r.Deadline))
	}
	granted := places.await(r.Caller.Context(), r.Lane, turn, patience)
	if granted {
		x.place = place{places: places, lane: r.Lane}
	}
	switch {
	case r.Caller.HasLeft():
		return &Error{Fault: Cancelled}
	case !granted:
		return &Error{Fault: Busy}
	}
	return nil
}

// attempt also returns the replica that failed, if the failure allows another try.
func (x *Exchange) attempt(avoid *replica, receive func() error) (retry *replica, err error) {
	if err = x.connect(avoid); err != nil {
		return nil, err
	}
	to, stale, answers := x.conn.replica, x.conn.used, x.conn.replica.answers.Load()
	if err = x.send(); err == nil {
		err = x.readHeader()
	}
	// Some servers say 408 as they close an idle connection. That is not an answer to this request.
	if err == nil && stale && x.request.Safe() && avoid == nil && x.header.StatusCode() == fasthttp.StatusRequestTimeout {
		x.reusable, err = false, &Error{Fault: Broken}
	}
	if err == nil {
		stale, err = false, receive()
	}
	failure, failed := errors.AsType[*Error](err)
	if !failed {
		to.answered()
		return nil, err
	}
	x.hangUp()
	// A body that breaks off and a timeout may be the query's fault. What is left of a shared timeout says nothing,
	// and nor does the same query's second try.
	doubtful := failure.Fault == CutShort && to != avoid || failure.Fault == Timeout && x.request.Deadline.IsZero()
	if failure.Fault == Broken && !stale || doubtful && to.failsAgain(answers) {
		x.pool.markDown(to, err)
	}
	if failure.Fault == Broken || failure.Fault == CutShort { // a slow query is not run twice
		retry = to
	}
	return retry, err
}

func (x *Exchange) connect(avoid *replica) (err error) {
	r := x.request
	mustBeLive := avoid != nil || !r.Safe()
	if r.Pins != nil {
		if x.conn = r.Pins.take(x.pool); x.conn != nil && mustBeLive && !x.conn.live() {
			x.conn.discard()
			x.conn = nil
		}
	}
	if x.conn == nil {
		x.conn, err = x.pool.connect(r.Caller.Context(), avoid, mustBeLive)
	}
	switch {
	case err == nil && r.Caller.Guard(x.conn):
		return nil
	case r.Caller.Context().Err() != nil:
		return &Error{Fault: Cancelled}
	case outOfDescriptors(err):
		return &Error{Fault: NoSockets, Cause: err}
	case isTimeout(err):
		return &Error{Fault: Timeout, Cause: err}
	}
	return &Error{Fault: Unreachable, Cause: err}
}

func (x *Exchange) send() error {
	c, r := x.conn, x.request
	c.used, c.head = true, r.appendHead(c.head[:0], c.replica.Host, c.replica.BasePath)
	if x.deadline = r.Deadline; x.deadline.IsZero() {
		x.deadline = time.Now().Add(x.pool.config.Timeout)
	}
	err := c.SetDeadline(x.deadline)
	if err == nil {
		err = c.writeRequest(r.Body)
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
	case x.request.Caller.Context().Err() != nil:
		fault = Cancelled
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
	h := x.header
	if err := x.conn.readHeader(h); err != nil {
		return x.failure(Broken, err)
	}
	status := h.StatusCode()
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

// StepAside gives up the exchange's place while the upstream has no work with it.
// It reports false if max-concurrent exchanges stand aside already.
func (x *Exchange) StepAside(why Aside) bool { return x.place.stepAside(why) }

// Extend moves the timeout by a wait that was not the upstream's doing.
func (x *Exchange) Extend(by time.Duration) {
	if x.deadline = x.deadline.Add(by); x.conn != nil && x.Idle == 0 {
		_ = x.conn.SetReadDeadline(x.deadline) // if this fails, so does the read
	}
}

// Tunnel gives up the exchange's place, and returns the connection of a 101 with what has been read from it.
func (x *Exchange) Tunnel() (net.Conn, io.Reader) {
	x.place.leave()
	return x.conn.Conn, x.conn.reader
}

// Close ends the exchange. It may be called again.
func (x *Exchange) Close() {
	x.hangUp()
	x.place.leave()
}

// hangUp keeps the connection only if both messages ended exactly where they said.
func (x *Exchange) hangUp() {
	c := x.conn
	if c == nil {
		return
	}
	keep := x.request.Caller.Guard(nil) && x.complete && x.reusable && c.reader.Buffered() == 0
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
		c.replica.recycle(c)
	}
	x.conn, x.complete = nil, false
}
