package query

import (
	"errors"
	"fmt"
	"strings"
)

// SortStyle is the way a REST API spells an order.
type SortStyle string

// The styles, each shown sorting by a descending and then by b.
const (
	Suffix   SortStyle = "suffix"   // sort=a desc,b
	Prefix   SortStyle = "prefix"   // sort=-a,b
	Dotted   SortStyle = "dotted"   // sort=a.desc,b
	Repeated SortStyle = "repeated" // sort=a,desc&sort=b
	Paired   SortStyle = "paired"   // sort=a,b&direction=desc,asc
)

// Parse reads the decoded values of the sort parameter, and under Paired that
// of the direction parameter.
func (s SortStyle) Parse(sorts []string, directions string) ([]Term, error) {
	var terms []Term
	for _, sort := range sorts {
		if strings.TrimSpace(sort) == "" {
			continue
		}
		group := len(terms)
		for item := range strings.SplitSeq(sort, ",") {
			item = strings.TrimSpace(item)
			if s == Repeated && len(terms) > group && applyModifier(terms[group:], item) {
				continue
			}
			t, err := s.term(item)
			if err != nil {
				return nil, err
			}
			terms = append(terms, t)
		}
	}
	return terms, pair(terms, directions)
}

// applyModifier reads Spring's "a,b,desc", where the direction covers all the names before it.
func applyModifier(terms []Term, word string) bool {
	desc, isDirection := direction(word)
	ignoreCase := strings.EqualFold(word, "ignorecase")
	for i := range terms {
		terms[i].Desc = terms[i].Desc || desc
		terms[i].Computed = terms[i].Computed || ignoreCase
	}
	return isDirection || ignoreCase
}

func (s SortStyle) term(item string) (Term, error) {
	t := Term{Column: item}
	switch s {
	case Suffix:
		if name, word, found := strings.Cut(item, " "); found {
			desc, ok := direction(strings.TrimSpace(word))
			if !ok {
				return t, fmt.Errorf("%q is not asc or desc", word)
			}
			t = Term{Column: name, Desc: desc}
		}
	case Prefix:
		t.Column, t.Desc = strings.CutPrefix(strings.TrimPrefix(item, "+"), "-")
	case Dotted:
		t.Column = strings.TrimSuffix(strings.TrimSuffix(item, ".nullsfirst"), ".nullslast")
		t.OwnNulls = t.Column != item
		if dot := strings.LastIndexByte(t.Column, '.'); dot >= 0 {
			if desc, ok := direction(t.Column[dot+1:]); ok {
				t.Column, t.Desc = t.Column[:dot], desc
			}
		}
	}
	if t.Column == "" {
		return t, errEmptyTerm
	}
	return t, nil
}

func pair(terms []Term, directions string) error {
	if strings.TrimSpace(directions) == "" {
		return nil
	}
	for i, word := range strings.Split(directions, ",") {
		desc, ok := direction(strings.TrimSpace(word))
		switch {
		case !ok:
			return fmt.Errorf("%q is not asc or desc", word)
		case i >= len(terms):
			return errors.New("there are more directions than columns")
		}
		terms[i].Desc = desc
	}
	return nil
}

// Format writes terms as decoded values of the sort parameter: one value, or
// under Repeated one for each term.
func (s SortStyle) Format(terms []Term) []string {
	spell := func(t Term) string {
		switch {
		case !t.Desc || s == Paired:
			return t.Column
		case s == Prefix:
			return "-" + t.Column
		case s == Dotted:
			return t.Column + ".desc"
		case s == Repeated:
			return t.Column + ",desc"
		}
		return t.Column + " desc"
	}
	if s != Repeated {
		return []string{join(terms, spell)}
	}
	values := make([]string, len(terms))
	for i, t := range terms {
		values[i] = spell(t)
	}
	return values
}

// Directions writes the value of Paired's direction parameter.
func Directions(terms []Term) string {
	return join(terms, func(t Term) string { return either(t.Desc, "desc", "asc") })
}
