package rules

import (
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/cursor"
)

// loader gathers the problems of one file while it compiles it.
type loader struct {
	file, dir        string
	errors, warnings []Problem
	rules            *Rules

	defaults  layer
	upstreams []*upstreamDraft
	secrets   []string
	cursors   cursor.Codec
	named     map[string]layer // the dialects that have been read
}

func (l *loader) fail(line int, name, message string) {
	l.errors = append(l.errors, Problem{l.file, line, name, message})
}

// fileDraft holds the parts of a file that are compiled once all of it is read.
type fileDraft struct {
	upstreams, routes, passthrough setting
	clients                        clientsDraft
}

func (l *loader) load(root setting) {
	s := &l.rules.settings
	s.Listen, s.AdminListen, s.Limits = "127.0.0.1:8080", "127.0.0.1:9464", defaultLimits
	var d fileDraft
	root.read(l.table(&d))
	l.secrets = slices.Concat(l.rules.overrides.CursorSecrets, l.secrets)
	l.cursors = cursor.NewCodec(l.secrets)
	l.addClients(d.clients)

	if s.Listen == s.AdminListen && s.Listen != "" && !strings.HasSuffix(s.Listen, ":0") {
		l.fail(root.line, "admin-listen", "it is the same as listen ("+s.Listen+"); give each its own port")
	}
	if !d.upstreams.isSet() || d.upstreams.kind == emptyNode || d.upstreams.kind == mapNode && len(d.upstreams.fields) == 0 {
		l.fail(root.line, "upstreams", "there is none; add one, such as upstreams: {api: {url: \"http://127.0.0.1:5000\", dialect: odata}}")
	} else {
		for name, u := range d.upstreams.entries {
			l.addUpstream(name, u)
		}
	}
	l.overrideDefaultMode(root)
	s.Observe = l.readDefaults().Observe
	if d.routes.isSet() {
		l.addRoutes(d.routes)
	}
	if d.passthrough.isSet() {
		for _, item := range d.passthrough.list() {
			l.rules.router.addPassthrough(item.path())
		}
	}
	if len(l.errors) == 0 {
		l.overrideRouteModes()
		l.finishUpstreams()
		l.adviseOnFile(root)
	}
}

func (l *loader) table(d *fileDraft) table {
	s := &l.rules.settings
	return table{
		"version": func(v setting) {
			if text, ok := v.scalar(); ok && text != "1" {
				v.errorf("this pagegate reads version 1, not %q; write version: 1, or upgrade pagegate", text)
			}
		},
		"listen":          func(v setting) { s.Listen = v.address() },
		"admin-listen":    func(v setting) { s.AdminListen = v.address() },
		"public-url":      func(v setting) { s.PublicOrigin, s.PublicPrefix = v.publicURL() },
		"trusted-proxies": func(v setting) { s.TrustedProxies = v.networks() },
		"cursor-secrets":  func(v setting) { l.secrets = v.secrets() },
		"unmatched":       func(v setting) { l.rules.router.deny = oneOf(v, "pass", "deny") == "deny" },
		"access-log":      func(v setting) { s.AccessLog = v.bool() },
		"cors":            func(v setting) { s.CORSOrigins = v.corsOrigins() },
		"tls":             l.readListenerTLS,
		"limits":          func(v setting) { v.read(limitsTable(&s.Limits)) },
		"defaults":        func(v setting) { l.defaults = v.layer() },
		"client-id":       func(v setting) { d.clients.sources = v },
		"clients":         func(v setting) { d.clients.named = v },
		"budget":          func(v setting) { d.clients.budget = v },
		"budget-store":    func(v setting) { d.clients.store = v },
		"passthrough":     func(v setting) { d.passthrough = v },
		"upstreams":       func(v setting) { d.upstreams = v },
		"routes":          func(v setting) { d.routes = v },
	}
}

