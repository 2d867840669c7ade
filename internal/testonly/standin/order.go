package standin

import (
	"fmt"
	"slices"
	"strings"
)

type term struct {
	column     string
	descending bool
}

// parseOrder reads an $orderby of plain columns. Like SQL Server, it refuses a
// column that is named twice.
func (t *Table) parseOrder(orderby string) ([]term, error) {
	if orderby == "" {
		return nil, nil
	}
	var order []term
	end := -1
	for item := range strings.SplitSeq(orderby, ",") {
		end += len(item) + 1
		words := strings.Fields(item)
		if len(words) == 1 {
			words = append(words, "asc")
		}
		if len(words) != 2 || (words[1] != "asc" && words[1] != "desc") {
			return nil, fmt.Errorf("Syntax error at position %d in '%s'.", end, orderby)
		}
		if t.types[words[0]] == "" || names(order, words[0]) {
			return nil, fmt.Errorf("Invalid orderby column requested: %s.", words[0])
		}
		order = append(order, term{words[0], words[1] == "desc"})
	}
	return order, nil
}

func names(order []term, column string) bool {
	return slices.ContainsFunc(order, func(t term) bool { return t.column == column })
}

// withKey appends the key columns that the order lacks.
func (t *Table) withKey(order []term) []term {
	for _, column := range t.key {
		if !names(order, column) {
			order = append(order, term{column: column})
		}
	}
	return order
}

func (t *Table) sort(rows []Row, order []term) {
	type ranked struct {
		row   Row
		ranks []any
	}
	all := make([]ranked, len(rows))
	for i, row := range rows {
		all[i] = ranked{row, make([]any, len(order))}
		for j, by := range order {
			all[i].ranks[j] = t.rank(row[by.column])
		}
	}
	slices.SortFunc(all, func(a, b ranked) int {
		for i, by := range order {
			if c := t.compareNullable(a.ranks[i], b.ranks[i]); c != 0 {
				return by.direct(c)
			}
		}
		return 0
	})
	for i := range all {
		rows[i] = all[i].row
	}
}

// direct turns an ascending comparison into one in the term's direction.
func (t term) direct(comparison int) int {
	if t.descending {
		return -comparison
	}
	return comparison
}

func (t *Table) compareNullable(a, b any) int {
	switch {
	case a != nil && b != nil:
		return compareRanks(a, b)
	case a == nil && b == nil:
		return 0
	case (a == nil) == t.NullsLast:
		return 1
	}
	return -1
}
