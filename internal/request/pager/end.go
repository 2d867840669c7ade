package pager

import (
	"cmp"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/link"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// rowsMayRemain decides on a link when seen rows have been delivered. A total
// below that is wrong, and is ignored.
func rowsMayRemain(d *dialect.Dialect, a Answer, limit, seen int64) bool {
	total, known := dialect.ParseTotal(a.Total)
	switch {
	case a.Count == 0: // some upstreams link from one offset to the next for ever
		return a.Next != "" && (!known || total > seen || d.Parse(link.Split(a.Next).Query).Has(d.TokenIn))
	case a.Next != "":
		return true
	case known && total >= seen:
		return total > seen
	}
	return a.Count >= limit
}

// detour gets a walk that pagegate pages past an empty page, which only the
// upstream's link can do. It keeps the link's token in the cursor, or else its offset if that will do.
func detour(p *Plan, a Answer, next cursor.Cursor, byOffset bool, page *Page) cursor.Cursor {
	d, at := p.Dialect, next.Offset
	q := d.Parse(link.Split(a.Next).Query)
	if q.Value(d.TokenIn) != "" {
		next.Token = q.Where(func(p dialect.Param) bool { return p.Role == d.TokenIn || p.Role == dialect.Skip }).String()
	} else if offset, _ := ask.Position(q, p.Size); byOffset {
		next.Offset = max(at, offset)
	}
	id := cursor.Mix(pageID("", d.Parse(next.Token)), uint64(next.Offset))
	stands, circles := next.Token == "" && next.Offset == at, p.From.Token != "" && next.Trail.Has(id)
	if stands || circles {
		page.Violate(policy.Loop, "the page is empty and the upstream's next link does not advance; check the upstream")
	}
	next.Trail.Visit(cmp.Or(id, 1), next.Pages)
	return next
}

// followDetour asks from the position that detour kept. It takes nothing else from the cursor's text.
func followDetour(p *Plan, r dialect.Request) (dialect.Request, *ask.Refusal) {
	if p.From.Token == "" {
		return r, nil
	}
	d := p.Dialect
	q := d.Parse(p.From.Token)
	offset, refusal := ask.Position(q, p.Size)
	if refusal != nil || q.Value(d.TokenIn) == "" || !d.Takes(d.TokenIn) {
		return r, badCursor("it was altered")
	}
	if r = r.Without(dialect.Skip); offset > 0 && d.Takes(dialect.Skip) {
		r = r.At(offset)
	}
	r.Query = r.Query.WithText(d.TokenIn, q.Value(d.TokenIn))
	return r, ask.AllowOffset(offset, p.Route)
}
