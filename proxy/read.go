package proxy

import (
	"errors"
	"net/http"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/buffer"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/upstream"
)

// serveRead is the main road. Its loop is the only one that runs a pager's fetches.
func (c *call) serveRead(read *paging.Read, posted bool) {
	if !read.NeedsCheck() {
		c.aim(read.Fetch(), posted)
		c.pass()
		return
	}
	c.upgrade = "" // or the upstream could answer past the check
	if read.Alloc = c.alloc; posted || c.streamsBody() {
		read.Once()
	}
	var r reply
	for done := false; !done; {
		c.aim(read.Fetch(), posted)
		c.acceptOnlyKnownCodings()
		var got paging.Response
		var err error
		if r, got, err = c.fetch(read); err != nil {
			c.failUpstream(err)
			return
		}
		done = read.Take(got)
	}
	v := read.Finish()
	c.tally.verdict(&v, c)
	c.sendVerdict(&v, r)
}

// aim makes the upstream request that of a fetch. If the client posted its query, so does the fetch.
func (c *call) aim(fetch ask.Request, posted bool) {
	c.out.Query, c.out.Header, c.sentQuery = fetch.Query, fetch.Header, fetch.Query
	if posted {
		c.out.Query, c.out.Body = "", append([]byte{}, fetch.Query...)
	}
}

// fetch sends the request, and returns the answer both as it came and as the read takes it.
func (c *call) fetch(read *paging.Read) (r reply, got paging.Response, err error) {
	route := read.Plan.Route
	r, err = c.forward(route.MaxResponseBytes, func() bool {
		if got.Status = c.status(); c.match.Guessed {
			got.ContentType = c.contentType()
		}
		return c.out.Method != http.MethodHead && read.Wants(got.Status, got.ContentType)
	})
	if failure, ok := errors.AsType[*upstream.Error](err); ok && failure.Fault == upstream.CutShort {
		c.tally.upstreamError(err, c)
		return r, paging.Response{Err: paging.ErrCutShort}, nil
	} else if err != nil {
		return r, got, err
	}
	if got.Link = c.linkLines(); !r.wanted {
		return r, got, nil
	}
	if name := route.Dialect.TotalHeader; name != "" {
		got.Total = string(c.ctx.Response.Header.Peek(name))
	}
	switch plain, err := c.decode(&r, route.MaxResponseBytes); {
	case errors.Is(err, buffer.ErrBudget):
		return r, got, err
	case errors.Is(err, buffer.ErrTooLarge):
		got.Err = paging.ErrTooLarge
	case err != nil:
		got.Err = err
	default:
		got.Body = plain
	}
	return r, got, nil
}

// sendVerdict sends the page, or the reason why not.
func (c *call) sendVerdict(v *paging.Verdict, r reply) {
	if why := v.Blocked(); why != "" {
		c.block(why)
		return
	}
	if c.notices = appendViolations(c.notices, v.Violations); v.IsPage {
		c.outcome = outcomePage
	}
	if v.Edited {
		r.body = c.reencode(v.Body, r.codec)
	}
	c.mapLocations()
	c.setLinkLines(v.Link)
	c.send(r)
}
