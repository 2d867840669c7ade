package rules

import (
	"fmt"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/page"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

type names = [policy.NumRoles]string

const dataverseCeiling = 5000

var v4Layout = page.Layout{
	Rows:      []page.Path{{"value"}},
	Next:      []page.Path{{"@odata.nextLink"}, {"@nextLink"}, {"odata.nextLink"}}, // 4.0, 4.01, 3
	Total:     []page.Path{{"@odata.count"}, {"@count"}, {"odata.count"}},
	Annotated: true,
	Atom:      true,
}

var presets = map[string]*policy.Dialect{
	"dab": withRoles(policy.Dialect{
		Name:      "dab",
		Names:     names{policy.OrderBy: "$orderby", policy.Filter: "$filter", policy.Select: "$select"},
		KeyPairs:  true,
		SizeBy:    policy.First,
		TokenIn:   policy.After,
		Grammar:   query.Grammar{QuotedNames: true},
		Spell:     value.SpellV4,
		Envelope:  page.Layout{Rows: []page.Path{{"value"}}, Next: []page.Path{{"nextLink"}}}.Compile(),
		ErrorBody: plainError,
	}),
	"odata": withBareNames(withRoles(policy.Dialect{
		Name:      "odata",
		Names:     odataNames(names{policy.Skip: "$skip", policy.Count: "$count"}),
		OData:     true,
		SizeBy:    policy.Top,
		Prefers:   true,
		TokenIn:   policy.Token,
		Spell:     value.SpellV4,
		Envelope:  v4Layout.Compile(),
		ErrorBody: v4Error,
	})),
	"odata-v2": withRoles(policy.Dialect{
		Name: "odata-v2",
		// SAP Gateway writes a delta token as !deltatoken.
		Names:         odataNames(names{policy.Skip: "$skip", policy.Count: "$inlinecount", policy.Delta: "!deltatoken"}),
		OData:         true,
		SizeBy:        policy.Top,
		Prefers:       true,
		IgnoresPrefer: true,
		TokenIn:       policy.Token,
		Spell:         value.SpellV2,
		Envelope: page.Layout{
			Rows: []page.Path{{"d", "results"}, {"d"}}, Next: []page.Path{{"d", "__next"}}, Total: []page.Path{{"d", "__count"}},
			Annotated: true, Atom: true,
		}.Compile(),
		ErrorBody: v2Error,
	}),
	"dataverse": withRoles(policy.Dialect{
		Name: "dataverse",
		Names: odataNames(names{
			policy.Count: "$count", policy.FetchXML: "fetchXml", policy.SQL: "sql", policy.Saved: "savedQuery",
		}),
		Roles:             map[string]policy.Role{"userquery": policy.Saved},
		OData:             true,
		Prefers:           true,
		PreferCancelsTop:  true,
		TokenIn:           policy.Token,
		Spell:             value.SpellV4,
		KeyAlwaysSelected: true,
		Opaque:            isLookup,
		Envelope:          v4Layout.Compile(),
		ErrorBody:         v4Error,
	}),
	"rest": new(dialectDraft).rest(),
}

// odataNames fills in the system query options that all OData dialects share.
func odataNames(n names) names {
	for role, name := range (names{
		policy.OrderBy: "$orderby", policy.Top: "$top", policy.Token: "$skiptoken", policy.Delta: "$deltatoken",
		policy.Filter: "$filter", policy.Search: "$search", policy.Compute: "$compute", policy.Apply: "$apply",
		policy.Select: "$select", policy.Expand: "$expand", policy.Format: "$format",
	}) {
		if n[role] == "" {
			n[role] = name
		}
	}
	return n
}

// withRoles adds the parameters that every route takes, and indexes all by name.
func withRoles(d policy.Dialect) *policy.Dialect {
	d.Names[policy.First], d.Names[policy.After], d.Names[policy.Carry] = "$first", "$after", "pagegate"
	if d.Roles == nil {
		d.Roles = map[string]policy.Role{}
	}
	for role, name := range d.Names {
		if name != "" {
			d.Roles[policy.Fold(name)] = policy.Role(role)
		}
	}
	return &d
}

// withBareNames adds OData 4.01's spelling of system query options, without the dollar.
func withBareNames(d *policy.Dialect) *policy.Dialect {
	for role := policy.OrderBy; role <= policy.Format; role++ {
		d.Roles[strings.TrimPrefix(d.Names[role], "$")] = role
	}
	return d
}

// isLookup tells Dataverse's lookups, which sort by the related row's name and show its GUID.
func isLookup(column string) bool {
	return strings.HasPrefix(column, "_") && strings.HasSuffix(column, "_value")
}

func quoted(s string) []byte { return value.AppendQuoted(nil, strings.ToValidUTF8(s, "\ufffd")) }

func plainError(status int, code, message string) []byte {
	return fmt.Appendf(nil, `{"error":{"code":%s,"message":%s,"status":%d}}`, quoted(code), quoted(message), status)
}

func v4Error(_ int, code, message string) []byte {
	return fmt.Appendf(nil, `{"error":{"code":%s,"message":%s}}`, quoted(code), quoted(message))
}

func v2Error(_ int, code, message string) []byte {
	return fmt.Appendf(nil, `{"error":{"code":%s,"message":{"lang":"en-US","value":%s}}}`, quoted(code), quoted(message))
}
