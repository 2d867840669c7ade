// Package audit walks an API as its clients do, and again as pagegate would, and
// reports how its paging fails. It only reads, and talks to one origin alone. It
// knows nothing of flags or terminals, and does not start a proxy.
package audit

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
)

// Options says what to audit, and within which bounds.
type Options struct {
	URL    *url.URL
	Header header.Fields // sent to the URL's origin and nowhere else
	Route  *policy.Route // its dialect, key and types count
	// Described holds the settings of a rest dialect as they were given, for the
	// suggested rule. Each is a string or a map of strings.
	Described map[string]any

	PageSize int64         // 0 for the URL's own, or else the route's default
	MaxPages int           // of each walk
	Timeout  time.Duration // of each request
	MaxWait  time.Duration // for each request, over all its Retry-After

	Progress func(status string) // may be nil
}

// auditor holds what one audit has learned so far.
type auditor struct {
	Options
	*collection
	client *client
	report Report

	known   map[string]bool // the key of every row that any answer has held
	columns map[string]*column
	nullIn  string // some column in which a null was seen
}

// Run audits an API. It returns an error if the first page cannot be read or the
// audit has to be given up; all else that goes wrong is a finding.
func Run(ctx context.Context, o Options) (*Report, error) { return run(ctx, o, sleep) }

func run(ctx context.Context, o Options, wait func(context.Context, time.Duration) error) (*Report, error) {
	if o.Progress == nil {
		o.Progress = func(string) {}
	}
	c, err := newCollection(o)
	if err != nil {
		return nil, err
	}
	a := &auditor{Options: o, collection: c, client: newClient(o, wait), known: map[string]bool{}, columns: map[string]*column{}}
	defer a.client.CloseIdleConnections()
	a.report = Report{URL: origin(c.base) + c.base.EscapedPath(), Dialect: c.dialect.Name, Notes: c.notes}

	written := a.walkAsWritten(ctx)
	if written.Pages == 0 {
		return nil, fmt.Errorf("GET %s: %w", a.report.URL, written.err)
	}
	a.report.Walk = written
	a.report.Tiebreaker = a.walkWithTiebreaker(ctx)
	a.probeSortTerms(ctx)
	a.probeTotal(ctx)
	a.report.ByKey = a.walkByKey(ctx)
	a.probeSizes(ctx)
	a.probeNulls(ctx)
	if err := a.client.fatal; err != nil {
		return nil, fmt.Errorf("the audit was given up: %w", err)
	}
	a.report.Requests = a.client.requests
	a.judge()
	a.report.Rule = a.rule()
	return &a.report, nil
}

// walkAsWritten does what a client does: it follows links, and counts where there are none.
func (a *auditor) walkAsWritten(ctx context.Context) *Walk {
	if a.sizeBy == dialect.Top && !a.sizeInURL {
		// A service shows its own paging only to a request that $top does not end first.
		if w := a.walk(ctx, dialect.Other, false); w.linked {
			return w
		}
	}
	return a.walk(ctx, a.sizeBy, a.canCount())
}

// walkWithTiebreaker does what pagegate does. It counts offsets where it can, and else follows the API's links.
func (a *auditor) walkWithTiebreaker(ctx context.Context) *Walk {
	const name = "with the tiebreaker"
	switch {
	case !a.dialect.Sorts():
		a.note("There is no walk with the tiebreaker: the API's sort parameter is not known; --params names it.")
		return nil
	case a.sizeBy != a.dialect.SizeBy:
		a.note("There is no walk with the tiebreaker: the URL has $first, so pagegate stands before this API already.")
		return nil
	case a.canCount() && a.sized():
		if w := a.walkThrough(ctx, name, policy.ByOffset, a.query); !a.report.linked || w.End == Complete || w.End == Truncated {
			return w
		}
	}
	return a.walkThrough(ctx, name, policy.ByUpstream, a.query)
}

// walkByKey finds the rows that an API's own cursor loses whatever the
// tiebreaker, as one does that compares a null sort value with < and >.
func (a *auditor) walkByKey(ctx context.Context) *Walk {
	tied, total := a.report.Tiebreaker, a.report.Total
	byLinks, confirmed := tied != nil && tied.linked && tied.End != Truncated, total != nil && *total == len(a.known)
	if !byLinks || confirmed || len(a.sortColumns()) == 0 {
		return nil
	}
	return a.walkThrough(ctx, "by the key alone", policy.ByUpstream, a.query.Without(dialect.OrderBy, dialect.Sort, dialect.Direction))
}

func (a *auditor) note(format string, args ...any) {
	a.report.Notes = append(a.report.Notes, fmt.Sprintf(format, args...))
}
