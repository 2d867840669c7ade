package batch

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
)

type multipartBatch struct {
	body     []byte
	items    []*item
	requests []*Request
}

// item is a request or a change set. The upstream answers each with one part, in order.
type item struct {
	part
	message  message // of a request that stands alone
	requests []*Request
}

func (it *item) refusal() *Response {
	if i := slices.IndexFunc(it.requests, func(r *Request) bool { return r.refusal != nil }); i >= 0 {
		return it.requests[i].refusal
	}
	return nil
}

func parseMultipart(boundary string, body []byte, maxParts int) (Batch, error) {
	parts, _, err := splitParts(body, boundary, maxParts)
	if err != nil {
		return nil, err
	}
	b := &multipartBatch{body: body}
	for _, p := range parts {
		it := &item{part: p}
		if err := it.parse(body[p.content.Start:p.content.End], maxParts, false); err != nil {
			return nil, err
		}
		b.items, b.requests = append(b.items, it), append(b.requests, it.requests...)
		if len(b.requests) > maxParts {
			return nil, ErrTooManyParts
		}
	}
	return b, nil
}

func (it *item) parse(content []byte, maxParts int, inChangeSet bool) error {
	h, content, err := cutHeader(content)
	if err != nil {
		return err
	}
	mediaType, params, _ := mime.ParseMediaType(h.Get("Content-Type"))
	if mediaType == "multipart/mixed" && !inChangeSet && len(h.Values("Content-Type")) == 1 {
		parts, _, err := splitParts(content, params["boundary"], maxParts)
		if err == nil && len(parts) == 0 { // some servers answer it and some do not, which would shift the answers
			err = errors.New("a change set is empty")
		}
		for i := 0; i < len(parts) && err == nil; i++ {
			err = it.parse(content[parts[i].content.Start:parts[i].content.End], maxParts, true)
		}
		return err
	}
	m, err := parseMessage(h, content)
	if err != nil {
		return err
	}
	// Clients leave spaces in the URL as they are, and servers put up with it.
	method, url, _ := strings.Cut(m.startLine, " ")
	if i := strings.LastIndex(url, " HTTP/"); i >= 0 {
		url = url[:i]
	}
	if url = strings.TrimSpace(url); !header.IsToken(method) || url == "" {
		return errors.New("a part does not start with a request line")
	}
	if !inChangeSet {
		it.message = m
	}
	it.requests = append(it.requests, &Request{Method: method, URL: url, Header: m.header, Body: bytes.TrimSpace(m.body), InChangeSet: inChangeSet})
	return nil
}

func (b *multipartBatch) Requests() []*Request { return b.requests }

func (b *multipartBatch) Encode() []byte {
	var edits []page.Edit
	refused := 0
	for _, it := range b.items {
		if it.refusal() != nil {
			edits = append(edits, page.Edit{Span: it.whole})
			refused++
		} else if len(it.requests) == 1 && it.requests[0].rewritten && !it.requests[0].InChangeSet {
			r, m := it.requests[0], it.message
			if m.startLine, m.header = r.Method+" "+r.URL+" HTTP/1.1", r.Header; r.newBody {
				m.body = r.Body
			}
			edits = append(edits, page.Edit{Span: it.content, Text: m.bytes()})
		}
	}
	if refused > 0 && refused == len(b.items) {
		return nil
	}
	return page.Splice(nil, b.body, 0, edits)
}

func (b *multipartBatch) Merge(contentType string, body []byte, edit Editor) ([]byte, error) {
	_, params, _ := mime.ParseMediaType(contentType)
	boundary := params["boundary"]
	parts, closing, err := splitParts(body, boundary, len(b.items))
	if err != nil {
		return nil, err
	}
	var edits []page.Edit
	for _, it := range b.items {
		if refusal := it.refusal(); refusal != nil {
			at := closing
			if len(parts) > 0 {
				at = parts[0].whole.Start
			}
			edits = append(edits, page.Edit{Span: page.Span{Start: at, End: at}, Text: it.refusalPart(boundary, refusal)})
			continue
		}
		if len(parts) == 0 {
			break // the upstream stopped at an error; more answers would be taken for the wrong requests
		}
		p := parts[0]
		parts = parts[1:]
		if text, err := it.edit(body[p.content.Start:p.content.End], edit); err != nil {
			return nil, err
		} else if text != nil {
			edits = append(edits, page.Edit{Span: p.content, Text: text})
		}
	}
	if len(parts) > 0 {
		return nil, errors.New("it has more parts than were sent")
	}
	return page.Splice(nil, body, 0, edits), nil
}

// edit returns a response part's new content, or nil.
func (it *item) edit(content []byte, edit Editor) ([]byte, error) {
	if it.message.startLine == "" { // a change set
		return nil, nil
	}
	h, content, err := cutHeader(content)
	if err != nil {
		return nil, err
	}
	m, err := parseMessage(h, content)
	if err != nil {
		return nil, err
	}
	words := append(strings.Fields(m.startLine), "", "")
	status, err := strconv.Atoi(words[1])
	if err != nil {
		return nil, errors.New("a part does not start with a status line")
	}
	edited := edit(it.requests[0], Response{status, m.header, slices.Clip(m.body)})
	if edited == nil {
		return nil, nil
	}
	return responseMessage(h, edited).bytes(), nil
}

func responseMessage(mime header.Fields, r *Response) message {
	return message{mime, fmt.Sprintf("HTTP/1.1 %d %s", r.Status, http.StatusText(r.Status)), r.Header, r.Body}
}

func (it *item) refusalPart(boundary string, r *Response) []byte {
	h := header.Fields{}.With("Content-Type", "application/http").With("Content-Transfer-Encoding", "binary")
	if id := it.message.mime.Get("Content-ID"); id != "" {
		h = h.With("Content-ID", id)
	}
	return fmt.Appendf(nil, "--%s\r\n%s\r\n", boundary, responseMessage(h, r).bytes())
}

func (b *multipartBatch) Refusals() (contentType string, body []byte) {
	boundary := "batchresponse_" + rand.Text()
	for _, it := range b.items {
		body = append(body, it.refusalPart(boundary, it.refusal())...)
	}
	return "multipart/mixed; boundary=" + boundary, fmt.Appendf(body, "--%s--\r\n", boundary)
}
