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
			switch strings.ToLower(strings.TrimPrefix(strings.TrimSpace(name), "$")) {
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
