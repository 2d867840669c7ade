// Package upstream sends requests to the replicas of one API: it finds and
// balances them, skips one that failed, shares out the places, and retries what
// is safe to. It knows nothing of routes or pages.
//
// fasthttp parses the responses. Its client is not used, because it changes
// cookies and header names, cannot keep a connection for one client or cancel
// a request, and has one deadline for a whole stream.
package upstream

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"pagegate/internal/request/policy"
)

// Options are what a Pool needs beside its upstream.
type Options struct {
	MaxHeaderBytes int // of a response
	Log            *slog.Logger
	LookUp         func(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// Pool is the connections to one upstream. It outlives a reload that leaves the upstream as it is.
type Pool struct {
	config   policy.Upstream
	options  Options
	places   *places
	replicas atomic.Pointer[[]*replica]
	turn     atomic.Uint64

	lookups  sync.Mutex // held while the replicas are replaced
	byURL    [][]*replica
	wasDown  map[string]int64 // downUntil by address, in the pool that this one replaced
	closed   context.Context
	close    context.CancelFunc
	routines sync.WaitGroup
}

// New returns a pool, which must be closed. The pool that it replaces may be nil;
// if not, that one's requests count against this one's limit, and its replicas that are down stay so.
func New(u *policy.Upstream, replaced *Pool, o Options) *Pool {
	p := &Pool{config: *u, options: o, places: newPlaces(), wasDown: map[string]int64{}}
	if replaced != nil {
		p.places = replaced.places
		replaced.each(func(r *replica) {
			if until := r.downUntil.Load(); until != untilChecked || u.HealthCheck.Path != "" {
				p.wasDown[r.Address] = until
			}
		})
	}
	p.places.setLimit(int(u.MaxConcurrent))
	for _, url := range u.Replicas {
		p.byURL = append(p.byURL, []*replica{p.newReplica(url, url.Address)})
	}
	p.replicas.Store(new(slices.Concat(p.byURL...)))

	p.closed, p.close = context.WithCancel(context.Background())
	p.every(time.Second, func() { p.each((*replica).closeIdle) })
	p.every(lookUpEvery, func() { p.lookUp(p.closed) })
	if u.HealthCheck.Path != "" {
		p.every(u.HealthCheck.Interval, p.checkHealth)
	}
	return p
}

// every does a chore now, and again at each interval until the pool is closed.
func (p *Pool) every(interval time.Duration, chore func()) {
	p.routines.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for p.closed.Err() == nil {
			chore()
			select {
			case <-ticker.C:
			case <-p.closed.Done():
			}
		}
	})
}

func (p *Pool) each(do func(*replica)) {
	for _, r := range *p.replicas.Load() {
		do(r)
	}
}

// Close ends the pool's chores. Its requests go on, and close their connections when they end.
func (p *Pool) Close() {
	p.close()
	p.routines.Wait()
	p.lookups.Lock()
	defer p.lookups.Unlock()
	p.each((*replica).retire)
}

// Serves reports whether the pool is what New would make for u.
func (p *Pool) Serves(u *policy.Upstream) bool {
	c := &p.config
	return slices.Equal(c.Replicas, u.Replicas) && c.TLSID == u.TLSID && c.MaxConcurrent == u.MaxConcurrent &&
		c.Timeout == u.Timeout && c.QueueTimeout == u.QueueTimeout && c.FailTimeout == u.FailTimeout && c.HealthCheck == u.HealthCheck
}

// States says for each replica's address whether it is up.
func (p *Pool) States() map[string]bool {
	states := map[string]bool{}
	p.each(func(r *replica) { states[r.Address] = r.downUntil.Load() == up })
	return states
}

// connect takes a connection to the next healthy replica, or to one that
// failed if there is no other. Nothing has been sent while it fails over, so
// that is safe for any method, and is not a retry.
func (p *Pool) connect(ctx context.Context, avoid *replica, mustBeLive bool) (c *conn, err error) {
	for range 2 {
		for _, r := range p.candidates(make([]*replica, 0, 8), avoid) {
			if c, err = r.acquire(ctx, mustBeLive); err == nil || ctx.Err() != nil {
				return c, err
			}
			if !outOfDescriptors(err) {
				p.markDown(r, err)
			}
		}
		if !p.lookUp(ctx) { // else the upstream has moved
			break
		}
	}
	return nil, err
}

// candidates lists the healthy replicas, each first in its turn, and then the others.
func (p *Pool) candidates(list []*replica, avoid *replica) []*replica {
	all := *p.replicas.Load()
	for _, r := range all {
		if r != avoid && r.usable() {
			list = append(list, r)
		}
	}
	if len(list) > 1 {
		first := p.turn.Add(1) % uint64(len(list))
		list[0], list[first] = list[first], list[0]
	}
	for i := 0; len(list) < len(all); i++ {
		if !slices.Contains(list, all[i]) {
			list = append(list, all[i])
		}
	}
	return list
}

func (p *Pool) markDown(r *replica, cause error) {
	r.markDown(time.Now().Add(p.config.FailTimeout).UnixNano(), cause)
}

func isTimeout(err error) bool {
	var timeout interface{ Timeout() bool }
	return errors.As(err, &timeout) && timeout.Timeout()
}

func outOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}
