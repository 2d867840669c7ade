package pager

import (
	"fmt"
	"slices"
	"strings"

	"pagegate/internal/request/ask"
	"pagegate/internal/request/dialect"
	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
)

// keyset asks by a filter for the rows from the last one that it sent. That row
// is its seam, and also tests the filter. Where the filter fails, the walk goes
// on by offsets or by the upstream's own cursor.
type keyset struct {
	walk
	seam    bool    // the last fetch asked for the last row too
	stuck   string  // why no filter can be written from the last row
	offsets *offset // what has taken over, if anything

	held     Answer // one that lacked the last row, while that is asked for by its key
	heldSize int64
	fewer    int64 // by how many rows the total has shrunk
}

// What keyset's next fetch is for, besides the next rows. Cursors store these numbers.
const (
	askingByKey = 1 + iota
	askingForLast
	askingForNulls
	sortingForNulls
	startingRun
	lookingBack
	placingNulls
)

func unfitForKeyset(route *policy.Route) string {
	if route.Dialect.Spell == nil {
		return "the " + route.Dialect.Name + " dialect has no $filter, which keyset needs; use paging: offset, upstream or memory"
	}
	if why := unfitWithoutKey(route); why != "" {
		return why
	}
	if i := slices.IndexFunc(route.Key, func(column string) bool { return route.Types[column] == "" }); i >= 0 {
		return fmt.Sprintf("paging: keyset needs the type of each key column; add it, such as types: {%s: int}", route.Key[i])
	}
	return ""
}

// insteadOfKeyset gives a request away unless a filter is known to continue its order exactly.
func insteadOfKeyset(a *ask.Ask) policy.Paging {
	route, terms := a.Route, a.Order.Completed().Terms
	unseekable := func(t query.Term) bool {
		untyped := route.Types[t.Column] == "" || route.Nullable(t.Column) && route.Nulls == ""
		nested := strings.Contains(t.Column, "/") && !slices.Contains(route.Key, t.Column) // rows may not show it
		return untyped || nested || a.Dialect.Hides(t) || !query.IsPath(t.Column)
	}
	if slices.ContainsFunc(terms, unseekable) || a.Query.Has(dialect.Apply) || !canWiden(a, terms) || a.Order.None {
		return Default(a.Dialect)
	}
	return ""
}

func keysetProves(*Plan) string {
	return "each later page starts at the last row of the one before, which tests the filter; the end is held to the collection's last row"
}

func openKeyset(p *Plan) (Pager, *ask.Refusal) {
	p.sortUpstream()
	if refusal := p.resumeOwn(); refusal != nil {
		return nil, refusal
	}
	// The client's filter goes in parentheses, and must not get out of them.
	if err := query.Balanced(p.Query.Value(dialect.Filter)); err != nil {
		return nil, ask.Refuse("invalid-filter", "$filter is not valid: %v.", err)
	}
	p.widenSelect()
	p.base.Query = p.base.Query.Respelled(dialect.Skip)
	if hasRuns(p) { // the walk finds out where they stand, whatever the route says
		p.Order.Terms = slices.Clone(p.Order.Terms)
		p.Order.Terms[0].OwnNulls = true
	}
	k := new(keyset)
	k.begin(p)
	if p.From.Flags.Has(cursor.ByOffset) && p.Dialect.Takes(dialect.Skip) {
		k.offsets = &offset{counter: counter{walk: k.walk}}
		return k, allowPosition(p)
	}
	if _, err := k.seek(true); err != nil || p.From.Step != 0 && len(p.From.Last) == 0 {
		return nil, badCursor("it was altered, or the route's types have changed")
	}
	_, refusal := detoured(p, p.base, p.From.Token)
	return k, refusal
}

func nullsFollow(route *policy.Route, t query.Term) bool {
	return (route.Nulls == policy.NullsLast) != t.Desc
}

// bounds returns the last row's sort values, with what the walk knows of their columns.
func (k *keyset) bounds() []dialect.Bound {
	route, bounds := k.plan.Route, make([]dialect.Bound, len(k.at.Last))
	for i, t := range k.plan.Order.Terms {
		bounds[i] = dialect.Bound{
			Term: t, Value: k.at.Last[i], Type: route.Types[t.Column],
			Nullable: route.Nullable(t.Column), NullsFollow: nullsFollow(route, t),
		}
	}
	if k.at.Flags.Has(cursor.SawNull | cursor.SawValue) { // the other run is behind it
		bounds[0].NullsFollow = bounds[0].Value.IsNull()
	}
	return bounds
}

// seek returns the condition for the rows that follow the last, and if inclusive for that one too.
func (k *keyset) seek(inclusive bool) (dialect.Condition, error) {
	switch have, want := len(k.at.Last), len(k.plan.Order.Terms); have {
	case 0:
		return "", nil
	case want:
		return k.plan.Dialect.After(k.bounds(), inclusive)
	default:
		return "", fmt.Errorf("%d sort values for %d terms", have, want)
	}
}

