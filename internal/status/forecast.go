package status

import (
	"cmp"
	"slices"

	"pagegate/internal/request/policy"
)

// mostBreaks bounds each list of the forecast. The rest are on their routes' cards.
const mostBreaks = 25

// forecast answers "what will break if I enforce?".
type forecast struct {
	Routes, Idle int64 // the routes that observe, and those of them of which nothing is known
	Seen         bool  // there has been traffic to judge by
	Errors, Cuts breaks
}

// breaks lists the most frequent first.
type breaks struct {
	Notes []note
	More  int64
}

func newForecast(s *policy.Settings, routes []*route) *forecast {
	var f forecast
	var errors, cuts []note
	for _, r := range routes {
		// A route that a reload has put under enforce keeps its observed events, which foretell nothing.
		if !r.Observe {
			continue
		}
		f.Seen = f.Seen || r.Active()
		if r.rule != nil {
			if f.Routes++; !r.Active() {
				f.Idle++
			}
		}
		for _, n := range r.Notes {
			switch {
			case n.Observed && n.Effect == fails:
				errors = append(errors, n)
			case n.Observed && n.Effect == shortens:
				cuts = append(cuts, n)
			}
		}
	}
	if f.Routes == 0 && !s.Observe {
		return nil
	}
	f.Errors, f.Cuts = newBreaks(errors), newBreaks(cuts)
	return &f
}

func newBreaks(notes []note) breaks {
	slices.SortStableFunc(notes, func(a, b note) int { return cmp.Compare(b.Count, a.Count) })
	shown := min(len(notes), mostBreaks)
	return breaks{notes[:shown], int64(len(notes) - shown)}
}
