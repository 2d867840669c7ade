package detect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pagegate/internal/command/convention"
	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/query"
)

// rowPlaces returns the arrays that may be the rows: the one named like the collection, those with usual names, and the others by length.
func (e *evidence) rowPlaces() []place {
	places := placesIn(e.first)
	length := func(p place) int64 { return p.Get("#").Int() }
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(length(b), length(a)) })
	arrays := ranked(places, convention.Rows, "", func(p place) bool { return p.IsArray() && (length(p) == 0 || p.Get("0").IsObject()) })
	rank := func(p place) int {
		switch {
		case length(p) == 0:
			return 2
		case strings.EqualFold(p.name, e.thing()):
			return 0
		}
		return 1
	}
	slices.SortStableFunc(arrays, func(a, b place) int { return cmp.Compare(rank(a), rank(b)) })
	return arrays
}

func isLink(p place) bool {
	isPath := strings.HasPrefix(p.Str, "/") && !strings.HasSuffix(p.Str, "=") // base64 may start with a slash too
	return isPath || dialect.IsLink(p.Str)
}

// nextLinks returns the places that lead on by a URL.
func nextLinks(a *Answer) []place { return ranked(placesIn(a), convention.Next, "next", isLink) }

// linkParams returns what the API's own next link says that the request did not.
func (s *study) linkParams() params {
	q := s.sized(step)
	a, err := s.ask(q)
	if err != nil {
		return nil
	}
	links := nextLinks(a)
	if len(links) == 0 {
		return nil
	}
	_, raw, _ := strings.Cut(links[0].Str, "?")
	return parse(raw).where(func(p query.Param) bool {
		return !slices.ContainsFunc(q, func(sent query.Param) bool { return sent.Name == p.Name && sent.Value() == p.Value() })
	})
}

// firstPage returns the query for the first n rows, with a position: some APIs give their links or their total only then.
func (s *study) firstPage(n int) params {
	q := s.sized(n)
	switch d := s.route.Dialect; {
	case d.Takes(dialect.PageNo):
		q = q.withNumber(int(d.FirstPage), d.Names[dialect.PageNo])
	case d.Takes(dialect.Skip):
		q = q.withNumber(int(d.FirstOffset), d.Names[dialect.Skip])
	}
	if !s.read(q).ok { // not every server of a dialect takes its position
		return s.sized(n)
	}
	return q
}

// findNext looks for a link, or else for a cursor and the parameter that takes it.
func (s *study) findNext() {
	page := s.read(s.firstPage(step))
	if !page.ok {
		return
	}
	if links := nextLinks(page.Answer); len(links) > 0 {
		s.conclude("next", links[0].path, "It has a link to the next page.")
	}
	if s.route.Dialect.Counts() {
		s.findBarePosition(page)
		return
	}
	for _, p := range s.linkParams() {
		if s.name(dialect.Token) == "" && s.continuesAt(p.Value())(p.Name) == acted {
			s.conclude("params.cursor", p.Name, "The next link has it, and it brought the rows that follow.")
		}
	}
	if !s.route.Dialect.AfterKey {
		s.findCursor(page)
	}
	// The API has one page so far, and marks that as the last.
	isEnd := func(p place) bool { return p.Type == gjson.Null && convention.Next.Fits(p.hint) }
	for _, end := range ranked(placesIn(page.Answer), convention.Next, "next", isEnd) {
		s.conclude("next", end.path, "Its name says so. It was null, so this is untested.")
	}
}

// findBarePosition looks for the number of the next page, or its offset. pagegate must know of it, to keep it true.
func (s *study) findBarePosition(page reading) {
	d := s.route.Dialect
	next := d.FirstOffset + int64(len(page.Rows))
	if d.Takes(dialect.PageNo) {
		next = d.FirstPage + 1
	}
	for _, p := range ranked(placesIn(page.Answer), convention.Next, "next", func(p place) bool { return p.Type == gjson.Number && p.Int() == next }) {
		s.conclude("next", p.path, "It has the position of the next page.")
	}
}

// cursorPlaces returns the places that may hold a bare cursor.
func cursorPlaces(a *Answer) []place {
	return ranked(placesIn(a), convention.Next, "next", func(p place) bool { return p.Type == gjson.Number || p.Str != "" && !isLink(p) })
}

// leadsOn reports whether an answer seems to have a link or a cursor.
func leadsOn(a *Answer) bool { return len(nextLinks(a))+len(cursorPlaces(a)) > 0 }

func (s *study) findCursor(page reading) {
	const maxTried = 2
	cursors := cursorPlaces(page.Answer)
	if next := s.read(s.firstPage(step)).Next; next != "" { // its place is known already
		cursors = []place{{Result: gjson.Result{Type: gjson.String, Str: next}}}
	}
	for _, cursor := range cursors[:min(len(cursors), maxTried)] {
		if isLink(cursor) {
			return
		}
		hints := distinct([]string{withoutNext(cursor.name), cursor.name}, filter(s.written.names(), convention.Cursor.Fits))
		usual := usualNames(convention.Cursor, s.name(dialect.Size))
		if given := s.name(dialect.Token); given != "" {
			hints, usual = []string{given}, nil
		} else if !s.isSteady() {
			usual = nil
		}
		if name := search(hints, usual, s.continuesAt(cursor.String())); name != "" {
			s.adopt(s.found.
				With("params.cursor", name, "Given the answer's cursor, it brought the rows that follow.").
				With("next", cursor.path, "It has that cursor."))
			return
		}
	}
}

// withoutNext returns pageToken for nextPageToken, and cursor for next_cursor.
func withoutNext(name string) string {
	rest := strings.TrimLeft(strings.TrimPrefix(name, "next"), "_-")
	if rest == name || rest == "" {
		return ""
	}
	return strings.ToLower(rest[:1]) + rest[1:]
}

func (s *study) findTotal() {
	if total, found := s.totalPlace(); found {
		s.conclude("total", total.path, "It stayed the same however many rows came, and was no less than those.")
	}
}

// totalPlace returns the place of a count that is the same beside few rows and more, and no less than those that were seen.
func (s *study) totalPlace() (_ place, found bool) {
	few, more := s.read(s.firstPage(step)), s.read(s.firstPage(step+1))
	if !few.ok || !more.ok {
		return place{}, false
	}
	sample, _ := s.sample()
	least, others := int64(sample.Count), placesIn(more.Answer)
	if few.Count == sample.Count && leadsOn(few.Answer) {
		least++ // or it would be the count of this page's rows
	}
	holds := func(p place) bool {
		n, ok := dialect.ParseTotal(p.String())
		return ok && n >= least && !countsPages(p) && slices.ContainsFunc(others, func(other place) bool {
			again, _ := dialect.ParseTotal(other.String())
			return other.path == p.path && again == n
		})
	}
	places := placesIn(few.Answer)
	totals := slices.Concat(ranked(places, convention.Total, "total", holds), ranked(places, "", "content-range", holds))
	if len(totals) == 0 {
		return place{}, false
	}
	return totals[0], true
}

func countsPages(p place) bool { return strings.Contains(strings.ToLower(p.hint), "pages") }

// morePlace returns the place of a flag that is true while rows remain.
func (s *study) morePlace() (_ place, found bool) {
	page := s.read(s.firstPage(step))
	if !page.ok {
		return place{}, false
	}
	flags := ranked(placesIn(page.Answer), convention.More, "more", func(p place) bool { return p.Type == gjson.True })
	if len(flags) == 0 {
		return place{}, false
	}
	return flags[0], true
}
