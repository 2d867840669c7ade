package upstream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"pagegate/internal/wire/header"
)

// Request is one request to an upstream.
type Request struct {
	Method      string
	Path, Query string        // raw; the replica's base path goes in front
	Header      header.Fields // without Host and the fields that frame the body

	Caller Caller
	Lane   Lane

	// The body is Stream if that is set, and else Body. A nil Body is none at all.
	Body    []byte
	Stream  Stream
	Length  int64 // of Stream; negative if unknown
	Pins    *Pins // set if the connection must serve this client alone
	Upgrade bool  // a 101 is expected

	// Deadline, if set, stands for the upstream's timeout. It is for a request that shares that with earlier ones.
	Deadline time.Time
}

// Caller is the client for whom a request is sent.
type Caller interface {
	// Context ends when the client has left.
	Context() context.Context
	// HasLeft looks now, where Context may be a moment behind.
	HasLeft() bool
	// Guard has the closer closed when the context ends, and reports false if it has.
	Guard(io.Closer) bool
}

// Stream is a body that is sent as it arrives.
type Stream interface {
	io.Reader
	// Trailer returns the lines that follow the last chunk, with the empty one.
	Trailer() []byte
	// Interrupt makes a Read that is blocked, and every later one, fail.
	Interrupt()
}

// Safe reports whether the request can be sent twice.
func (r *Request) Safe() bool {
	return (r.Method == http.MethodGet || r.Method == http.MethodHead) && r.Stream == nil
}

func (r *Request) appendHead(b []byte, host, basePath string) []byte {
	b = append(append(b, r.Method...), ' ')
	b = append(append(b, basePath...), r.Path...)
	if r.Query != "" {
		b = append(append(b, '?'), r.Query...)
	}
	b = append(append(b, " HTTP/1.1\r\nHost: "...), host...)
	b = r.Header.AppendTo(append(b, "\r\n"...))
	length := r.Length
	if r.Stream == nil {
		length = int64(len(r.Body))
	}
	switch {
	case length < 0:
		b = append(b, "Transfer-Encoding: chunked\r\n"...)
	case r.Stream != nil || r.Body != nil:
		b = append(strconv.AppendInt(append(b, "Content-Length: "...), length, 10), "\r\n"...)
	}
	return append(b, "\r\n"...)
}

// upload sends a streamed body while the response is read, since an upstream
// may answer before it has read everything, or echo it as it comes.
type upload struct {
	done      chan struct{}
	consumed  atomic.Bool // the client's body was read to its end
	clientErr atomic.Bool
	err       error
}

func startUpload(c *conn, r *Request, timeout time.Duration) *upload {
	u := &upload{done: make(chan struct{})}
	stream, length := r.Stream, r.Length
	go func() {
		defer close(u.done)
		defer func() { // this goroutine has no server above it to catch a panic
			if cause := recover(); cause != nil {
				u.err = fmt.Errorf("panic: %v", cause)
				_ = c.Close()
			}
		}()
		u.err = u.copy(c, stream, length, timeout)
	}()
	return u
}

func (u *upload) copy(c *conn, stream Stream, length int64, timeout time.Duration) error {
	buf, chunk := make([]byte, 32<<10), []byte(nil)
	for sent := int64(0); !u.consumed.Load(); {
		_ = c.SetReadDeadline(time.Time{}) // a slow client is not a slow upstream
		n, err := stream.Read(buf)
		sent += int64(n)
		ended := sent == length || length < 0 && errors.Is(err, io.EOF)
		if err != nil && !ended {
			u.clientErr.Store(true)
			_ = c.Close() // so that the upstream cannot take a part of the body for all of it
			return err
		}
		out := buf[:n]
		if length < 0 {
			if chunk = chunk[:0]; n > 0 {
				chunk = append(strconv.AppendInt(chunk, int64(n), 16), "\r\n"...)
				chunk = append(append(chunk, out...), "\r\n"...)
			}
			if ended {
				chunk = append(append(chunk, "0\r\n"...), stream.Trailer()...)
			}
			out = chunk
		}
		u.consumed.Store(ended)
		_ = c.SetDeadline(time.Now().Add(timeout))
		if _, err := c.Write(out); err != nil {
			return err
		}
	}
	return nil
}
