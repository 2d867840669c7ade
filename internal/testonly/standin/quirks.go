package standin

// Quirks are the habits of a Quirky service. They combine freely. The zero
// value is a sound OData service with no total, no links and no limit.
type Quirks struct {
	// Position is how a request says where its page begins.
	Position Position
	// IgnoresOffset takes an offset or a page number, and starts at row 0.
	IgnoresOffset bool
	// Cap cuts every answer to so many rows. Only a link tells of it.
	Cap int
	// Limit is the greatest size that does not get a 400, whose message holds
	// the number if NamesLimit is set.
	Limit      int
	NamesLimit bool
	// Hidden are places, from 0, in the first query's whole result. The rows
	// there are dropped from every page after it was cut, and still counted.
	Hidden  []int
	Total   Total
	Links   Links
	Ignores Ignored
	// Shuffles lets rows that tie fall anew for each request. Otherwise they
	// stand in the order in which they were inserted.
	Shuffles bool
	Misreads Misreading
	// BrokenEqNull makes `eq null` and `ne null` match nothing.
	BrokenEqNull bool
}

// Position is a way to say where a page begins.
type Position string

// A service with PageNumbers is plain REST. It takes size, page (from 1) and
// sort, and answers with value, count and nextLink. The others are OData 4, and
// all take $skip.
const (
	Offsets     Position = ""
	PageNumbers Position = "page numbers"
	// Tokens are links with a $skiptoken that seeks past the last row's values.
	Tokens Position = "tokens"
	// NullBlindTokens never cross between null and a value in the first sort column.
	NullBlindTokens Position = "null-blind tokens"
)

// Total is what a service says of the number of rows.
type Total string

// On OData a total comes only with $count=true.
const (
	NoTotal     Total = ""
	ExactTotal  Total = "exact"
	CappedTotal Total = "capped" // at most faultDepth
	LowTotal    Total = "low"    // a third too few
	HighTotal   Total = "high"   // a third too many, and one
	StaleTotal  Total = "stale"  // as it was before any write
)

// Links is how a service links to its next page.
type Links string

// On OData, a service with links obeys maxpagesize, and links only within $top.
const (
	NoLinks        Links = ""
	SoundLinks     Links = "sound"
	StoppingLinks  Links = "stopping"  // none from a page that starts at faultDepth or later
	RepeatingLinks Links = "repeating" // such a page links to itself
	EndlessLinks   Links = "endless"   // every page links on, also an empty one
)

// faultDepth is the row at which a capped total and faulty links give out.
const faultDepth = 4

// Ignored is the part of an order that a service takes and does not sort by.
type Ignored string

// The tiebreaker is the last of several sort columns, if that is a key.
const (
	IgnoredOrder      Ignored = "order"
	IgnoredTiebreaker Ignored = "tiebreaker"
)

// Misreading is what a service makes of the literals in a filter.
type Misreading string

// Whole numbers are always read well.
const (
	RoundedDecimals Misreading = "rounded decimals" // to one place
	WholeSeconds    Misreading = "whole seconds"    // a time loses its fraction
	DeadQuotes      Misreading = "dead quotes"      // text with a quote matches nothing
	RefusedLiterals Misreading = "refused literals" // 400
	FatalLiterals   Misreading = "fatal literals"   // 500
)
