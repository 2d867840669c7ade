package batch

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"pagegate/internal/wire/header"
	"pagegate/internal/wire/jsonobject"
	"pagegate/internal/wire/value"
)

type jsonBatch struct {
	text           string
	entries        []*entry
	dependentError []byte
}

// entry is one element of "requests".
type entry struct {
	Request
	raw       string
	members   map[string]gjson.Result
	dependsOn []gjson.Result
}

// maxList bounds the lists in one request.
const maxList = 1024

func (e *entry) id() string    { return e.members["id"].String() }
func (e *entry) group() string { return e.members["atomicityGroup"].String() }

func parseJSON(body []byte, maxParts int, dependentError []byte) (Batch, error) {
	document, list, err := parseList(body, "requests")
	if err != nil {
		return nil, err
	}
	b, ids := &jsonBatch{text: document, dependentError: dependentError}, map[string]bool{}
	for _, element := range list.ForEach {
		if len(b.entries) == maxParts {
			return nil, ErrTooManyParts
		}
		e, err := parseEntry(element)
		if err != nil {
			return nil, err
		}
		if e.id() == "" || ids[e.id()] {
			return nil, errors.New("each request needs an id of its own")
		}
		ids[e.id()], b.entries = true, append(b.entries, e)
	}
	return b, nil
}

func parseList(body []byte, name string) (document string, list gjson.Result, err error) {
	root, err := jsonobject.Parse(body)
	if err != nil {
		return "", list, err
	}
	members, err := jsonobject.Members(root, name)
	if err == nil && !members[name].IsArray() {
		err = fmt.Errorf("it has no array of %s", name)
	}
	return root.Raw, members[name], err
}

func parseEntry(element gjson.Result) (*entry, error) {
	members, err := jsonobject.Members(element, "id", "method", "url", "headers", "body", "atomicityGroup", "dependsOn")
	if err != nil {
		return nil, err
	}
	e := &entry{raw: element.Raw, members: members}
	e.Method, e.URL, e.Header = members["method"].Str, members["url"].Str, fieldsOf(members["headers"])
	if !header.IsToken(e.Method) || e.URL == "" {
		return nil, errors.New("each request needs a method and a url")
	}
	if e.dependsOn = members["dependsOn"].Array(); len(e.Header) > maxList || len(e.dependsOn) > maxList {
		return nil, fmt.Errorf("a request has more than %d headers or dependencies", maxList)
	}
	e.Body = []byte(members["body"].String())
	return e, nil
}

func fieldsOf(object gjson.Result) (h header.Fields) {
	for name, v := range object.ForEach {
		if name.Str != "" {
			h = append(h, header.Field{Name: name.Str, Value: v.String()})
		}
	}
	return h
}

// objectOf writes fields as the format wants them: in lower case, each name once.
func objectOf(h header.Fields) string {
	var names []string
	values := map[string][]string{}
	for _, f := range h {
		name := strings.ToLower(f.Name)
		if values[name] = append(values[name], f.Value); len(values[name]) == 1 {
			names = append(names, name)
		}
	}
	for i, name := range names {
		names[i] = quote(name) + ":" + quote(strings.Join(values[name], ", "))
	}
	return "{" + strings.Join(names, ",") + "}"
}

func quote(s string) string { return string(value.AppendQuoted(nil, s)) }

// set replaces members of a valid object, given as name and JSON in turns.
func set(object string, pairs ...string) string {
	for pair := range slices.Chunk(pairs, 2) {
		object, _ = sjson.SetRaw(object, pair[0], pair[1]) // it fails only on a malformed path
	}
	return object
}

func (b *jsonBatch) Requests() []*Request {
	requests := make([]*Request, len(b.entries))
	for i, e := range b.entries {
		requests[i] = &e.Request
	}
	return requests
}

// spreadRefusals refuses what shares an atomicity group with a refused request,
// or depends on one. A request may depend only on earlier ones, and a group
// stands together, so one pass forward finds all but the start of a group.
func (b *jsonBatch) spreadRefusals() {
	failed := map[string]bool{}
	groups := map[string][]*entry{}
	for _, e := range b.entries {
		group := []*entry{e}
		if e.group() != "" {
			groups[e.group()] = append(groups[e.group()], e)
			group = groups[e.group()]
		}
		needsFailed := slices.ContainsFunc(e.dependsOn, func(id gjson.Result) bool { return failed[id.String()] })
		if e.refusal == nil && !needsFailed && !failed[e.group()] {
			continue
		}
		for _, member := range group {
			if failed[member.id()] = true; member.refusal == nil {
				member.Refuse(http.StatusFailedDependency, b.dependentError)
			}
		}
		failed[e.group()] = e.group() != ""
	}
}

func (b *jsonBatch) Encode() []byte {
	b.spreadRefusals()
	var sent []string
	changed := false
	for _, e := range b.entries {
		changed = changed || e.rewritten || e.refusal != nil
		switch {
		case e.refusal != nil:
		case !e.rewritten:
			sent = append(sent, e.raw)
		default:
			raw := set(e.raw, "method", quote(e.Method), "url", quote(e.URL))
			if len(e.Header) > 0 || e.members["headers"].Exists() {
				raw = set(raw, "headers", objectOf(e.Header))
			}
			if e.newBody {
				raw = set(raw, "body", quote(string(e.Body)))
			}
			sent = append(sent, raw)
		}
	}
	switch {
	case !changed:
		return []byte(b.text)
	case len(sent) == 0:
		return nil
	}
	return []byte(set(b.text, "requests", "["+strings.Join(sent, ",")+"]"))
}

func (b *jsonBatch) Merge(_ string, body []byte, edit Editor) ([]byte, error) {
	document, list, err := parseList(body, "responses")
	if err != nil {
		return nil, err
	}
	answers := map[string]string{}
	for _, element := range list.ForEach {
		members, err := jsonobject.Members(element, "id", "status", "headers", "body")
		if err != nil {
			return nil, err
		}
		id := members["id"].String()
		i := slices.IndexFunc(b.entries, func(e *entry) bool { return e.id() == id })
		if i < 0 || answers[id] != "" {
			return nil, errors.New("a response's id is unknown, or comes twice")
		}
		answers[id] = element.Raw
		upstreams := Response{int(members["status"].Int()), fieldsOf(members["headers"]), []byte(members["body"].Raw)}
		if edited := edit(&b.entries[i].Request, upstreams); edited != nil {
			answers[id] = withResponse(element.Raw, edited)
		}
	}
	return []byte(set(document, "responses", b.responses(answers))), nil
}

func withResponse(object string, r *Response) string {
	object = set(object, "status", strconv.Itoa(r.Status), "headers", objectOf(r.Header.Without("Content-Length")))
	if len(r.Body) == 0 {
		return object
	}
	return set(object, "body", string(r.Body))
}

// responses lists the answers and the refusals in the order of their requests.
func (b *jsonBatch) responses(answers map[string]string) string {
	var list []string
	for _, e := range b.entries {
		if e.refusal != nil {
			object := `{"id":` + e.members["id"].Raw + "}"
			if e.group() != "" {
				object = set(object, "atomicityGroup", quote(e.group()))
			}
			list = append(list, withResponse(object, e.refusal))
		} else if answer := answers[e.id()]; answer != "" {
			list = append(list, answer)
		}
	}
	return "[" + strings.Join(list, ",") + "]"
}

func (b *jsonBatch) Refusals() (contentType string, body []byte) {
	return "application/json", []byte(`{"responses":` + b.responses(nil) + "}")
}