var defaultLimits = policy.Limits{
	MaxHeaderBytes:  64 << 10, // Dataverse's URLs reach 32 KiB
	MaxRequestBytes: 16 << 20,
	MaxBatchParts:   1000, // as many as Dataverse takes
	MaxDepth:        128,
	BufferBudget:    512 << 20,
	KeepBudget:      256 << 20,
	BufferWait:      10 * time.Second,
	ReadTimeout:     30 * time.Second,
	WriteTimeout:    60 * time.Second,
	IdleTimeout:     120 * time.Second, // above the 60 s of common load balancers, so that they close first
	DrainDelay:      time.Second,
	DrainTimeout:    25 * time.Second, // within the 30 s that Kubernetes grants
}

func limitsTable(l *policy.Limits) table {
	return table{
		"max-header-bytes":  func(v setting) { l.MaxHeaderBytes = v.bytes(1<<10, 16<<20) },
		"max-request-bytes": func(v setting) { l.MaxRequestBytes = v.bytes(1, 1<<30) },
		"max-batch-parts":   func(v setting) { l.MaxBatchParts = v.int(1, 1e6) },
		"max-depth":         func(v setting) { l.MaxDepth = v.int(4, 10000) },
		"max-connections":   func(v setting) { l.MaxConnections = v.int(1, 1e7) },
		"keep-budget":       func(v setting) { l.KeepBudget = v.bytes(1<<10, 1<<40) },
		"buffer-budget":     func(v setting) { l.BufferBudget = v.bytes(1<<10, 1<<40) },
		"buffer-wait":       func(v setting) { l.BufferWait = v.duration(0) },
		"read-timeout":      func(v setting) { l.ReadTimeout = v.duration(time.Millisecond) },
		"write-timeout":     func(v setting) { l.WriteTimeout = v.duration(time.Millisecond) },
		"idle-timeout":      func(v setting) { l.IdleTimeout = v.duration(time.Millisecond) },
		"drain-delay":       func(v setting) { l.DrainDelay = v.duration(0) },
		"drain-timeout":     func(v setting) { l.DrainTimeout = v.duration(0) },
	}
}

func (s setting) address() string {
	text := s.string()
	if _, port, err := net.SplitHostPort(text); text != "" && (err != nil || !isPort(port)) {
		s.errorf("%q is not an address; write host:port, such as 127.0.0.1:8080, :8080 or \"[::1]:8080\"", text)
	}
	return text
}

func isPort(s string) bool {
	_, err := strconv.ParseUint(s, 10, 16)
	return err == nil
}

// url never quotes its value, which may hold a password.
func (s setting) url() *url.URL {
	text := s.string()
	u, err := url.Parse(text)
	switch {
	case text == "":
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || u.Port() != "" && !isPort(u.Port()):
		s.errorf("it is not an http or https URL; write it such as http://127.0.0.1:5000")
	case u.User != nil:
		s.errorf("it holds credentials; remove them, since clients send their own")
	case u.RawQuery != "" || u.Fragment != "":
		s.errorf("it has a query or a fragment; keep only the scheme, the host and a path")
	default:
		return u
	}
	return nil
}

func basePath(u *url.URL) string { return strings.TrimRight(u.EscapedPath(), "/") }

func (s setting) publicURL() (origin, prefix string) {
	u := s.url()
	if u == nil {
		return "", ""
	}
	return u.Scheme + "://" + u.Host, basePath(u)
}

func (s setting) networks() []netip.Prefix {
	var networks []netip.Prefix
	for _, item := range s.list() {
		text := item.string()
		if network, ok := parseNetwork(text); ok {
			networks = append(networks, network)
		} else if text != "" {
			item.errorf("%q is not a network; write it such as 10.0.0.0/8 or 192.0.2.7", text)
		}
	}
	return networks
}

func (s setting) secrets() []string {
	var secrets []string
	for _, item := range s.list() {
		secret, ok := item.scalar()
		if ok && len(secret) < 16 {
			item.warnf("the secret is short enough to guess; make one with: openssl rand -base64 32")
		}
		secrets = append(secrets, secret)
	}
	return secrets
}

func (s setting) path() string {
	text := s.string()
	if err := checkPattern(text); text != "" && err != nil {
		s.errorf("%q %v", text, err)
		return ""
	}
	return text
}
