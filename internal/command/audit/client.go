package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pagegate/internal/command/audit/draft"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

const (
	maxTries     = 8
	maxRedirects = 10
	maxBody      = 64 << 20 // as max-response-bytes is by default
)

const plainJSON, jsonAPI = "application/json", "application/vnd.api+json"

var errTooLarge = errors.New("the answer is too large to read")

// client sends GETs to one origin.
type client struct {
	http.Client
	o        Options
	wait     func(context.Context, time.Duration) error
	requests int
	spent    time.Duration // on them, without the waits between
	accept   string        // for a user who has given none
	fatal    error         // once it is set, nothing more is sent
}

func newClient(o Options, wait func(context.Context, time.Duration) error) *client {
	c := &client{o: o, wait: wait, accept: plainJSON}
	c.Transport = http.DefaultTransport.(*http.Transport).Clone()
	c.Timeout = o.Timeout
	c.CheckRedirect = func(req *http.Request, via []*http.Request) error {
		switch {
		case origin(req.URL) != origin(o.URL):
			return fmt.Errorf("it redirects to %s, where audit sends nothing; if the API is there, give that URL", origin(req.URL))
		case len(via) > maxRedirects:
			return fmt.Errorf("it redirects more than %d times", maxRedirects)
		}
		return nil
	}
	return c
}

// origin is equal for two URLs that may get the same credentials.
func origin(u *url.URL) string {
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return draft.Printable(u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort))
}

type response struct {
	url    *url.URL // after redirects
	status int
	header header.Fields
	body   []byte
}

// statusError is an answer that is not a success.
type statusError struct {
	status     int
	message    string
	retryAfter string
}

func (e *statusError) Error() string {
	text := fmt.Sprintf("the API answered %d %s", e.status, http.StatusText(e.status))
	if e.message != "" {
		text += fmt.Sprintf(": %.300s", draft.Printable(e.message))
	}
	switch e.status {
	case http.StatusUnauthorized, http.StatusForbidden:
		text += " (credentials go in -H 'Authorization: ...')"
	case http.StatusNotAcceptable:
		text += " (name its type of JSON with -H 'Accept: ...')"
	}
	return text
}

// statusOf returns the status that an error stands for, or 0.
func statusOf(err error) int {
	if e, ok := errors.AsType[*statusError](err); ok {
		return e.status
	}
	return 0
}

// messageOf returns what the API said in a refusal, or "".
func messageOf(err error) string {
	if e, ok := errors.AsType[*statusError](err); ok {
		return e.message
	}
	return ""
}

// get tries again when the API asks for patience, as long as MaxWait allows. A statusError comes with its response.
func (c *client) get(ctx context.Context, u *url.URL, fields header.Fields) (*response, error) {
	var waited time.Duration
	for try := 1; c.fatal == nil; try++ {
		resp, err := c.once(ctx, u, fields)
		if statusOf(err) == http.StatusNotAcceptable && c.requests == 1 && fields.Get("Accept") == "" {
			c.accept = jsonAPI // whose servers take no other
			resp, err = c.once(ctx, u, fields)
		}
		busy, ok := errors.AsType[*statusError](err)
		if c.fatal = context.Cause(ctx); !ok || !busy.asksToWait() {
			return resp, err
		}
		pause := busy.pause(try)
		switch waited += pause; {
		case waited > c.o.MaxWait:
			c.fatal = fmt.Errorf("%w; waiting %v more would pass --max-wait (%v)", err, pause, c.o.MaxWait)
		case try == maxTries:
			c.fatal = fmt.Errorf("%w, %d times in a row", err, try)
		default:
			c.o.Progress(fmt.Sprintf("the API answered %d: waiting %v", busy.status, pause))
			c.fatal = c.wait(ctx, pause)
		}
	}
	return nil, c.fatal
}

func (e *statusError) asksToWait() bool {
	return e.status == http.StatusTooManyRequests || e.status == http.StatusServiceUnavailable && e.retryAfter != ""
}

// pause reads Retry-After (RFC 9110, 10.2.3). Without one, it doubles from a second.
func (e *statusError) pause(try int) time.Duration {
	if seconds, ok := query.Int(e.retryAfter); ok && seconds >= 0 {
		return time.Duration(min(seconds, 1<<31)) * time.Second
	}
	if at, err := http.ParseTime(e.retryAfter); err == nil {
		return min(max(time.Until(at), 0), 1<<31*time.Second).Truncate(time.Second) + time.Second
	}
	return time.Second << (try - 1)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *client) once(ctx context.Context, u *url.URL, fields header.Fields) (*response, error) {
	req := (&http.Request{Method: http.MethodGet, URL: u, Host: fields.Get("Host"), Header: http.Header{}}).WithContext(ctx)
	for _, f := range fields.Without("Accept-Encoding") { // net/http decodes only what it asked for
		req.Header.Add(f.Name, f.Value)
	}
	req.Header.Set("Accept", cmp.Or(fields.Get("Accept"), c.accept))
	req.Header.Set("User-Agent", cmp.Or(fields.Get("User-Agent"), "pagegate-audit"))
	if user := c.o.URL.User; user != nil && fields.Get("Authorization") == "" {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	c.requests++
	defer func(start time.Time) { c.spent += time.Since(start) }(time.Now())
	resp, err := c.Do(req)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return nil, failed.Err // without the query, which may hold a secret
	} else if err != nil {
		return nil, err
	}
	defer resp.Body.Close()

	body, err := io.ReadAll(io.LimitReader(resp.Body, maxBody+1))
	switch {
	case resp.StatusCode/100 != 2:
		err = &statusError{resp.StatusCode, errorMessage(body), resp.Header.Get("Retry-After")}
	case err != nil:
		return nil, fmt.Errorf("the answer broke off: %w", err)
	case int64(len(body)) > maxBody:
		return nil, fmt.Errorf("%w (over %d MiB)", errTooLarge, maxBody>>20)
	}
	got := &response{url: resp.Request.URL, status: resp.StatusCode, body: body}
	for name, values := range resp.Header {
		for _, v := range values {
			got.header = append(got.header, header.Field{Name: name, Value: v})
		}
	}
	return got, err
}

// errorMessage finds the text in the usual error envelopes.
func errorMessage(body []byte) string {
	for _, found := range gjson.GetManyBytes(body, "error.message.value", "error.message", "message", "detail", "error") {
		if found.Type == gjson.String {
			return found.Str
		}
	}
	return ""
}
