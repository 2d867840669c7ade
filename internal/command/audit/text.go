package audit

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
)

// String is the report for a reader. It ends with the rule.
func (r *Report) String() string {
	var b strings.Builder
	t := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintf(t, "%s (%s), %d requests\n\n", r.URL, r.Dialect, r.Requests)
	fmt.Fprintln(t, "Walk\tPages\tRows\tRepeated\tMissed\tOut of order\tEnd")
	for _, w := range r.walks() {
		missed := "unknown"
		if w.over() {
			missed = strconv.Itoa(w.Missing)
		}
		fmt.Fprintf(t, "%s\t%d\t%d\t%d\t%s\t%d\t%s\n", w.name, w.Pages, w.Rows, w.Duplicates, missed, w.OutOfOrder, w.End)
	}
	fmt.Fprintln(t)
	if r.Total != nil {
		fmt.Fprintf(t, "Total\t%d, says the API\n", *r.Total)
	}
	for _, s := range r.Sizes {
		fmt.Fprintf(t, "Size %s\t%s\n", s.Size, s.Answer)
	}
	fmt.Fprintf(t, "eq null\t%s\n", r.nullFinding())
	_ = t.Flush() // into memory

	for _, note := range r.Notes {
		fmt.Fprintf(&b, "\nNote: %s\n", note)
	}
	if len(r.Faults) == 0 {
		b.WriteString("\nNo faults were found. This rule adds limits and keeps watch:\n\n")
		return b.String() + r.Rule
	}
	b.WriteString("\nFaults\n")
	for _, f := range r.Faults {
		fmt.Fprintf(&b, "  %s: %s\n", f.Kind, f.Message)
	}
	b.WriteString("\nThe rule for this API, to save as rules.yaml for `pagegate serve`:\n\n")
	return b.String() + r.Rule
}

func (r *Report) nullFinding() string {
	column := printable(r.NullColumn)
	switch r.EqNull {
	case Works:
		return "works on " + column
	case Broken:
		return "does not find the nulls of " + column
	case Refused:
		return "is refused on " + column
	}
	return "untested: it takes a $filter and a row with a null"
}
