package proxy

import (
	"cmp"
	"slices"
	"strings"

	"pagegate/internal/testonly/standin"
)

// undetectable says why no stateless proxy could tell a loss in this case from a
// whole walk, or is empty. These are the only cases that the properties leave out.
func (c promiseCase) undetectable() string {
	var (
		q          = c.Quirks
		writes     = len(c.Writes) > 0
		seamless   = c.Pager == promisePages || c.Pager == promiseLinks
		seamed     = c.Pager == promiseOffset || c.Pager == promiseKeyset
		byRank     = strings.HasPrefix(c.Order, "rank")
		misreads   = c.Pager == promiseKeyset && q.Misreads != ""
		reshuffles = q.Shuffles && q.Ignores != ""
		// The most rows in one answer, and the fewest new ones.
		room   = min(c.Max, cmp.Or(q.Cap, c.Max), cmp.Or(q.Limit, c.Max))
		window = min(c.Size, room-1)
		// A total tells of a loss unless it is too low, or writes could explain it.
		trueTotal = slices.Contains([]standin.Total{standin.ExactTotal, standin.StaleTotal, standin.HighTotal}, q.Total) && !writes
		linksEnd  = q.Links == standin.StoppingLinks || q.Links == standin.NoLinks && q.Cap > 0
		// OData links only where it cuts an answer itself.
		linksTell = q.Links == standin.SoundLinks && !seamed
		// Keyset goes on by offsets where it has no filter to trust.
		byOffsets = seamless || c.Pager == promiseOffset || misreads || c.Pager == promiseKeyset && strings.Contains(c.Order, "rank")
		ordinal   = c.Key == "int" && (q.Ignores == standin.IgnoredTiebreaker || !strings.HasPrefix(c.Order, "name"))
		shortSeam = seamed && min(c.Size, room-c.Size) < 4
	)
	switch {
	case seamless && writes:
		return "Page numbers and the upstream's own offset links allow no seam, so a write shifts rows unseen."
	case seamed && room == 1 && (writes || misreads):
		return "An answer of one row has no room for a seam."
	case reshuffles && !ordinal && (seamless || shortSeam):
		return "Rows that reshuffle and cannot be compared look like new rows, and meet a short seam by chance."
	case c.upstreamPages() && q.Links == standin.EndlessLinks:
		return "An empty page with a new link is legal, so the upstream's own links may go on for ever."
	case trueTotal:
		return ""
	case linksEnd && (c.upstreamPages() || c.Pager == promiseMemory && q.Cap > 0):
		return "An answer without a link is the upstream's own word that the collection ends."
	case byOffsets && q.IgnoresOffset && q.Cap > 0 && q.Links != standin.SoundLinks:
		return "With a cap and an ignored offset, every answer is that of a collection which ends at the cap."
	case (seamed || c.Pager == promisePages) && len(q.Hidden) >= max(window, 1) && !linksTell:
		return "A window in which every new row is hidden looks like the end."
	case c.Pager == promiseKeyset && q.Ignores != "":
		return "Unsorted rows can be in order by chance, and the filter then shuts out those that belonged before them."
	case q.Position == standin.NullBlindTokens && byRank && q.BrokenEqNull:
		return "Rows that neither the upstream's token nor its `eq null` reaches leave no trace."
	}
	return ""
}
