package proxy

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/buffer"
	"pagegate/internal/wire/coding"
	"pagegate/internal/wire/header"
)

// reply is the body of the upstream's response, whose header is in the client's response already.
type reply struct {
	body   []byte
	stream io.Reader      // set in place of body if that is not in memory
	codec  *coding.Coding // of the body, once it has been decoded; nil for a plain one

	wanted   bool  // the caller asked to see it
	overflow error // why it is a stream all the same: buffer.ErrTooLarge or buffer.ErrBudget
}

// refusedBody is the error of a request whose own body could not be read.
type refusedBody struct{ *ask.Refusal }

func (r refusedBody) Error() string { return r.Reason }

// forward sends the request. Once the response's header is there, wanted says
// whether to read its body, of at most limit bytes, into memory.
func (c *call) forward(limit int64, wanted func() bool) (r reply, err error) {
	if refusal := c.attachBody(); refusal != nil {
		return r, refusedBody{refusal}
	}
	if c.out.Upgrade = c.upgrade != ""; c.out.Upgrade {
		c.out.Header = c.out.Header.With("Connection", "Upgrade").With("Upgrade", c.upgrade)
	}
	x := &c.exchange
	x.Close() // an earlier try's

	start := time.Since(c.start) // which reads one clock where Now reads two
	err = x.Do(c.snapshot.pools[c.match.Upstream], &c.out, &c.ctx.Response.Header, func() (err error) {
		r, err = c.receive(limit, wanted())
		return err
	})
	c.tally.metrics.UpstreamTook(time.Since(c.start) - start)
	if err != nil {
		return r, err
	}
	if x.Uploading() { // what is left of the body must not be taken for the next request
		c.linger = true
	}
	if c.status() == http.StatusSwitchingProtocols {
		return r, nil
	}
	if r.stream == nil {
		x.Close()
	}
	c.surveyResponse()
	c.dropHopByHop()
	return r, nil
}

func (c *call) receive(limit int64, wanted bool) (r reply, err error) {
	x := &c.exchange
	switch r.wanted = wanted; {
	case wanted:
		var whole io.Reader
		r.body, whole, err = c.lease.ReadAll(x, x.Length, limit)
		if errors.Is(err, buffer.ErrTooLarge) || errors.Is(err, buffer.ErrBudget) {
			r.stream, r.overflow, err = whole, err, nil
		}
	case x.Length < 0 || x.Length > smallBody:
		r.stream = x
	case x.Length > 0:
		r.body = c.lease.Alloc(int(x.Length))[:x.Length]
		_, err = io.ReadFull(x, r.body)
	}
	return r, err
}

// notable says which of the fields that need work a response has. Most have
// none, and one pass over the header is cheaper than a look-up for each.
type notable struct{ hopByHop, location, link, digest, applied, requestID bool }

func (c *call) surveyResponse() {
	c.has = notable{}
	for raw := range c.ctx.Response.Header.All() {
		name := string(raw) // as fasthttp has normalised it, and as these lists spell it
		c.has.hopByHop = c.has.hopByHop || name != "Connection" && slices.Contains(hopByHop, name)
		c.has.location = c.has.location || slices.Contains(locationFields[:], name)
		c.has.digest = c.has.digest || slices.Contains(digestFields[:], name) || name == "Trailer" // a digest may be a trailer
		c.has.applied = c.has.applied || name == "Preference-Applied"
		c.has.link = c.has.link || name == "Link"
		c.has.requestID = c.has.requestID || name == requestIDHeader
	}
}

var digestFields = [...]string{"Content-Md5", "Digest", "Content-Digest", "Repr-Digest"}

// dropHopByHop makes the upstream's header the client's (RFC 9110, 7.6).
func (c *call) dropHopByHop() {
	h := &c.ctx.Response.Header
	var named []string
	for _, line := range h.PeekAll("Connection") {
		if !bytes.EqualFold(line, []byte("keep-alive")) {
			named = append(named, strings.Split(string(line), ",")...)
		}
	}
	for _, name := range named {
		if name = strings.TrimSpace(name); !strings.EqualFold(name, "Content-Length") {
			h.Del(name)
		}
	}
	if h.Del("Connection"); c.has.hopByHop {
		for _, name := range hopByHop {
			h.Del(name)
		}
	}
	h.SetProtocol(nil)
	h.Add("Via", via)
	if c.linger {
		h.SetConnectionClose()
	}
}

func (c *call) acceptOnlyKnownCodings() {
	if c.out.Header.Get("Accept-Encoding") == "" {
		return
	}
	if value, changed := coding.Acceptable(slices.Collect(c.out.Header.Items("Accept-Encoding"))); changed {
		c.out.Header = c.out.Header.With("Accept-Encoding", value)
	}
}

var errCoding = errors.New("its compression is broken or cut short")

// decode returns the body without its content coding, if that is within the limit.
func (c *call) decode(r *reply, limit int64) (plain []byte, err error) {
	if r.overflow != nil {
		return nil, r.overflow
	}
	if r.codec, err = coding.Named(string(c.ctx.Response.Header.ContentEncoding())); r.codec == nil {
		return r.body, err
	}
	err = r.codec.Decode(r.body, func(decoded io.Reader) (err error) {
		plain, _, err = c.lease.ReadAll(decoded, -1, limit)
		return err
	})
	if err != nil && !errors.Is(err, buffer.ErrTooLarge) && !errors.Is(err, buffer.ErrBudget) {
		err = errCoding
	}
	return plain, err
}

// reencode returns an edited body in the coding that it came in, and takes back
// what the header says of the old bytes.
func (c *call) reencode(body []byte, codec *coding.Coding) []byte {
	h := &c.ctx.Response.Header
	if c.hasStrongETag() {
		h.Set("Etag", "W/"+string(h.Peek("Etag")))
	}
	if c.has.digest {
		for _, name := range digestFields {
			h.Del(name)
		}
	}
	if codec == nil {
		return body
	}
	encoded, err := codec.Encode(c.lease.Alloc(len(body)/2), body)
	if err != nil {
		h.Del("Content-Encoding")
		return body
	}
	return encoded
}

func (c *call) status() int { return c.ctx.Response.StatusCode() }

func (c *call) contentType() string { return string(c.ctx.Response.Header.ContentType()) }

func (c *call) isEventStream() bool { return header.MediaType(c.contentType()) == "text/event-stream" }

func (c *call) hasStrongETag() bool {
	tag := c.ctx.Response.Header.Peek("Etag")
	return len(tag) > 0 && !strings.HasPrefix(string(tag), "W/")
}

func (c *call) linkLines() (lines []string) {
	if c.has.link {
		for _, line := range c.ctx.Response.Header.PeekAll("Link") {
			lines = append(lines, string(line))
		}
	}
	return lines
}

func (c *call) setLinkLines(lines []string) {
	if c.has.link {
		c.ctx.Response.Header.Del("Link")
	}
	for _, line := range lines {
		c.ctx.Response.Header.Add("Link", line)
	}
}
