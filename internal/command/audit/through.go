package audit

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/pager"
	"pagegate/internal/request/paging"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/query"
)

// oneRoute is rules by which every path is the audited collection.
type oneRoute policy.Match

func (m oneRoute) Match(string) policy.Match { return policy.Match(m) }

// walkThrough walks as a client of pagegate would, by the proxy's own pagers and checks.
func (a *auditor) walkThrough(ctx context.Context, name string, by policy.Paging, q dialect.Query) *Walk {
	size, route := a.size, *a.route
	route.Lessons = new(policy.Lessons)
	route.Paging, route.MaxSize, route.Reported = by, max(route.MaxSize, size), policy.AllKinds // faults are to be counted, not blocked
	m := policy.Match{Target: policy.Collection, Route: &route, Upstream: &policy.Upstream{Replicas: make([]policy.Replica, 1)}}
	if a.sized() {
		q = q.WithNumber(dialect.First, size)
	}
	req := ask.Request{Path: a.base.EscapedPath(), Query: q.String(), Header: header.ParsePrefer(a.Header).WithPageSize(a.Header, 0)}

	w := newWalk(name, by, size)
	for w.End == "" {
		a.showProgress(w)
		links := &link.Mapper{Origin: origin(a.base), Path: req.Path, Upstream: m.Upstream, Rules: oneRoute(m)}
		d := paging.Decide(new(paging.Read), req, &m, links)
		if d.Refusal != nil {
			w.fail(wouldRefuse(d.Refusal))
			break
		}
		p, v, err := a.runRead(ctx, d.Read)
		switch {
		case err != nil:
			w.fail(err)
		case w.Pages > 0 && len(p.rows) == 0 && v.Next == "":
			w.heed(&v)
		case w.Pages == a.MaxPages:
			w.End = Truncated
		default:
			if len(p.rows) > 0 && !w.gains(p) { // a page that comes again shows nothing of the order
				w.last = nil
			}
			a.count(w, p, d.Read.Plan.Order)
			w.heed(&v)
			req.Path, req.Query = links.Resolve(v.Next), link.Split(v.Next).Query
		}
	}
	return w
}

// runRead sends a read's fetches, and returns the page as pagegate's client would get it.
func (a *auditor) runRead(ctx context.Context, read *paging.Read) (*answer, paging.Verdict, error) {
	var responses []*response
	var failure error
	for done := false; !done; {
		fetch, u := read.Fetch(), *a.base // a link may change the path, but never the origin
		u.Path, u.RawPath, u.RawQuery = query.UnescapePath(fetch.Path), fetch.Path, fetch.Query
		resp, err := a.client.get(ctx, &u, fetch.Header)
		if resp == nil {
			return nil, paging.Verdict{}, err
		}
		responses, failure = append(responses, resp), err
		done = read.Take(paging.ResponseOf(resp.status, resp.header, resp.body, a.dialect))
	}
	v := read.Finish()
	switch {
	case v.Refusal != nil:
		return nil, v, wouldRefuse(v.Refusal)
	case v.Blocked() != "":
		return nil, v, errors.New(strings.TrimSuffix(v.Blocked(), "."))
	case !v.IsPage && failure != nil:
		return nil, v, failure
	}
	resp := responses[v.Response]
	resp.body = v.Body
	p, err := a.parse(resp)
	return p, v, err
}

func wouldRefuse(r *ask.Refusal) error {
	return fmt.Errorf("pagegate would refuse this URL: %s", strings.TrimSuffix(r.Message, "."))
}

// heed takes in what the checks found in a page, and ends the walk after the last.
func (w *Walk) heed(v *paging.Verdict) {
	if w.linked = w.linked || w.paging == policy.ByUpstream && v.Next != ""; v.Next == "" {
		w.End = Complete
	}
	if v.Seam == pager.Mended {
		w.Mended++
	}
	for _, violation := range v.Violations {
		switch violation.Kind {
		case policy.Gap:
			w.fail(errors.New(violation.Notice()))
		case policy.Incomplete:
			w.Incomplete = true
		case policy.Loop:
			w.End, w.Error = Looped, violation.Detail
		case policy.Oversize:
			w.oversize = max(w.oversize, int(v.Rows))
		}
	}
}
