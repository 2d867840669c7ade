package rules

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"pagegate/internal/request/policy"
)

func compileSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile("../rules.schema.json")
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// alternatives returns a schema and all that it refers to or chooses from.
func alternatives(s *jsonschema.Schema) []*jsonschema.Schema {
	if s == nil {
		return nil
	}
	all := append([]*jsonschema.Schema{s}, alternatives(s.Ref)...)
	for _, choice := range s.AnyOf {
		all = append(all, alternatives(choice)...)
	}
	return all
}

// schemaPlace is one place in a rules file.
type schemaPlace struct {
	name string
	// file makes a file that has the value at this place.
	file func(value any) any
}

// ask puts a value at the place, and returns what the loader says of it that
// matches. So the loader's tables speak for themselves, even those made inline.
func (p schemaPlace) ask(t *testing.T, value any, suffix, pattern string) []string {
	text, err := json.Marshal(p.file(value))
	if err != nil {
		t.Fatal(err)
	}
	_, err = Parse("probe.yaml", text)
	setting := strings.TrimPrefix(p.name+suffix, ".")
	if match := regexp.MustCompile(`(?m): ` + regexp.QuoteMeta(setting) + `: .*` + pattern).FindStringSubmatch(fmt.Sprint(err)); match != nil {
		return strings.Split(match[1], ", ")
	}
	return nil
}

func (p schemaPlace) member(name string) schemaPlace {
	return schemaPlace{p.name + "." + name, func(value any) any {
		members := map[string]any{name: value}
		if p.name == "" && name != "upstreams" {
			members["upstreams"] = map[string]any{"api": map[string]any{"url": "http://127.0.0.1:5000"}}
		}
		return p.file(members)
	}}
}

func (p schemaPlace) compare(t *testing.T, schema *jsonschema.Schema) {
	const nonsense = "zzzzzzzzzzzz" // so far from every name that all of them are listed
	var names, choices, bounds []string
	for _, s := range alternatives(schema) {
		names = slices.AppendSeq(names, maps.Keys(s.Properties))
		for name, member := range s.Properties {
			p.member(name).compare(t, member)
		}
		if member, ok := s.AdditionalProperties.(*jsonschema.Schema); ok {
			p.member("any").compare(t, member)
		} else if len(s.Properties) > 0 && s.AdditionalProperties != false {
			t.Errorf("%s: the schema takes unknown settings", p.name)
		}
		if s.Items2020 != nil {
			schemaPlace{p.name + "[0]", func(value any) any { return p.file([]any{value}) }}.compare(t, s.Items2020)
		}
		if s.Enum != nil {
			for _, choice := range s.Enum.Values {
				choices = append(choices, choice.(string))
			}
		}
		if s.Minimum != nil && !strings.Contains(s.Location, "/bytes/") { // sizes have units, which a schema cannot compare
			most := fmt.Sprint(policy.NoLimit)
			if s.Maximum != nil {
				most = s.Maximum.RatString()
			}
			bounds = []string{s.Minimum.RatString() + " to " + most}
		}
	}
	switch p.name {
	case ".defaults": // the loader knows these only to refuse them
		names = append(names, "name", "path")
	case ".defaults.upstream", ".routes[0].upstream": // the choices are the file's own
		choices = append(choices, "api")
	}
	same := func(what string, inSchema, inLoader []string) {
		slices.Sort(inSchema)
		if slices.Sort(inLoader); !slices.Equal(inSchema, inLoader) {
			t.Errorf("%s: the %s differ\nschema: %v\nloader: %v", p.name, what, inSchema, inLoader)
		}
	}
	same("settings", names, p.ask(t, map[string]any{nonsense: 1}, "."+nonsense, `unknown setting; use one of (.*)`))
	same("choices", choices, p.ask(t, nonsense, "", `is not known; use one of (.*)`))
	same("bounds", bounds, p.ask(t, nonsense, "", `whole number from (\d+ to \d+)`))
}

func TestTheSchemaHasTheLoadersNamesChoicesAndBounds(t *testing.T) {
	schemaPlace{file: func(value any) any { return value }}.compare(t, compileSchema(t))
}

func TestTheSchemaAndTheLoaderAgreeOnSamples(t *testing.T) {
	t.Setenv("PAGE", "50")
	t.Setenv("MODE", "observe")
	shipped, err := os.ReadFile("../rules.yaml")
	if err != nil {
		t.Fatal(err)
	}
	const api = "upstreams: {api: {url: 'http://127.0.0.1:5000', dialect: odata}}\n"
	schema := compileSchema(t)
	for text, good := range map[string]bool{
		string(shipped): true,
		api + "defaults: {max-page-size: '${PAGE}', mode: '${MODE}', default-page-size: -1}":                          true,
		api + "routes: [{path: /a, key: id, on-violation: report}, {path: /b, key: [x, 2], sortable: []}]":            true,
		api + "routes: [{path: /a, key: id, paging: keyset, types: {id: guid}, on-violation: {overlap: block}}]":      true,
		api + "routes: [{path: /a, dialect: rest, params: {size: n, page: p, forbid: end}, first-page: 0, rows: d}]":  true,
		api + "limits: {buffer-budget: 2 GiB, max-header-bytes: 8192, drain-delay: 0, idle-timeout: 1m30.5s}":         true,
		api + "listen: ':80'\npublic-url: https://example.com/v1\ntrusted-proxies: 10.0.0.0/8\npassthrough: [/ready]": true,
		"upstreams: {api: {url: ['http://a:1', 'https://b'], tls: {server-name: b}}}":                                 true,

		"version: 1":                                            false,
		"upstreams: {}":                                         false,
		"upstreams: {api: {dialect: dab}}":                      false,
		"upstreams: {api: {url: 'api:5000'}}":                   false,
		"upstreams: {api: {url: 'http://me:pw@api'}}":           false,
		"upstreams: {api: {url: 'http://api', timeout: 30}}":    false,
		"upstreams: {api: {url: 'http://api', key: id}}":        false,
		api + "version: 2":                                      false,
		api + "listen: 8080":                                    false,
		api + "access-log: sometimes":                           false,
		api + "tls: {}":                                         false,
		api + "limits: {buffer-budget: 2 gigs}":                 false,
		api + "defaults: {path: /a}":                            false,
		api + "defaults: {max-page-size: 0}":                    false,
		api + "routes: {path: /a}":                              false,
		api + "routes: [{key: id}]":                             false,
		api + "routes: [{path: a}]":                             false,
		api + "routes: [{path: /a, max-pagesize: 5}]":           false,
		api + "routes: [{path: /a, types: {id: integer}}]":      false,
		api + "routes: [{path: /a, on-violation: {loop: off}}]": false,
	} {
		asJSON, err := yaml.YAMLToJSON([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(asJSON))
		if err != nil {
			t.Fatal(err)
		}
		_, loaded := Parse("sample.yaml", []byte(text))
		if validated := schema.Validate(value); (loaded == nil) != good || (validated == nil) != good {
			t.Errorf("%s\nis good: %v\nloader: %v\nschema: %v", text, good, loaded, validated)
		}
	}
}
