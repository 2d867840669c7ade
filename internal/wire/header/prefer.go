package header

import (
	"slices"
	"strconv"
	"strings"
)

// Prefer is what the Prefer lines (RFC 7240) say about paging.
type Prefer struct {
	HasPageSize  bool
	PageSize     string // as written; it may be no number at all
	TrackChanges bool
	OmitsNulls   bool

	pageSizes int
	others    []string
}

// ParsePrefer reads all Prefer lines. The first of a name counts, and OData
// 4.01's maxpagesize wins over odata.maxpagesize.
func ParsePrefer(h Fields) Prefer {
	var p Prefer
	settled := false
	for item := range h.Items("Prefer") {
		preference, _ := cutUnquoted(item, ';')
		name, value := parameter(preference)
		bare, prefixed := strings.CutPrefix(name, "odata.")
		if bare != "maxpagesize" {
			p.TrackChanges = p.TrackChanges || bare == "track-changes"
			p.OmitsNulls = p.OmitsNulls || bare == "omit-values"
			p.others = append(p.others, item)
			continue
		}
		if !p.HasPageSize || !prefixed && !settled {
			p.HasPageSize, p.PageSize, settled = true, value, !prefixed
		}
		p.pageSizes++
	}
	return p
}

// WithPageSize returns h with exactly one page size among its preferences, or
// with none if size is 0. The other preferences stay.
func (p Prefer) WithPageSize(h Fields, size int64) Fields {
	items := slices.Clip(p.others)
	switch {
	case size == 0 && p.pageSizes == 0:
		return h
	case size > 0:
		// Servers of every OData version know the prefixed name.
		items = append(items, "odata.maxpagesize="+strconv.FormatInt(size, 10))
	case len(items) == 0:
		return h.Without("Prefer")
	}
	return h.With("Prefer", strings.Join(items, ", "))
}

// ForPages takes out the preferences that would put a page beyond checking. The
// answer to respond-async is fetched later from a status monitor, and under
// omit-values=defaults a row that lacks a column may have any value in it.
func ForPages(h Fields) Fields {
	items := slices.Collect(h.Items("Prefer"))
	kept := slices.DeleteFunc(slices.Clone(items), func(item string) bool {
		preference, _ := cutUnquoted(item, ';')
		name, value := parameter(preference)
		return name == "respond-async" || strings.HasSuffix(name, "omit-values") && !strings.EqualFold(value, "nulls")
	})
	switch len(kept) {
	case len(items):
		return h
	case 0:
		return h.Without("Prefer")
	}
	return h.With("Prefer", strings.Join(kept, ", "))
}

// Applied returns the value of a Preference-Applied header with the size as its only page size.
func Applied(value string, size int64) string {
	h := Fields{{"Prefer", value}}
	return ParsePrefer(h).WithPageSize(h, size).Get("Prefer")
}
