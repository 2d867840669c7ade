// Package batch takes an OData $batch apart and puts it together again, in
// multipart or JSON, so that each request in it can be changed or refused and
// each response edited. What is not touched keeps its bytes. It knows nothing of paging.
package batch

import (
	"errors"
	"fmt"
	"mime"
	"slices"

	"pagegate/internal/wire/header"
)

// Request is one request of a batch.
type Request struct {
	Method, URL string
	Header      header.Fields
	Body        []byte
	// InChangeSet is for a multipart change set, which passes whole or not at all.
	InChangeSet bool

	rewritten, newBody bool
	refusal            *Response
}

// Rewrite replaces what is sent upstream. A nil body keeps the request's own.
func (r *Request) Rewrite(method, url string, h header.Fields, body []byte) {
	if method != r.Method || url != r.URL || !slices.Equal(h, r.Header) || body != nil {
		r.Method, r.URL, r.Header, r.rewritten = method, url, h, true
	}
	if body != nil {
		r.Body, r.newBody = body, true
	}
}

// Refuse keeps the request from the upstream, and gives it an error in JSON.
func (r *Request) Refuse(status int, body []byte) { r.refusal = Error(status, body) }

// Response is the answer to one request.
type Response struct {
	Status int
	Header header.Fields
	Body   []byte
}

// Error returns a response with a JSON body.
func Error(status int, body []byte) *Response {
	return &Response{status, header.Fields{{Name: "Content-Type", Value: "application/json"}}, body}
}

// Editor returns the response to put in the place of the upstream's, or nil to keep that.
type Editor func(*Request, Response) *Response

// Batch is a batch in either format.
type Batch interface {
	// Requests returns every request, those in change sets too.
	Requests() []*Request
	// Encode returns the body to send upstream, or nil if all was refused.
	Encode() []byte
	// Merge edits the upstream's answer and puts the refusals in their places.
	Merge(contentType string, body []byte, edit Editor) ([]byte, error)
	// Refusals returns the whole answer to a batch of which nothing was sent.
	Refusals() (contentType string, body []byte)
}

// ErrTooManyParts is returned for a batch above the limit.
var ErrTooManyParts = errors.New("too many parts")

// Parse reads a batch of at most maxParts requests. The dependent error is the
// body for a request that is not sent because one that it needs was refused.
func Parse(contentType string, body []byte, maxParts int, dependentError []byte) (Batch, error) {
	mediaType, params, err := mime.ParseMediaType(contentType)
	switch {
	case err != nil:
		return nil, errors.New("its Content-Type cannot be read")
	case mediaType == "multipart/mixed":
		return parseMultipart(params["boundary"], body, maxParts)
	case mediaType == "application/json":
		return parseJSON(body, maxParts, dependentError)
	}
	return nil, fmt.Errorf("its Content-Type is %s, not multipart/mixed or application/json", mediaType)
}
