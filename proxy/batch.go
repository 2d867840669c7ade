package proxy

import (
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/buffer"
	"pagegate/internal/wire/batch"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// batchCall is a $batch on its way through. It goes upstream once and as one
// batch, so that change sets stay atomic and no write is sent twice.
type batchCall struct {
	*call
	batch     batch.Batch
	parts     map[*batch.Request]*part
	writes    bool // some request that is sent may change something
	mustMerge bool // some answer must be checked, or some refusal put in its place
}

func (c *call) serveBatch() {
	if !c.hasBody() && c.method != http.MethodPost { // such as a preflight, or SAP's fetch of a CSRF token
		c.serveOther(nil)
		return
	}
	parsed, refusal := c.parseBatch()
	if refusal != nil {
		c.serveOther(refusal)
		return
	}
	b := &batchCall{call: c, batch: parsed, parts: map[*batch.Request]*part{}}
	for _, r := range parsed.Requests() {
		b.planPart(r)
	}
	body := parsed.Encode()
	if body == nil {
		b.sendRefusals()
		return
	}
	// Each part has its own mode. The batch's decides on what belongs to no route.
	switch c.out.Body, c.upgrade = body, ""; {
	case b.mustMerge && !c.match.Observe:
		c.out.Header = header.ForPages(c.out.Header)
		c.acceptOnlyKnownCodings()
		b.acceptOwnFormat()
		b.forwardAndMerge()
	case b.mustMerge, !c.match.Observe && slices.ContainsFunc(parsed.Requests(), standsAlone):
		b.forwardAndMerge()
	default: // change sets, whose answers pass as they are
		c.serveOther(nil)
	}
}

func standsAlone(r *batch.Request) bool { return !r.InChangeSet }

// acceptOwnFormat keeps OData 4.01 from answering in the other format, which could not be merged.
func (b *batchCall) acceptOwnFormat() {
	own, accept := header.MediaType(b.out.Header.Get("Content-Type")), strings.ToLower(b.out.Header.Get("Accept"))
	namesFormat := strings.Contains(accept, "json") || strings.Contains(accept, "multipart")
	if b.match.Dialect().BatchByAccept && namesFormat && !strings.HasPrefix(accept, own) {
		b.out.Header = b.out.Header.With("Accept", own)
	}
}

func (c *call) parseBatch() (batch.Batch, *ask.Refusal) {
	// The URLs in it are relative to the batch's own, so there must be no doubt where that ends.
	if name, _, _ := strings.Cut(path.Base(c.request.Path), ";"); !strings.EqualFold(query.UnescapePath(name), "$batch") {
		return nil, ask.Refuse("invalid-path", "The path of a batch must end in /$batch.")
	}
	if refusal := c.bufferBody(); refusal != nil {
		return nil, refusal
	}
	limit := c.limits().MaxBatchParts
	dependent := errorBody(&c.match, http.StatusFailedDependency, "It was not sent, because a request that it depends on was refused.")
	parsed, err := batch.Parse(c.request.Header.Get("Content-Type"), c.out.Body, int(limit), dependent)
	switch {
	case errors.Is(err, batch.ErrTooManyParts):
		return nil, tooLarge(http.StatusRequestEntityTooLarge, "The number of requests in the batch is", "max-batch-parts", limit)
	case err != nil:
		return nil, ask.Refuse("invalid-batch", "The batch cannot be read: %v.", err)
	}
	return parsed, nil
}

func (b *batchCall) sendRefusals() {
	contentType, body := b.batch.Refusals()
	h := &b.ctx.Response.Header
	h.SetContentType(contentType)
	if b.match.Dialect().BatchAccepted {
		h.SetStatusCode(http.StatusAccepted)
	}
	b.outcome = outcomeRejected
	b.send(reply{body: body})
}

func (b *batchCall) forwardAndMerge() {
	limit := b.limits().BufferBudget / 2
	r, err := b.forward(limit, func() bool { return b.status() == http.StatusOK || b.status() == http.StatusAccepted })
	if err != nil {
		b.failUpstream(err)
		return
	}
	if r.wanted {
		if err := b.merge(&r, limit); err != nil && b.cannotMerge(err, limit) {
			return
		}
	}
	b.sendAsIs(r)
}

func (b *batchCall) merge(r *reply, limit int64) error {
	plain, err := b.decode(r, limit)
	if err != nil {
		return err
	}
	// Each part is checked in a copy, so the answer stays whole in case a later part cannot be read.
	merged, err := b.batch.Merge(b.contentType(), plain, b.checkPart)
	if err == nil && !slices.Equal(merged, plain) {
		r.body = b.reencode(merged, r.codec)
	}
	return err
}

// cannotMerge reports whether it has answered. With writes in the batch it does
// not: an error would report as failed what may have been done.
func (b *batchCall) cannotMerge(err error, limit int64) bool {
	if !b.mustMerge { // only its locations go unmapped
		return false
	}
	if errors.Is(err, buffer.ErrTooLarge) {
		err = fmt.Errorf("it is above half of the buffer-budget (%d)", limit)
	}
	b.tally.metrics.Unchecked("batch-answer")
	b.server.log.Warn("the answer to a batch cannot be checked", "writes", b.writes, "request_id", b.id)
	switch {
	case b.match.Observe:
	case b.writes:
		b.notices = append(b.notices, "unchecked: the answer cannot be read, so its pages are neither checked nor linked, and refused requests are missing from it")
	case errors.Is(err, buffer.ErrBudget):
		b.failUpstream(err)
		return true
	default:
		b.block(fmt.Sprintf("pagegate blocked the answer to a batch: malformed: %v.", err))
		return true
	}
	return false
}
