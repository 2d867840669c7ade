package ask

import (
	"fmt"
	"strconv"

	"pagegate/internal/request/policy"
)

// Refusal is why a request is not forwarded.
type Refusal struct {
	Status  int
	Reason  string // the metric's label
	Message string // for the client; it may quote the request, so it is never logged
}

// Refuse returns a 400.
func Refuse(reason, format string, args ...any) *Refusal {
	return &Refusal{Status: 400, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// RefuseMatch returns the refusal of a path that may not be served, or nil.
func RefuseMatch(m *policy.Match) *Refusal {
	switch m.Target {
	case policy.Denied:
		return &Refusal{Status: 404, Reason: "unmatched", Message: "No route matches this path."}
	case policy.Refused:
		return Refuse("invalid-path", "%s", m.Why)
	}
	return nil
}

// Rewrite is one change to a request.
type Rewrite struct {
	Kind    RewriteKind
	Size    int64    // what a size became
	Columns []string // what an order or a selection gained
}

// RewriteKind is the metric's label.
type RewriteKind string

// The kinds of rewrite.
const (
	DefaultSize RewriteKind = "default-size"
	InvalidSize RewriteKind = "invalid-size"
	MaxSize     RewriteKind = "max-size"
	SplitTop    RewriteKind = "top"
	PreferSize  RewriteKind = "prefer"
	Tiebreaker  RewriteKind = "tiebreaker"
	Select      RewriteKind = "select"
)

// Noticed reports whether the client is told: it is when it does not get the size that it asked for.
func (r Rewrite) Noticed() bool { return r.Size > 0 && r.Kind != DefaultSize }

// String gives the change and its reason. It quotes nothing of the request but column names.
func (r Rewrite) String() string {
	size := strconv.FormatInt(r.Size, 10)
	switch r.Kind {
	case DefaultSize:
		return "no page size was given, so it is " + size
	case InvalidSize:
		return "the page size was not valid, so it is the default of " + size
	case MaxSize:
		return "the page size is set to the maximum of " + size
	case SplitTop:
		return "$top is above the maximum, so its rows come in pages of " + size
	case PreferSize:
		return "the preferred page size could not be used, so it is " + size
	case Tiebreaker:
		return fmt.Sprintf("the order gains %v, so that no two rows tie", r.Columns)
	}
	return fmt.Sprintf("$select gains %v for the cursor; the client does not see them", r.Columns)
}

// Notice is the value of a Pagegate-Notice header.
func (r Rewrite) Notice() string { return "size: " + r.String() }
