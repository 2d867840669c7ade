// Package policy is the compiled form of the rules: plain values that the
// request path only reads, but for a route's Lessons. It knows nothing of YAML or sockets.
package policy

import (
	"crypto/sha256"
	"crypto/tls"
	"net/netip"
	"slices"
	"time"

	"pagegate/internal/request/dialect"
	"pagegate/internal/wire/cursor"
	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

// Settings are the rules that hold for the whole process.
type Settings struct {
	Listen, AdminListen string
	PublicOrigin        string // scheme and host of public-url; "" if it is unset
	PublicPrefix        string // its path, without a slash at the end
	TrustedProxies      []netip.Prefix
	Certificate         *tls.Certificate // nil for plain HTTP
	AccessLog           bool
	CORSOrigins         []string // those that may read pagegate's own answers; "*" for any
	Observe             bool     // the default mode is observe, so nothing that lacks a route is refused
	Limits              Limits
	Clients             Clients
	Variables           []string // those of the environment that the file names
	Upstreams           []*Upstream
	Routes              []*Route
	Files               []string          // every file besides the rules that was read
	Digest              [sha256.Size]byte // of the rules and then of those files
}

// AddToDigest returns the digest of some files and one more.
func AddToDigest(sum [sha256.Size]byte, file []byte) [sha256.Size]byte {
	return sha256.Sum256(append(sum[:], file...))
}

// Limits bound what one client or one upstream can cost.
type Limits struct {
	MaxHeaderBytes  int64
	MaxRequestBytes int64
	MaxBatchParts   int64
	MaxDepth        int64
	MaxConnections  int64 // 0 for as many as the descriptor limit allows
	BufferBudget    int64
	KeepBudget      int64

	ReadTimeout, WriteTimeout, IdleTimeout time.Duration
	BufferWait, DrainDelay, DrainTimeout   time.Duration
}

// Upstream is one API and its replicas.
type Upstream struct {
	Name     string
	Replicas []Replica
	Aliases  []string // every host by which it may name itself, in lower case
	Dialect  *dialect.Dialect
	TLS      *tls.Config
	TLSID    string // equal for two upstreams whose TLS settings and files are

	Timeout, QueueTimeout, FailTimeout time.Duration
	MaxConcurrent                      int64
	HealthCheck                        HealthCheck

	GraphQL *GraphQL // nil if it serves none
}

// HealthCheck is a request that tests each replica. Without a Path there is none.
type HealthCheck struct {
	Path     string
	Interval time.Duration
}

// Replica is one address of an upstream.
type Replica struct {
	Host     string // as in its URL
	Address  string // host and port
	TLS      bool
	BasePath string // without a slash at the end
}

// Scheme returns "http" or "https".
func (r Replica) Scheme() string {
	if r.TLS {
		return "https"
	}
	return "http"
}

// GraphQL holds the limits of an upstream's GraphQL endpoint.
type GraphQL struct {
	Route   *Route            // for the endpoint, and for fields that no route is named for
	Fields  map[string]*Route // by lower-case field name
	MaxRows int64             // the cap on the product of nested sizes; 0 for the root field's maximum
}

// Paging says who cuts the pages.
type Paging string

// The values of the paging setting.
const (
	ByUpstream Paging = "upstream"
	ByOffset   Paging = "offset"
	ByKeyset   Paging = "keyset"
	InMemory   Paging = "memory"
	Unpaged    Paging = "none"
)

// Nulls is where nulls stand in an ascending order. Empty is unknown.
type Nulls string

// The values of the nulls setting.
const (
	NullsFirst Nulls = "first"
	NullsLast  Nulls = "last"
)

// Route is the rule for one collection, or for all that its path matches.
type Route struct {
	Name, Path string
	Upstream   *Upstream
	Dialect    *dialect.Dialect
	Paging     Paging
	SortsHere  bool // its pager sorts the rows, so the upstream need not
	Observe    bool

	Methods        []string      // nil allows any
	ChangeTracking bool          // reads that only the upstream can page are allowed
	Keep           time.Duration // how long a sorted collection is held for the rest of its walk

	DefaultSize, MaxSize int64
	RewriteSize          bool
	Whole                bool // a read without a size gets the whole collection, or a refusal
	MaxOffset            int64
	MaxExpandRows        int64
	MaxResponseBytes     int64
	MaxDepth             int

	Key          []string
	Tiebreaker   bool
	UnsortedKey  bool         // the upstream cannot sort by the key
	DefaultOrder []query.Term // of a read that gives none
	Unordered    bool         // such a read gets no order at all
	Sortable     []string     // nil allows any column
	MaxSortTerms int64
	Types        map[string]value.Type
	NotNull      []string
	Nulls        Nulls

	Verify     bool // pages are proven by seams, and ends by asking on
	MaxFetches int  // the most upstream requests for one page

	Reported Kinds // the violations that pass with a notice; the rest block
	Chosen   Kinds // those on which on-violation has had its say
	Cursors  cursor.Codec
	Lessons  *Lessons
}

// Nullable reports whether the column may hold a null, for all that the rules say.
func (r *Route) Nullable(column string) bool {
	return !slices.Contains(r.Key, column) && !slices.Contains(r.NotNull, column)
}

// The page sizes of a route for which neither the rules nor the dialect give any.
const (
	UsualSize    = 100
	UsualMaxSize = 100_000
)

// NoLimit stands for a limit that is not set.
const NoLimit = query.Huge

// Kind is a way in which a page can be wrong.
type Kind uint8

// The kinds of violation, gravest first.
const (
	Malformed Kind = iota
	TooLarge
	Oversize
	Duplicate
	Order
	Loop
	Gap
	Overlap
	MissingKey
	Incomplete
)

// KindNames are the kinds as rules, notices and metrics spell them.
var KindNames = [...]string{"malformed", "too-large", "oversize", "duplicate", "order", "loop", "gap", "overlap", "missing-key", "incomplete"}

func (k Kind) String() string { return KindNames[k] }

// Kinds is a set of kinds.
type Kinds uint16

// AllKinds has every kind.
const AllKinds = ^Kinds(0)

// Has reports whether k is in the set.
func (s Kinds) Has(k Kind) bool { return s&(1<<k) != 0 }