// before returns the condition for the rows that seek leaves out.
func (k *keyset) before() dialect.Condition {
	bounds := k.bounds()
	for i, b := range bounds {
		bounds[i].Desc, bounds[i].NullsFollow = !b.Desc, !b.NullsFollow
	}
	before, _ := k.plan.Dialect.After(bounds, false) // whose literals are those of seek
	return before
}

// key returns the bounds that are the last row's key.
func (k *keyset) key() []dialect.Bound {
	return slices.DeleteFunc(k.bounds(), func(b dialect.Bound) bool { return !slices.Contains(k.plan.Order.Key, b.Column) })
}

func (k *keyset) Fetch(most int64) Fetch {
	p, at := k.plan, &k.at
	if k.offsets != nil {
		return k.offsets.Fetch(most)
	}
	r := p.base
	if len(at.Last) > 0 {
		r = r.Without(dialect.Skip, dialect.Count) // it would count only the rest; the cursor has the first page's
	}
	k.seam, k.asked, k.most = false, min(k.wish(), most), most
	switch at.Step {
	case askingByKey:
		return probe(r.Without(dialect.Expand).Filtered(p.Dialect.Equal(k.key())), most)
	case lookingBack:
		return probe(r.Without(dialect.Expand).Reversed(p.Order.Terms).Filtered(k.before()), most)
	case askingForLast:
		return probe(lastRows(p, p.base), most)
	case askingForNulls, sortingForNulls, placingNulls:
		return probe(k.nullsRequest(r), most)
	case startingRun:
		flags, _ := otherRun(at.Flags)
		return limited(inRun(p, r, flags), k.asked)
	}
	if len(at.Last) > 0 {
		r = k.after(r, most)
	}
	f := limited(r, k.asked)
	if f.Request, _ = detoured(p, f.Request, at.Token); !p.Route.Verify {
		f.Follows = at
	}
	return f
}

// after returns the request for the rows after the last, and for that one too where there is room.
func (k *keyset) after(r dialect.Request, most int64) dialect.Request {
	p, at := k.plan, &k.at
	if misreads := p.Dialect.Misreads; misreads != nil && slices.ContainsFunc(k.bounds(), func(b dialect.Bound) bool { return misreads(b.Value, b.Type) }) {
		at.Flags |= cursor.ByToken
	}
	if at.Flags.Has(cursor.ByToken) && p.Dialect.OpenToken {
		return r.Following(p.Order.Terms, at.Last)
	}
	mayBeCappedAtOne := k.room(most) == 1 || at.Short == 1 && at.Longest == 1
	k.seam = p.Route.Verify && len(at.Seam) > 0 && !mayBeCappedAtOne && !at.Flags.Has(cursor.SeamGone) && at.Token == ""
	if k.seam {
		k.asked++
	}
	if at.Short > 0 {
		k.asked = max(k.asked, leastWindow)
	}
	k.asked = min(k.asked, most)
	after, _ := k.seek(k.seam) // whose error was met when the row was taken
	if after == "" {           // no row can follow, as the row itself will show
		after, _ = k.seek(true)
		k.seam = true
	}
	return r.Filtered(after)
}

// canCount reports whether the walk could go on by offsets.
func (k *keyset) canCount() bool {
	return k.plan.Dialect.Takes(dialect.Skip) && k.at.Seen <= k.plan.Route.MaxOffset
}

func (k *keyset) hasAnotherWay() bool {
	return k.canCount() || k.plan.Dialect.OpenToken && !k.at.Flags.Has(cursor.ByToken)
}

// giveUp leaves the filter for the rest of the walk.
func (k *keyset) giveUp(why string, page *Page) Step {
	at := &k.at
	if !k.hasAnotherWay() {
		k.note(Broken, page)
		page.Violate(policy.Gap, "%s, and the walk cannot go on by offsets; check the route's types and nulls, or use paging: upstream", why)
		return k.end()
	}
	page.Skip("keyset-fallback")
	at.Step, at.Short, at.Idle, at.Token, at.Trail = 0, 0, 0, "", cursor.Trail{}
	if !k.plan.Dialect.Takes(dialect.Skip) {
		at.Flags |= cursor.ByToken
		return More
	}
	if _, nullable := k.laterNullable(); nullable && at.Flags.Has(cursor.Sought) {
		at.Flags |= cursor.Lossy // if its last row turns out to stand further on than its count
	}
	at.Flags, at.Offset, k.stuck = at.Flags&^cursor.Heeded|cursor.ByOffset, at.Seen, ""
	k.offsets = &offset{counter: counter{walk: k.walk}}
	return More
}

func (k *keyset) Finish(most int64, page *Page) {
	if k.offsets != nil {
		k.finishByOffsets(most, page)
		return
	}
	if _, known := dialect.ParseTotal(k.at.Count); known && k.plan.From.Pages > 0 {
		page.Total = k.at.Count
	}
	if k.link(most, page); page.Next != "" && k.stuck != "" {
		page.Stop(policy.MissingKey, "%s", k.stuck)
	}
}
