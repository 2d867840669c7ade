// Package graphql holds the first argument of a GraphQL request to the paging
// rules, at every depth. It has no schema: a field is paged if it has that
// argument or selects a connection's members. It knows nothing of sockets.
package graphql

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/jsonobject"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// Request is a request to the endpoint, by GET or POST.
type Request struct {
	Query       string // of the URL
	ContentType string
	Body        []byte
}

// ErrorBody writes an error in GraphQL's envelope.
func ErrorBody(_ int, code, message string) []byte {
	return fmt.Appendf(nil, `{"errors":[{"message":%s,"extensions":{"code":%s}}]}`,
		value.AppendQuoted(nil, strings.ToValidUTF8(message, "\ufffd")), value.AppendQuoted(nil, code))
}

func invalid(format string, args ...any) *ask.Refusal {
	return ask.Refuse("invalid-graphql", "The GraphQL request cannot be held to the paging rules: %s.", fmt.Sprintf(format, args...))
}

// planner is the state of one HTTP request, which may hold several operations.
type planner struct {
	rules    *policy.GraphQL
	maxPaged int64
	paged    int64
	rewrites []ask.Rewrite
}

// Plan returns the request to forward. It may have at most maxPaged paged fields.
func Plan(req Request, rules *policy.GraphQL, maxPaged int64) (Request, []ask.Rewrite, *ask.Refusal) {
	p := &planner{rules: rules, maxPaged: maxPaged}
	var refusal *ask.Refusal
	if req.Query, refusal = p.planURL(req.Query, len(req.Body) > 0); refusal == nil && len(req.Body) > 0 {
		req.Body, refusal = p.planBody(header.MediaType(req.ContentType), req.Body)
	}
	return req, p.rewrites, refusal
}

func (p *planner) planURL(raw string, hasBody bool) (string, *ask.Refusal) {
	var others []string
	given := map[string]string{}
	for param := range query.Params(raw) {
		name := strings.ToLower(param.Name)
		switch _, twice := given[name]; {
		case name != "query" && name != "variables" && name != "operationname" && name != "extensions" && name != "id":
		case twice || hasBody:
			return "", invalid("%s is given twice, or beside a body", param.Name)
		default:
			given[name] = param.Value()
		}
		if name != "query" && name != "variables" {
			others = append(others, param.Raw)
		}
	}
	if len(given) == 0 { // the endpoint's own pages, or its schema
		return raw, nil
	}
	asked := operation{text: given["query"], name: given["operationname"], variables: given["variables"]}
	op := asked
	if refusal := p.plan(&op); refusal != nil || op == asked {
		return raw, refusal
	}
	others = append(others, "query="+query.Escape(op.text))
	if op.variables != "" {
		others = append(others, "variables="+query.Escape(op.variables))
	}
	return strings.Join(others, "&"), nil
}

func (p *planner) planBody(mediaType string, body []byte) ([]byte, *ask.Refusal) {
	if mediaType == "application/graphql" {
		op := operation{text: string(body)}
		refusal := p.plan(&op)
		return []byte(op.text), refusal
	}
	if mediaType != "" && !strings.HasSuffix(mediaType, "json") {
		return nil, invalid("its Content-Type is not application/json")
	}
	root, err := jsonobject.Parse(body)
	if err != nil {
		return nil, invalid("%v", err)
	}
	var planned []string
	changed := false
	for _, object := range root.Array() { // which makes a list of one of a single request
		text, refusal := p.planObject(object)
		if refusal != nil {
			return nil, refusal
		}
		planned, changed = append(planned, text), changed || text != object.Raw
	}
	switch {
	case !changed:
		return body, nil
	case root.IsArray():
		return []byte("[" + strings.Join(planned, ",") + "]"), nil
	}
	return []byte(planned[0]), nil
}

func (p *planner) planObject(object gjson.Result) (string, *ask.Refusal) {
	members, err := jsonobject.Members(object, "query", "variables", "operationName", "id")
	if err != nil {
		return "", invalid("%v", err)
	}
	if members["id"].String() != "" {
		return "", invalid("it names a persisted query, whose text pagegate cannot see")
	}
	asked := operation{text: members["query"].Str, name: members["operationName"].Str, variables: members["variables"].String()}
	op := asked
	if refusal := p.plan(&op); refusal != nil {
		return "", refusal
	}
	text := object.Raw
	if op.text != asked.text {
		text, _ = sjson.SetRaw(text, "query", string(value.AppendQuoted(nil, op.text))) // it fails only on a malformed path
	}
	if op.variables != asked.variables {
		text, _ = sjson.SetRaw(text, "variables", op.variables)
	}
	return text, nil
}

// operation is one document with its variables, as JSON.
type operation struct{ text, name, variables string }

func (op *operation) setVariable(name string, n int64) {
	if !strings.HasPrefix(strings.TrimSpace(op.variables), "{") {
		op.variables = "{}"
	}
	op.variables, _ = sjson.SetRaw(op.variables, gjson.Escape(name), strconv.FormatInt(n, 10))
}
