package pager

import "pagegate/internal/request/dialect"

// largestDefault is the most rows that a known API sends unasked, which is ServiceNow.
const largestDefault = 10000

// mayBePage reports whether an answer with no link, flag or total may have been cut all the same. OData must link on.
func mayBePage(p *Plan, a Answer) bool {
	_, counted := dialect.ParseTotal(a.Total)
	if a.Whole || a.Ends || counted || p.Dialect.OwnPages || !p.Route.Verify {
		return false
	}
	return p.Dialect.IsREST() && p.Dialect.Counts() && a.Sent > 0 && a.Sent <= largestDefault
}

// beyond asks for what follows the rows of such an answer.
type beyond struct {
	answer Answer
	selection
}

// overlap is how many of the answer's rows it asks for again, since some APIs fail at an offset past the end.
func (b *beyond) overlap(p *Plan) int64 {
	if p.Dialect.Takes(dialect.Skip) && b.answer.Sent > 1 {
		return 1
	}
	return 0
}

func (b *beyond) fetch(p *Plan) Fetch {
	request := p.base.OnPage(1)
	if p.Dialect.Takes(dialect.Skip) {
		request = p.base.At(b.answer.Sent - b.overlap(p))
	}
	return Fetch{Request: request.Limited(b.answer.Sent), Probe: true, Sieve: &b.selection}
}

// takeBeyond gathers if there is more. An upstream that ignores the position sends the same rows again, in whatever order.
func (m *memory) takeBeyond(a Answer, page *Page) Step {
	b := m.beyond
	noSuchPage := isPastTheEnd(a.Failure) || mayRefusePosition(a.Failure)
	switch m.beyond = nil; {
	case noSuchPage:
	case a.Failure != 0:
		return Failed
	case a.Sent > b.overlap(m.plan) && b.keys != m.keys:
		page.SawMore = true
		return m.gather(page)
	}
	return m.deliver(b.answer, page)
}
