package pager

import (
	"slices"

	"pagegate/internal/request/check"
	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// Seeking by value loses the rows on the other side of a null, and the walk ends
// as if it were whole. The rows whose first sort column is null are one run, and
// the rest are another. This file has what the pagers that seek need to find a
// run that they have not seen.

// canFilter reports whether a condition on the term can be put beside the client's own.
func canFilter(p *Plan, t query.Term) bool {
	plain := query.IsPath(t.Column) && !p.Dialect.Hides(t) && !p.Query.Has(dialect.Apply)
	return plain && p.Dialect.Spell != nil && query.Balanced(p.Query.Value(dialect.Filter)) == nil
}

// hasRuns reports whether the first sort column may be null.
func hasRuns(p *Plan) bool {
	return len(p.Order.Terms) > 0 && p.Route.Nullable(p.Order.Terms[0].Column) && !p.Dialect.Hides(p.Order.Terms[0])
}

func isNull(p *Plan, rows *check.Rows, i int) bool {
	v := rows.Cell(i, p.Order.Terms[0].Column)
	return v.Absent() || v.IsNull()
}

// runsOf returns the flags for the runs that some rows of an answer belong to.
func runsOf(p *Plan, rows *check.Rows, from, to int) (seen cursor.Flags) {
	if from >= to || !hasRuns(p) {
		return 0
	}
	for _, i := range [...]int{from, to - 1} {
		if isNull(p, rows, i) {
			seen |= cursor.SawNull
		} else {
			seen |= cursor.SawValue
		}
	}
	return seen
}

// otherRun reports whether a walk has seen only one run, and returns the flags of one that keeps to the other.
func otherRun(seen cursor.Flags) (_ cursor.Flags, unseen bool) {
	if seen.Has(cursor.OneRun) || seen.Has(cursor.SawNull) == seen.Has(cursor.SawValue) {
		return seen, false
	}
	if seen.Has(cursor.SawValue) {
		seen |= cursor.NullRun
	}
	// A walk that began at an offset may have passed it, unless the collection ends in it.
	return seen | cursor.OneRun, seen.Has(cursor.FromHead) || seen.Has(cursor.RunRemains)
}

// inRun returns the request for the rows of the run that the flags keep to.
func inRun(p *Plan, r dialect.Request, flags cursor.Flags) dialect.Request {
	return r.Filtered(dialect.Null(p.Order.Terms[0].Column, flags.Has(cursor.NullRun)))
}

// hasRun reports whether a filter for a run has worked, and has found it.
func hasRun(p *Plan, a Answer, flags cursor.Flags) bool {
	return a.Failure == 0 && a.Len() > 0 && runsOf(p, a.Rows, 0, a.Len()) == runFlag(flags)
}

func runFlag(flags cursor.Flags) cursor.Flags {
	if flags.Has(cursor.NullRun) {
		return cursor.SawNull
	}
	return cursor.SawValue
}

// lastRows returns the request for the collection's last row. It has no filter of
// pagegate's, so it holds whatever the upstream makes of literals and nulls.
func lastRows(p *Plan, r dialect.Request) dialect.Request {
	return r.FromStart().Without(dialect.Expand).Reversed(p.Order.Terms)
}

// readLastRow reports whether the answer to that has the last row that was
// delivered. If not, it returns the flags for what it shows to remain.
func readLastRow(p *Plan, a Answer, c *cursor.Cursor) (remains cursor.Flags, reached bool) {
	if a.Failure != 0 || a.Len() == 0 {
		return 0, false
	}
	found := findSeam(a, c)
	if len(found) > 0 && found[len(found)-1] == 0 {
		return 0, true
	}
	side, _ := a.Side(0, c.Last)
	switch run := runsOf(p, a.Rows, 0, 1); {
	case !c.Flags.Has(run):
		return cursor.RowsRemain | cursor.RunRemains, false
	case side == check.After:
		return cursor.RowsRemain, false
	// If the last rows were deleted, one that came before them is the last now.
	case side == check.Before, slices.Contains(found, 0), c.Flags.Has(cursor.SeamGone | cursor.Heeded):
		return 0, false
	}
	return cursor.RowsRemain, false
}

// laterNulls returns the request for a null in a later sort column, which Data API
// builder's cursor seeks past in mid-walk. It reports false if there can be none.
func laterNulls(p *Plan, r dialect.Request) (dialect.Request, bool) {
	var columns []string
	for _, t := range p.Order.Terms[min(1, len(p.Order.Terms)):] {
		if p.Dialect.OpenToken && p.Route.Nullable(t.Column) && canFilter(p, t) {
			columns = append(columns, t.Column)
		}
	}
	if columns == nil {
		return r, false
	}
	return r.FromStart().Filtered(dialect.AnyNull(columns)), true
}

// readLaterNulls returns the flag of a walk that may have lost rows, if the answer to that has one.
func readLaterNulls(a Answer, page *Page) cursor.Flags {
	if a.Failure != 0 {
		page.Skip("null-run")
	} else if a.Len() > 0 {
		return cursor.Lossy
	}
	return 0
}

const lossy = "the upstream's cursor or filter passes over rows with a null in a sort column, or with a number that it rounds; " +
	"sort by other columns, or use paging: offset or memory"
