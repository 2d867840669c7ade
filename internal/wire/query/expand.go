package query

import (
	"fmt"
	"strings"
)

// Expansion is what a $expand asks for, over all its levels.
type Expansion struct {
	Names []string // the properties that hold expanded rows; "*" for any
	Tops  []string // the value of each inner $top
}

// ParseExpand reads a decoded $expand of at most maxDepth levels.
func ParseExpand(s string, maxDepth int) (Expansion, error) {
	var e Expansion
	err := e.add(s, 1, maxDepth)
	return e, err
}

func (e *Expansion) add(s string, depth, maxDepth int) error {
	if depth > maxDepth {
		return fmt.Errorf("it nests deeper than max-depth (%d)", maxDepth)
	}
	items, err := Split(s, ",")
	if err != nil {
		return err
	}
	for _, item := range items {
		path, arguments := call(item)
		e.Names = append(e.Names, strings.Split(path, "/")...)
		if len(e.Names)+len(e.Tops) > maxItems {
			return errLong
		}
		options, err := Split(arguments, ";")
		if err != nil {
			return err
		}
		for _, option := range options {
			name, value, _ := strings.Cut(option, "=")
			switch optionName(name) {
			case "top":
				e.Tops = append(e.Tops, value)
			case "expand":
				if err := e.add(value, depth+1, maxDepth); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// CompleteExpand appends to each $orderby inside a valid $expand the key columns
// that it lacks. keyOf is given the navigation properties that lead to the nested rows.
func CompleteExpand(s string, keyOf func(navigation []string) []string) (_ string, changed bool) {
	items, _ := Split(s, ",")
	for i, item := range items {
		path, arguments := call(item)
		inner := func(navigation []string) []string { return keyOf(append([]string{path}, navigation...)) }
		options, _ := Split(arguments, ";")
		for k, option := range options {
			if completed, ok := completeOption(option, inner); ok {
				options[k], changed = completed, true
				items[i] = path + "(" + strings.Join(options, ";") + ")"
			}
		}
	}
	return strings.Join(items, ","), changed
}

func completeOption(option string, keyOf func([]string) []string) (_ string, changed bool) {
	name, value, _ := strings.Cut(option, "=")
	switch optionName(name) {
	case "expand":
		value, changed = CompleteExpand(value, keyOf)
	case "orderby":
		terms, _ := Grammar{}.ParseOrder(value)
		if added := Lacking(terms, keyOf(nil), strings.EqualFold); len(terms) > 0 && len(added) > 0 {
			value, changed = value+","+strings.Join(added, ","), true
		}
	}
	return name + "=" + value, changed
}

func optionName(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.TrimSpace(name), "$"))
}
