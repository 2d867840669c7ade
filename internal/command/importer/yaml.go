package importer

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/yamltext"
)

// The text is written by hand because its comments and one-line lists are the point of it.
type document struct{ bytes.Buffer }

func (d *document) line(format string, args ...any) {
	fmt.Fprintf(d, format+"\n", args...)
}

func (d *document) comment(indent, text string) {
	d.line("%s# %s", indent, printable(text))
}

func (a *api) yaml(sourceName string) []byte {
	var d document
	d.comment("", fmt.Sprintf("Made by `pagegate init` from %s (%s).", sourceName, a.kind))
	d.comment("", "Review it, then run `pagegate check` and `pagegate serve`.")
	for _, remark := range a.remarks {
		d.comment("", remark)
	}
	for _, warning := range a.warnings {
		d.comment("", "Note: "+warning+".")
	}
	d.line("version: 1")
	d.line("# public-url: https://api.example.com  # where clients reach pagegate; next links use it")
	if a.partial {
		d.line("\n# A path that is not a route passes as it is. With deny, only those in passthrough would.")
		d.line("unmatched: pass")
	} else {
		d.line("\n# A path that is neither a route nor in passthrough gets 404.")
		d.line("unmatched: deny")
	}
	d.passthrough(a.extras)

	d.line("\nupstreams:\n  api:")
	d.line("    url: %s", yamltext.Value(a.upstream))
	if a.dialect != "" {
		d.line("    dialect: %s", a.dialect)
	}
	for _, s := range a.shared {
		d.line("    %s", explained(s.Name+": "+s.Value, s.Why))
	}
	if a.graphqlPath != "" && a.dialect == dab {
		d.line("    graphql-path: %s", yamltext.Value(a.graphqlPath))
	}
	if a.graphqlRows > 0 && a.dialect == dab {
		d.line("    max-graphql-rows: %d  # so that two nested lists of the default size pass", a.graphqlRows)
	}
	d.defaults(a)

	d.line("\nroutes:")
	for i, r := range a.routes {
		if i > 0 && (!r.brief || r.wildcard && r.notes != nil) {
			d.line("")
		}
		d.route(r)
	}
	return d.Bytes()
}

func (d *document) passthrough(extras []extra) {
	if len(extras) == 0 {
		return
	}
	if slices.ContainsFunc(extras, func(e extra) bool { return e.open }) {
		d.line("passthrough:")
	} else {
		d.line("# passthrough:")
	}
	for _, e := range extras {
		item := fmt.Sprintf("- %s  # %s", yamltext.Value(e.path), e.about)
		if e.open {
			d.line("  %s", item)
		} else {
			d.comment("  ", item)
		}
	}
}

func (d *document) defaults(a *api) {
	ceiling := policy.UsualMaxSize
	if a.dialect == dataverse {
		ceiling = 5000
	}
	d.line("\ndefaults:")
	d.line("  # To try these rules on live traffic first: observe changes nothing and only")
	d.line("  # counts what enforce would do, the 404s of `unmatched: deny` included.")
	d.line("  # mode: observe")
	if a.partial {
		d.line("  # For the routes that have no sizes of their own. Keep the maximum within the upstream's.")
	} else if a.maxSize == 0 {
		d.line("  # The source states no page sizes. Keep the maximum within the upstream's own.")
	}
	d.line("  default-page-size: %d", cmp.Or(a.defaultSize, 100))
	d.line("  max-page-size: %d", cmp.Or(a.maxSize, ceiling))
	if a.isOData() {
		d.line("  # A read that tracks changes goes upstream without a size, so only a service that offers it should get one.")
		d.line("  change-tracking: false")
	}
}

func (d *document) route(r *route) {
	for _, note := range r.notes {
		d.comment("  ", note)
	}
	if r.noTiebreaker {
		d.comment("  ", "The service cannot sort ascending by the key, so it is not added to the order.")
	}
	if r.lacksKey() {
		d.comment("  ", "No key: "+r.whyNoKey+".")
		d.comment("  ", "This route gets limits only. Add `key: [COLUMN]`, or run init with "+r.keyFlag()+".")
	}
	if settings := r.settings(); r.brief {
		d.line("  - {%s}", strings.Join(settings, ", "))
	} else {
		d.line("  - %s", strings.Join(settings, "\n    "))
	}
}

func (r *route) settings() []string {
	settings := []string{"name: " + yamltext.Value(r.name), "path: " + yamltext.Value(r.path)}
	add := func(when bool, setting string) {
		if when {
			settings = append(settings, setting)
		}
	}
	var types, notNull []string
	for _, c := range r.columns {
		isKey := slices.Contains(r.key, c.name)
		if c.kind != "" && (isKey || !r.brief) {
			types = append(types, yamltext.Name(c.name)+": "+c.kind)
		}
		if c.notNull && !isKey && !r.brief {
			notNull = append(notNull, c.name)
		}
	}
	add(len(r.key) > 0, explained("key: "+yamltext.List(r.key), r.whyKey))
	add(r.wildcard, "key: []")
	for _, s := range r.guesses {
		settings = append(settings, explained(s.Name+": "+s.Value, s.Why))
	}
	add(r.tracksChanges, "change-tracking: true")
	add(r.paging != "", "paging: "+r.paging)
	add(r.noTiebreaker, "tiebreaker: false")
	add(r.sortable != nil, "sortable: "+yamltext.List(r.sortable))
	add(len(notNull) > 0, "not-null: "+yamltext.List(notNull))
	add(len(types) > 0, "types: {"+strings.Join(types, ", ")+"}")
	return settings
}

func explained(setting, why string) string {
	if why == "" {
		return setting
	}
	return setting + "  # " + printable(why)
}

// printable keeps text from a source on its line, and out of a terminal's controls.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, s)
}
