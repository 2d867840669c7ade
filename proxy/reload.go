package proxy

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"os"
	"slices"
	"sync"
	"time"

	"pagegate/internal/request/policy"
	"pagegate/internal/request/upstream"
	"pagegate/rules"
)

// snapshot is one set of rules with all that was built from it. A request
// keeps the one that it started with, and a reload swaps in another.
type snapshot struct {
	rules       *rules.Rules
	settings    *policy.Settings
	certificate *tls.Certificate
	pools       map[*policy.Upstream]*upstream.Pool

	tallies          map[*policy.Route]func() *tally
	unmatched, batch func() *tally
}

// eagerRoutes is how many routes have their metrics before their first request.
// Each has about 90 series, and rules made from $metadata can have thousands of routes.
const eagerRoutes = 50

func (s *Server) install(r *rules.Rules) {
	settings, old := r.Settings(), s.current.Load()
	lazily := func(name string) func() *tally { return sync.OnceValue(func() *tally { return s.newTally(name) }) }
	next := &snapshot{
		rules: r, settings: settings, certificate: settings.Certificate, pools: map[*policy.Upstream]*upstream.Pool{},
		tallies: map[*policy.Route]func() *tally{}, unmatched: lazily("unmatched"), batch: lazily("batch"),
	}
	for i, route := range settings.Routes {
		if next.tallies[route] = lazily(route.Name); i < eagerRoutes {
			next.tallies[route]()
		}
	}
	for _, u := range settings.Upstreams {
		if next.pools[u] = old.poolFor(u); next.pools[u] == nil {
			next.pools[u] = upstream.New(u, int(settings.Limits.MaxHeaderBytes))
		}
		if u.GraphQL != nil {
			next.tallies[u.GraphQL.Route] = lazily(u.GraphQL.Route.Name)
		}
	}
	if old != nil && next.certificate == nil {
		next.certificate = old.certificate // the listener keeps to TLS until a restart
	}
	s.budget.SetLimit(settings.Limits.BufferBudget)
	s.current.Store(next)
	s.lastRead = settings.Digest
	for _, warning := range r.Warnings() {
		s.log.Warn("rules", "warning", warning.String())
	}
}

// poolFor returns a pool that can be kept, with its connections and what it knows of its replicas.
func (old *snapshot) poolFor(u *policy.Upstream) *upstream.Pool {
	if old != nil {
		for _, pool := range old.pools {
			if pool.Serves(u) {
				return pool
			}
		}
	}
	return nil
}

// Reload puts the rules in a file in force. If they are refused, the last good ones stay.
func (s *Server) Reload(file string) error {
	s.reloads.Lock()
	defer s.reloads.Unlock()
	s.lastRead = s.digest(file)
	r, err := rules.Load(file)
	if err != nil {
		s.metrics.Reloaded(false)
		s.log.Error("reload failed; the last good rules stay in force", "error", err.Error())
		return err
	}
	if boundAtStart(s.current.Load().settings) != boundAtStart(r.Settings()) {
		s.log.Warn("listen, admin-listen, turning tls on or off, max-header-bytes and the read, write and idle timeouts change only with a restart")
	}
	s.install(r)
	s.metrics.Reloaded(true)
	s.log.Info("reloaded", "routes", len(r.Settings().Routes))
	return nil
}

// boundAtStart returns the settings that are built into the listeners.
func boundAtStart(s *policy.Settings) [7]any {
	l := &s.Limits
	return [...]any{s.Listen, s.AdminListen, s.Certificate != nil, l.MaxHeaderBytes, l.ReadTimeout, l.WriteTimeout, l.IdleTimeout}
}

// Watch reloads whenever the file, or a certificate that it names, has changed,
// until ctx ends. It compares contents, which also sees Kubernetes swap the
// symbolic link of a ConfigMap. A change must last for two looks, so that a file
// is not read while it is being written.
func (s *Server) Watch(ctx context.Context, file string, interval time.Duration) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var previous [sha256.Size]byte
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := s.digest(file)
		if now == previous && !s.hasRead(now) {
			_ = s.Reload(file) // which logs and counts a failure
		}
		previous = now
	}
}

func (s *Server) hasRead(digest [sha256.Size]byte) bool {
	s.reloads.Lock()
	defer s.reloads.Unlock()
	return s.lastRead == digest
}

// digest hashes the files as the rules do theirs. One that cannot be read counts as empty.
func (s *Server) digest(rulesFile string) (sum [sha256.Size]byte) {
	for _, file := range slices.Concat([]string{rulesFile}, s.current.Load().settings.Files) {
		data, _ := os.ReadFile(file)
		sum = policy.AddToDigest(sum, data)
	}
	return sum
}
