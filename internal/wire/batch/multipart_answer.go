package batch

import (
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

func (b *multipartBatch) Merge(contentType string, body []byte, edit Editor) ([]byte, error) {
	_, params, _ := mime.ParseMediaType(contentType)
	answers, closing, err := b.readAnswers(body, params["boundary"])
	if err != nil {
		return nil, err
	}
	var edits []page.Edit
	failed := false
	for _, it := range b.items {
		if len(answers) == 0 && (failed && b.stops || !it.refused()) {
			break // the upstream stopped at an error; more answers would be taken for the wrong requests
		}
		if it.refused() {
			at := closing
			if len(answers) > 0 {
				at = answers[0].whole.Start
			}
			edits, failed = append(edits, page.Edit{Span: page.Span{Start: at, End: at}, Text: it.appendRefusal(nil, params["boundary"])}), true
			continue
		}
		// A change set's answers may come in any order. They are all of writes, which get the same edits.
		edits = append(edits, answers[0].edits(func(i int, m message) []page.Edit { return answered(m, body, it.requests[i], edit) })...)
		answers, failed = answers[1:], slices.ContainsFunc(answers[0].messages, func(m message) bool { return m.status() >= 400 })
	}
	if edits == nil {
		return nil, nil
	}
	return page.Apply(b.Alloc, body, edits), nil
}

// readAnswers returns one for each item that was sent, as far as the upstream has come.
func (b *multipartBatch) readAnswers(body []byte, boundary string) (answers []item, closing int, err error) {
	sent := slices.DeleteFunc(slices.Clone(b.items), func(it item) bool { return it.refused() })
	r := &reader{body, heads{longest: b.MaxHead}}
	parts, closing, err := r.parts(page.Span{End: len(body)}, boundary, len(sent))
	if errors.Is(err, ErrTooManyParts) {
		err = errors.New("it has more parts than were sent")
	}
	answers = make([]item, len(parts))
	for i := 0; i < len(parts) && err == nil; i++ {
		answers[i], err = r.item(parts[i], len(sent[i].requests))
		if err == nil && slices.ContainsFunc(answers[i].messages, func(m message) bool { return m.status() == 0 }) {
			err = errors.New("a part does not start with a status line")
		}
		if err != nil && sent[i].changeSet.header != nil { // it has no rows to check, so it can pass as it is
			answers[i].messages, err = nil, nil
		}
	}
	return answers, closing, err
}

// status is 0 for a message that is not a response.
func (m message) status() int {
	_, rest, _ := strings.Cut(m.startLine, " ")
	code, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	status, _ := strconv.Atoi(code)
	return status
}

// answered returns the edits of the response to a request.
func answered(m message, text []byte, r *Request, edit Editor) []page.Edit {
	edited := edit(r, Response{m.status(), m.header, slices.Clip(text[m.body.Start:m.body.End])})
	if edited == nil {
		return nil
	}
	if edited.Status != m.status() {
		m.startLine = statusLine(edited.Status)
	}
	return m.edits(m.startLine, edited.Header, edited.Body)
}

func statusLine(status int) string {
	return fmt.Sprintf("HTTP/1.1 %d %s", status, http.StatusText(status))
}

// appendRefusal writes the one part that answers a refused item, which for a change set is its first error.
func (it *item) appendRefusal(dst []byte, boundary string) []byte {
	i := max(slices.IndexFunc(it.requests, func(r *Request) bool { return r.refusal.Status != http.StatusFailedDependency }), 0)
	r, h := it.requests[i].refusal, header.Fields{{Name: "Content-Type", Value: "application/http"}, {Name: "Content-Transfer-Encoding", Value: "binary"}}
	if id := it.requests[i].ID; id != "" {
		h = h.With("Content-ID", id)
	}
	return fmt.Appendf(dst, "--%s\r\n%s\r\n%s\r\n%s\r\n%s\r\n", boundary, h.AppendTo(nil), statusLine(r.Status), r.Header.AppendTo(nil), r.Body)
}

func (b *multipartBatch) Refusals() (contentType string, body []byte) {
	boundary := "batchresponse_" + rand.Text()
	var parts [][]byte
	for _, it := range b.items {
		if parts = append(parts, it.appendRefusal(nil, boundary)); b.stops {
			break
		}
	}
	return "multipart/mixed; boundary=" + boundary, b.join(append(parts, []byte("--"+boundary+"--\r\n")))
}
