package standin

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

const (
	aspnetSortTerms   = 5
	aspnetComparisons = 20
	// enumPrefix and its column's name are the type of an enumeration.
	enumPrefix = "Shop."
)

var (
	aspnetOptionNames = []string{"$filter", "$orderby", "$select", "$top", "$skip", "$skiptoken", "$count"}
	// wordPattern finds names, and passes over quoted text as a whole.
	wordPattern = regexp.MustCompile(`'[^']*'|[\w.]+`)
)

func optionName(name string) string { return "$" + strings.TrimPrefix(strings.ToLower(name), "$") }

// respell returns the system options, with their names, columns and directions
// spelled as the other stand-ins demand.
func (a aspnet) respell(sent params) (ps params) {
	words := append([]string{"asc", "desc"}, a.table.columns...)
	spell := func(word string) string {
		if i := slices.IndexFunc(words, func(known string) bool { return strings.EqualFold(known, word) }); i >= 0 {
			return words[i]
		}
		return word
	}
	for _, p := range sent {
		if name := optionName(p.name); strings.HasPrefix(p.name, "$") || slices.Contains(aspnetOptionNames, name) {
			ps = append(ps, param{name: name, value: wordPattern.ReplaceAllStringFunc(p.value, spell)})
		}
	}
	return ps
}

func (a aspnet) validate(ps params) error {
	var sorted []string
	for item := range strings.SplitSeq(ps.get("$orderby"), ",") {
		column := wordPattern.FindString(item)
		if slices.Contains(sorted, column) {
			return fmt.Errorf("Duplicate property named '%s' is not supported in '$orderby'.", column)
		}
		sorted = append(sorted, column)
	}
	comparisons := slices.DeleteFunc(tokenPattern.FindAllString(ps.get("$filter"), -1), func(token string) bool { return operators[token] == nil })
	switch {
	case len(sorted) > aspnetSortTerms:
		return fmt.Errorf("The number of clauses in $orderby query option exceeded the maximum number allowed. The maximum number of $orderby clauses allowed is %d.", aspnetSortTerms)
	case len(comparisons) > aspnetComparisons:
		return errors.New("The node count limit of '100' has been exceeded. To increase the limit, set the 'MaxNodeCount' property on EnableQueryAttribute or ODataValidationSettings.")
	case ps.has("$skiptoken") && !a.SkipToken:
		return errors.New("Query option 'SkipToken' is not allowed. To allow it, set the 'AllowedQueryOptions' property on EnableQueryAttribute or QueryValidationSettings.")
	}
	return ps.allow(aspnetOptionNames...)
}

// limited reads the option Top or Skip.
func limited(ps params, option string, absent int, limit *int) (int, error) {
	n, err := ps.natural(optionName(option), absent)
	if limit != nil && ps.has(optionName(option)) && n > *limit {
		return 0, fmt.Errorf("The limit of '%d' for %s query has been exceeded. The value from the incoming request is '%d'.", *limit, option, n)
	}
	return n, err
}

func (a aspnet) selection(ps params) (selection, error) {
	asked, err := a.schema.parseSelection(ps, a.literal)
	bad, ok := errors.AsType[badLiteral](err)
	switch {
	case !ok:
		return asked, err
	case bad.kind == "zoneless" || bad.kind == "datetime" && !stringPattern.MatchString(bad.token):
		return asked, breakdown(a.failInTheDriver)
	}
	return asked, bad.incompatible()
}

func (a aspnet) literal(kind, token string) (any, bool) {
	if column, isEnum := strings.CutPrefix(kind, enumPrefix); isEnum {
		member, qualified := prefixed(kind, token)
		ordinal := slices.Index(a.Enums[column], member)
		return int64(ordinal), qualified && ordinal >= 0
	}
	switch kind {
	case "zoneless":
		return nil, false
	case "datetime":
		at, ok := parseTime(token, "Z07:00")
		_, offset := at.Zone()
		return at, ok && offset == 0
	}
	return literalODataLib(kind, token)
}

// failInTheDriver answers a query that the database never ran. Without a
// PageSize rows are streamed, so the 200 has gone out by then.
func (a aspnet) failInTheDriver(w http.ResponseWriter) {
	if a.PageSize > 0 {
		w.WriteHeader(http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	_, _ = io.WriteString(w, `{"value":[`)
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
