// Package yamltext writes text into a rules file so that it stays text.
package yamltext

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Value writes a value that the loader reads back as s, with nothing in it taken for a variable.
func Value(s string) string { return Name(strings.ReplaceAll(s, "${", "$${")) }

// List writes values on one line.
func List(items []string) string {
	values := make([]string, len(items))
	for i, item := range items {
		values[i] = Value(item)
	}
	return "[" + strings.Join(values, ", ") + "]"
}

var (
	plain = regexp.MustCompile(`^(https?://[\w.-]+(:\d+)?|([A-Za-z]|[_/]+[A-Za-z])[\w/.-]*)$`)
	words = []string{"true", "false", "null", "yes", "no", "on", "off", "y", "n"}
)

// Name writes the key of a map. Each of Go's escapes means the same in YAML.
func Name(s string) string {
	if plain.MatchString(s) && !slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(w, s) }) {
		return s
	}
	return strconv.Quote(s)
}
