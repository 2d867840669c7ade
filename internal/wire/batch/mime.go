package batch

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"pagegate/internal/wire/header"
	"pagegate/internal/wire/page"
)

// mime/multipart does not say where in the body a part stands, and that is what
// passing a change set byte for byte needs.

// part is one part of a multipart body.
type part struct {
	whole   page.Span // from its delimiter to the next one
	content page.Span // without the line break that belongs to the next delimiter
}

// splitParts also returns where the closing delimiter starts. It refuses a line
// that only begins like a delimiter, which a lax upstream would take for one.
func splitParts(body []byte, boundary string, maxParts int) (parts []part, closing int, err error) {
	if boundary == "" {
		return nil, 0, errors.New("its Content-Type has no boundary")
	}
	delimiter := []byte("--" + boundary)
	closing = -1
	for from := 0; ; {
		i := bytes.Index(body[from:], delimiter)
		if i < 0 {
			break
		}
		start := from + i
		from = start + len(delimiter)
		before := bytes.TrimPrefix(body[:start], []byte("\ufeff"))
		if len(parts) > 0 && !endsLine(bytes.TrimRight(before, " \t"), "\r\n") {
			continue // it is in the middle of a part's text
		}
		rest, _, _ := bytes.Cut(body[from:], []byte("\n"))
		suffix := string(bytes.TrimRight(rest, " \t\r"))
		if closing >= 0 || suffix != "" && suffix != "--" || !endsLine(before, "\n") {
			return nil, 0, errors.New("its boundary stands where no delimiter can")
		}
		if n := len(parts); n > 0 {
			last := &parts[n-1]
			last.whole.End = start
			last.content.End = max(len(bytes.TrimSuffix(body[:start-1], []byte("\r"))), last.content.Start)
		}
		if suffix == "--" {
			closing = start
		} else if len(parts) == maxParts {
			return nil, 0, ErrTooManyParts
		} else {
			parts = append(parts, part{page.Span{Start: start}, page.Span{Start: min(from+len(rest)+1, len(body))}})
		}
	}
	if closing < 0 {
		return nil, 0, errors.New("it has no closing boundary")
	}
	return parts, closing, nil
}

func endsLine(b []byte, breaks string) bool {
	return len(b) == 0 || strings.IndexByte(breaks, b[len(b)-1]) >= 0
}

// cutHeader reads header lines up to an empty one, or up to the end.
func cutHeader(b []byte) (h header.Fields, rest []byte, err error) {
	size := 0
	for line := range bytes.Lines(b) {
		if size += len(line); len(bytes.TrimRight(line, "\r\n")) == 0 {
			break
		}
	}
	h, err = header.Parse(nil, string(b[:size]))
	return h, b[size:], err
}

// message is an application/http part.
type message struct {
	mime      header.Fields
	startLine string
	header    header.Fields
	body      []byte
}

func parseMessage(mime header.Fields, content []byte) (m message, err error) {
	switch encoding := strings.ToLower(mime.Get("Content-Transfer-Encoding")); {
	case header.MediaType(mime.Get("Content-Type")) != "application/http" || len(mime.Values("Content-Type")) > 1:
		return m, errors.New("a part is not application/http")
	case encoding != "" && encoding != "binary" && encoding != "8bit" && encoding != "7bit":
		return m, errors.New("a part's Content-Transfer-Encoding is not binary")
	}
	line, rest, _ := bytes.Cut(bytes.TrimLeft(content, "\r\n"), []byte("\n"))
	m.mime, m.startLine = mime, string(bytes.TrimSpace(line))
	if strings.Contains(m.startLine, "\r") {
		return m, errors.New("a part's first line has a stray line break")
	}
	m.header, m.body, err = cutHeader(rest)
	return m, err
}

// bytes writes the part's content, with any length that it states made right.
func (m message) bytes() []byte {
	withLength := func(h header.Fields, n int) header.Fields {
		if h.Get("Content-Length") == "" {
			return h
		}
		return h.With("Content-Length", fmt.Sprint(n))
	}
	inner := withLength(m.header, len(m.body)).AppendTo([]byte(m.startLine + "\r\n"))
	inner = append(append(inner, "\r\n"...), m.body...)
	return append(append(withLength(m.mime, len(inner)).AppendTo(nil), "\r\n"...), inner...)
}
