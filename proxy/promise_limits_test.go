package proxy

import (
	"cmp"
	"slices"
	"strings"

	"pagegate/internal/testonly/standin"
)

// undetectable says why no stateless proxy could tell a loss in this case from a
// whole walk, or is empty. These are the only cases that the properties leave
// out, and docs/paging.md lists them.
func (c promiseCase) undetectable() string {
	if gathering := c; c.Pager == promiseMemory && c.Quirks.Cap > 0 {
		gathering.Pager, gathering.Order, gathering.Size, gathering.Max = promiseOffset, "", 1000, 1000
		if why := gathering.undetectable(); why != "" {
			return why
		}
	}
	var (
		q          = c.Quirks
		writes     = len(c.Writes) > 0
		seamless   = c.Pager == promisePages || c.Pager == promiseLinks
		seamed     = c.Pager == promiseOffset || c.Pager == promiseKeyset
		misreads   = c.Pager == promiseKeyset && q.Misreads != ""
		reshuffles = q.Shuffles && q.Ignores != ""
		// The most rows in one answer.
		room = min(c.Max, cmp.Or(q.Cap, c.Max), cmp.Or(q.Limit, c.Max))
		// A total tells of a loss unless it is too low, or writes could explain it.
		trueTotal = slices.Contains([]standin.Total{standin.ExactTotal, standin.StaleTotal, standin.HighTotal}, q.Total) && !writes
		linksEnd  = q.Links == standin.StoppingLinks || q.Links == standin.NoLinks && q.Cap > 0
		// Keyset goes on by offsets where it has no filter to trust.
		byOffsets = seamless || c.Pager == promiseOffset || misreads || c.Pager == promiseKeyset && strings.Contains(c.Order, "rank")
		ordinal   = c.Key == "int" && (q.Ignores == standin.IgnoredTiebreaker || !strings.HasPrefix(c.Order, "name"))
		shortSeam = seamed && min(c.Size, room-c.Size) < 4
	)
	if q.Limit > 0 && !q.NamesLimit { // pagegate goes back to the client's size, or to a round one
		fallback := map[bool]int{false: 2, true: 5}[q.Limit >= 5]
		if c.Size <= q.Limit {
			fallback = max(fallback, c.Size)
		}
		room = min(room, fallback)
	}
	hiddenRun := min(len(q.Hidden), 1)
	if n := len(q.Hidden); n > 0 && q.Hidden[n-1]-q.Hidden[0] == n-1 {
		hiddenRun = n
	}
	firstHidden := hiddenRun >= min(c.Size, room) && q.Hidden[0] == 0
	// Earlier hidden rows shift a window, so in a tiny one they need not stand in a run.
	fillsTinyWindow := room <= 4 && len(q.Hidden) >= max(room-1, 1) && (q.Links != standin.SoundLinks || room < q.Cap)
	switch {
	case seamless && (writes || reshuffles):
		return "Page numbers and the upstream's own offset links allow no seam, so rows that move are not seen."
	case seamed && room == 1 && (writes || misreads):
		return "An answer of one row has no room for a seam."
	case reshuffles && (!ordinal && shortSeam || seamed && min(room, c.Rows) <= 3):
		return "Rows that reshuffle meet a short seam by chance, unless there are enough to show that they are out of order."
	case c.upstreamPages() && q.Links == standin.EndlessLinks:
		return "An empty page with a new link is legal, so the upstream's own links may go on for ever."
	case trueTotal:
		return ""
	case linksEnd && (c.upstreamPages() || c.Pager == promiseMemory && q.Cap > 0):
		return "An answer without a link is the upstream's own word that the collection ends."
	case c.Shape == standin.HeaderCursors && q.Links == standin.RepeatingLinks && len(q.Hidden) >= min(c.Size, room):
		return "An empty page that hands the same cursor back is how some APIs end."
	case byOffsets && q.IgnoresOffset && (hiddenRun > 0 || q.Cap > 0 && q.Links != standin.SoundLinks):
		return "With an ignored offset and a short first answer, every answer is that of a collection which ends there."
	case seamed && (firstHidden || fillsTinyWindow || hiddenRun >= max(min(4, room-1), 1)),
		q.Position == standin.NullBlindTokens && (firstHidden || hiddenRun >= min(4, room)),
		c.Pager == promisePages && hiddenRun >= min(c.Size, room) && q.Links != standin.SoundLinks:
		return "A window in which every new row is hidden looks like the end."
	case q.Ignores != "" && (c.Pager == promiseKeyset || c.Pager == promiseOffset && writes && room <= 3):
		return "Unsorted rows can be in order by chance. A filter, or a seam that is placed by value, then passes over others."
	}
	return ""
}

// totalMayBeLow reports whether the upstream can send a short answer that reaches its total before the end.
func (c promiseCase) totalMayBeLow() bool {
	q := c.Quirks
	low := q.Total == standin.CappedTotal || q.Total == standin.LowTotal || q.Total == standin.StaleTotal && len(c.Writes) > 0
	return low && (q.Cap > 0 || len(q.Hidden) > 0)
}
