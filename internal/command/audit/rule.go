package audit

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"pagegate/internal/wire/value"
	"pagegate/internal/wire/yamltext"
)

// rule writes the rules file that the findings call for.
func (a *auditor) rule() string {
	lines := []string{"version: 1", "upstreams:", "  api:", "    url: " + yamltext.Value(origin(a.base)), "    dialect: " + a.dialect.Name}
	for _, name := range []string{"params", "first-page", "sort-style", "rows", "next", "total"} {
		switch setting := a.Described[name].(type) {
		case string:
			lines = append(lines, "    "+name+": "+yamltext.Value(setting))
		case map[string]string:
			lines = append(lines, "    "+name+": "+mapping(setting))
		}
	}
	lines = append(lines, "routes:", "  - path: "+yamltext.Value(cmp.Or(a.base.EscapedPath(), "/")))
	for _, line := range a.routeSettings() {
		lines = append(lines, "    "+line)
	}
	return strings.Join(lines, "\n") + "\n"
}

func (a *auditor) routeSettings() []string {
	r := &a.report
	paging, types := a.choosePaging()
	lines := append([]string{"key: " + yamltext.List(a.route.Key)}, paging...)
	if len(types) > 0 {
		lines = append(lines, "types: "+mapping(types))
	}
	if r.foreign != "" {
		lines = append(lines, "# Next links named another host. Through pagegate they name pagegate.")
	}
	if r.Cap > 0 {
		lines = append(lines, "# The API sends no more than this, so a larger page would take several requests.", "max-page-size: "+strconv.Itoa(r.Cap))
	}
	if r.MaxSortTerms > 0 {
		lines = append(lines, "# The API refuses a longer order once the key is added to it. That includes this URL's.", "max-sort-terms: "+strconv.Itoa(r.MaxSortTerms))
	}
	if a.totalIsExact() {
		lines = append(lines, "# The API's total was exact, so a walk that ends short of it has lost rows.", "on-violation: {incomplete: block}")
	}
	if slices.ContainsFunc(r.Sizes, func(s SizeAnswer) bool { return s.Size == "abc" && s.Status/100 != 4 }) {
		lines = append(lines, "# The API does not refuse a size that is no number.", "on-invalid-size: reject")
	}
	if r.EqNull == Broken || r.EqNull == Refused {
		lines = append(lines, "# Leave nulls unset: `eq null` does not work here, which keyset needs to reach the nulls.")
	}
	return lines
}

// choosePaging prefers a way that one of the walks has shown to be sound.
func (a *auditor) choosePaging() (lines []string, types map[string]value.Type) {
	written, tied := a.report.Walk, a.report.Tiebreaker
	pagingOf := func(w *Walk) string { return "paging: " + string(w.paging) }
	switch keyset, keysetTypes := a.keyset(); {
	case a.comesWhole():
		return []string{"# The rows come in one answer, so pagegate fetches them all and cuts the pages.", "paging: memory"}, a.route.Types
	case tied.sound():
		return []string{"# With the key at the end of the order, no row was repeated or missed.", pagingOf(tied)}, a.route.Types
	case a.report.MaxSortTerms > 0:
		return []string{pagingOf(tied)}, a.route.Types
	case written.sound() && tied != nil && !a.sortsByKey():
		return []string{"# The API does not sort by the key.", "tiebreaker: false", pagingOf(written)}, a.route.Types
	case written.sound():
		return []string{pagingOf(written)}, a.route.Types
	case keyset != nil:
		return keyset, keysetTypes
	}
	return []string{"# No setting is known to mend these faults. This rule sets limits, and blocks the bad pages that it can tell.", pagingOf(written)}, a.route.Types
}

// totalIsExact reports whether the API states a total, and the walks have had just that many rows.
func (a *auditor) totalIsExact() bool {
	r := &a.report
	return r.Total != nil && *r.Total == len(a.known) && *r.Total > 0 && slices.ContainsFunc(r.walks(), func(w *Walk) bool { return w.End == Complete })
}

// comesWhole reports whether the API gave all its rows at once, without being asked to.
func (a *auditor) comesWhole() bool {
	w := a.report.Walk
	return w.Pages == 1 && w.End == Complete && !w.linked && w.Missing+w.Duplicates == 0 && (w.oversize > 0 || !a.sized())
}

// sortsByKey reports whether the API took the tiebreaker, whatever else went wrong.
func (a *auditor) sortsByKey() bool {
	tied := a.report.Tiebreaker
	return tied != nil && tied.Pages > 0 && tied.OutOfOrder == 0
}

// keyset returns the settings by which pagegate would seek past the API's own
// paging, or nil if the URL's order does not qualify.
func (a *auditor) keyset() (lines []string, types map[string]value.Type) {
	if a.dialect.Spell == nil || !a.sortsByKey() {
		return nil, nil
	}
	types = map[string]value.Type{}
	for _, name := range slices.Concat(a.route.Key, a.sortColumns()) {
		if types[name] = cmp.Or(a.route.Types[name], a.column(name).seen); types[name] == "" {
			return nil, nil
		}
	}
	maps.Copy(types, a.route.Types)
	lines = []string{
		"# The API's own paging fails even with the key in the order, so pagegate asks by $filter.",
		"# Types and nulls are as the rows showed them; check them against the schema.",
		"paging: keyset",
	}
	notNull := slices.DeleteFunc(a.sortColumns(), func(name string) bool { return a.column(name).hasNull })
	if len(notNull) > 0 {
		lines = append(lines, "not-null: "+yamltext.List(notNull))
	}
	switch {
	case len(notNull) == len(a.sortColumns()):
		return lines, types
	case a.report.Nulls == "":
		return nil, nil
	}
	return append(lines, "nulls: "+string(a.report.Nulls)), types
}

func mapping[V ~string](m map[string]V) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(m)) {
		pairs = append(pairs, yamltext.Name(name)+": "+yamltext.Value(string(m[name])))
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}
