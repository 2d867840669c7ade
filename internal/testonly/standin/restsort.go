package standin

import (
	"errors"
	"fmt"
	"strings"
)

// order reads the sort parameters by spelling them again as an $orderby.
func (a rest) order(ps params) ([]term, error) {
	sort, ok := ps.find(a.Sort)
	if !ok {
		return nil, nil
	}
	if a.SortStyle == "" || a.SortStyle == "suffix" {
		return a.table.parseOrder(sort.value)
	}
	items := strings.Split(sort.value, ",")
	switch a.SortStyle {
	case "prefix":
		for i, item := range items {
			if column, descending := strings.CutPrefix(item, "-"); descending {
				items[i] = column + " desc"
			}
		}
	case "dotted":
		for i, item := range items {
			items[i] = strings.Replace(item, ".", " ", 1)
		}
	case "repeated":
		items = nil
		for _, p := range ps {
			if p.name == a.Sort {
				items = append(items, strings.ReplaceAll(p.value, ",", " "))
			}
		}
	case "paired":
		directions := strings.FieldsFunc(ps.get(a.Direction), func(c rune) bool { return c == ',' })
		if len(directions) > len(items) {
			return nil, errors.New("There are more directions than sort columns.")
		}
		for i, direction := range directions {
			items[i] += " " + direction
		}
	default:
		panic(fmt.Sprintf("standin: no sort style %q", a.SortStyle))
	}
	if strings.Contains(sort.value, " ") {
		return nil, fmt.Errorf("'%s' is not in the %s sort style.", sort.value, a.SortStyle)
	}
	return a.table.parseOrder(strings.Join(items, ","))
}
