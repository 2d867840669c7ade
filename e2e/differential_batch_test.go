//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
)

// drawnPart is a request in a batch and its answer. Its mark shows the upstream whether it was sent.
type drawnPart struct {
	mark    string
	request request
	answer  message
	grouped bool // in a change set, or an atomicity group
}

func (c *comparison) tryBatch(route *drawnRoute) {
	for !route.api.isOData() {
		route = pick(c.dice, c.routes...)
	}
	var parts []drawnPart
	var about []string
	for i := range 1 + c.IntN(5) {
		w := c.walkInBatch(route.api)
		parts, about = append(parts, c.drawPart(w, fmt.Sprintf("part-%d", i))), append(about, w.route.yaml)
	}
	format := multipartBatch
	if c.percent(45) {
		format = jsonBatch
	}
	r := request{
		method: http.MethodPost, target: c.site.prefix + "/" + route.api.name + "/$batch" + c.maybe(2, "/", "/x"), body: format.request(c.dice, parts),
		header: nonEmpty(format.contentType, c.maybe(30, "Accept: application/json", "Accept: multipart/mixed", "Prefer: respond-async", "Accept-Encoding: gzip, x")),
	}
	if c.percent(3) {
		r.body = r.body[:len(r.body)/2]
	}
	status, spoilt, seed := cmp.Or(c.maybe(15, "202 Accepted", "202 Accepted", "500 Internal Server Error"), "200 OK"), c.percent(6), c.Uint64()
	c.exchange(strings.Join(about, "\n"), r, func(r *http.Request, body string) (string, bool) {
		sent := slices.DeleteFunc(slices.Clone(parts), func(p drawnPart) bool { return !strings.Contains(body, p.mark) })
		m := message{status, []string{format.contentType}, format.response(sent)}
		if spoilt {
			m.body = m.body[:len(m.body)/2]
		}
		return dice{rand.New(rand.NewPCG(seed, 0))}.encode(m)(r, body)
	})
}

// walkInBatch takes up a paused walk on the API, or begins one.
func (c *comparison) walkInBatch(a *api) *drawnWalk {
	if i := slices.IndexFunc(c.paused, func(w *drawnWalk) bool { return w.route.api == a }); i >= 0 {
		w := c.paused[i]
		c.paused = slices.Delete(c.paused, i, i+1)
		return w
	}
	for {
		if route := pick(c.dice, c.routes...); route.api == a || c.IntN(300) == 0 {
			return c.drawWalk(route)
		}
	}
}

func (c *comparison) drawPart(w *drawnWalk, mark string) drawnPart {
	p := drawnPart{mark: mark, request: c.dress(w.request), answer: c.drawAnswer(w), grouped: c.percent(2)}
	if c.percent(20) {
		p.request = request{c.oneOf("POST", "PATCH"), w.route.path, []string{jsonType}, `{"code":"new"}`}
		p.answer, p.grouped = c.drawNoPage(w.route), c.percent(60)
	}
	inner := strings.TrimPrefix(p.request.target, c.site.prefix)
	relative := strings.TrimPrefix(inner, "/"+w.route.api.name+"/")
	switch n := c.IntN(100); {
	case n < 60:
		p.request.target = relative
	case n < 75:
		p.request.target = c.oneOf("http://"+clientHost+p.request.target, c.site.basePath+inner, "/"+relative)
	case n < 82:
		p.request.target = c.oneOf("$1/lines", "$1/lines/$query", "$metadata", "$batch", "other", "/graphql", "../x")
	}
	p.request.header = append(p.request.header, "X-Part: "+mark)
	return p
}

type batchFormat struct {
	contentType string
	request     func(dice, []drawnPart) string
	response    func([]drawnPart) string
}

var multipartBatch = batchFormat{
	contentType: "Content-Type: multipart/mixed; boundary=batch",
	request: func(_ dice, parts []drawnPart) string {
		return multipartOf(parts, func(p drawnPart) message {
			return message{p.request.method + " " + p.request.target + " HTTP/1.1", p.request.header, p.request.body}
		})
	},
	response: func(parts []drawnPart) string {
		return multipartOf(parts, func(p drawnPart) message {
			return message{"HTTP/1.1 " + p.answer.start, p.answer.header, p.answer.body}
		})
	},
}

func multipartOf(parts []drawnPart, content func(drawnPart) message) string {
	var b strings.Builder
	for i, p := range parts {
		part := fmt.Sprintf("Content-Type: application/http\r\nContent-Transfer-Encoding: binary\r\nContent-ID: %d\r\n\r\n%s", i+1, content(p))
		if p.grouped {
			part = "Content-Type: multipart/mixed; boundary=set\r\n\r\n--set\r\n" + part + "\r\n--set--"
		}
		b.WriteString("--batch\r\n" + part + "\r\n")
	}
	return b.String() + "--batch--\r\n"
}

var jsonBatch = batchFormat{
	contentType: jsonType,
	request: func(d dice, parts []drawnPart) string {
		var items []string
		for i, p := range parts {
			item := fmt.Sprintf(`"id":%q,"method":%q,"url":%q`, p.mark, p.request.method, p.request.target)
			if p.grouped || d.percent(5) {
				item += `,"atomicityGroup":"g"`
			}
			if i > 0 && d.percent(15) {
				item += fmt.Sprintf(`,"dependsOn":[%q]`, parts[i-1].mark)
			}
			items = append(items, jsonItem(item, p.request.header, p.request.body))
		}
		return `{"requests":[` + strings.Join(items, ",") + "]}"
	},
	response: func(parts []drawnPart) string {
		var items []string
		for _, p := range parts {
			items = append(items, jsonItem(fmt.Sprintf(`"id":%q,"status":%s`, p.mark, p.answer.start[:3]), p.answer.header, p.answer.body))
		}
		return `{"responses":[` + strings.Join(items, ",") + "]}"
	},
}

func jsonItem(members string, header []string, body string) string {
	fields := map[string]string{}
	for _, field := range header {
		name, value, _ := strings.Cut(field, ": ")
		fields[strings.ToLower(name)] = value
	}
	headers, _ := json.Marshal(fields) // a map of strings always can be
	switch {
	case json.Valid([]byte(body)):
		members += `,"body":` + body
	case body != "":
		members += fmt.Sprintf(`,"body":%q`, body)
	}
	return fmt.Sprintf(`{%s,"headers":%s}`, members, headers)
}
