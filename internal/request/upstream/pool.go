// Package upstream sends requests to the replicas of one API: it balances,
// skips a replica that failed, caps concurrency and retries what is safe to.
// It knows nothing of routes or pages.
//
// fasthttp keeps the connections and parses the responses. Requests are written
// here, because its client changes cookies and header names, cannot keep a
// connection for one client, and has one deadline for a whole stream.
package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"math"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"pagegate/internal/request/policy"
)

// Pool is the connections to one upstream. It outlives a reload that leaves the upstream as it is.
type Pool struct {
	config   policy.Upstream
	replicas []*replica
	slots    chan struct{}
	turn     atomic.Uint64
}

type replica struct {
	policy.Replica
	client    *fasthttp.HostClient
	downUntil atomic.Int64 // Unix nanoseconds; 0 while it is healthy
}

const (
	// maxIdle is below the keep-alive time of most servers, so that few connections go stale.
	maxIdle     = 4 * time.Second
	dialTimeout = 5 * time.Second
)

// New returns a pool. Responses may have headers of up to maxHeaderBytes.
func New(u *policy.Upstream, maxHeaderBytes int) *Pool {
	p := &Pool{config: *u, slots: make(chan struct{}, u.MaxConcurrent)}
	for _, r := range u.Replicas {
		dial := dialer(r, u.TLS, min(u.Timeout, dialTimeout))
		p.replicas = append(p.replicas, &replica{Replica: r, client: &fasthttp.HostClient{
			Addr: r.Address, MaxConns: math.MaxInt32, MaxIdleConnDuration: maxIdle, ConnPoolStrategy: fasthttp.LIFO,
			Dial: func(address string) (net.Conn, error) {
				c, err := dial(context.Background(), "tcp", address)
				if err != nil {
					return nil, err
				}
				return newConn(c, maxHeaderBytes), nil
			},
		}})
	}
	return p
}

func dialer(r policy.Replica, config *tls.Config, timeout time.Duration) func(context.Context, string, string) (net.Conn, error) {
	plain := &net.Dialer{Timeout: timeout}
	if r.TLS {
		return (&tls.Dialer{NetDialer: plain, Config: config}).DialContext
	}
	return plain.DialContext
}

// Serves reports whether the pool is what New would make for u.
func (p *Pool) Serves(u *policy.Upstream) bool {
	c := &p.config
	return c.Name == u.Name && slices.Equal(c.Replicas, u.Replicas) && c.TLSID == u.TLSID && c.MaxConcurrent == u.MaxConcurrent &&
		c.Timeout == u.Timeout && c.QueueTimeout == u.QueueTimeout && c.FailTimeout == u.FailTimeout
}

// CloseIdle closes the connections that are not in use. The others close soon after their requests end.
func (p *Pool) CloseIdle() {
	for _, r := range p.replicas {
		r.client.CloseIdleConnections()
	}
}

func (p *Pool) takeSlot(deadline time.Time) bool {
	select {
	case p.slots <- struct{}{}:
		return true
	default:
	}
	wait := p.config.QueueTimeout
	if !deadline.IsZero() {
		wait = min(wait, time.Until(deadline))
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case p.slots <- struct{}{}:
		return true
	case <-timer.C:
		return false
	}
}

// connect takes a connection to the next healthy replica, or to one that
// failed if there is no other. Nothing has been sent while it fails over, so
// that is safe for any method, and is no retry.
func (p *Pool) connect(avoid *replica, mustBeLive bool) (*conn, error) {
	var err error
	for _, r := range p.candidates(make([]*replica, 0, 8), avoid) {
		var c *conn
		if c, err = r.acquire(mustBeLive); err == nil {
			return c, nil
		}
		p.markDown(r)
	}
	return nil, err
}

// candidates lists the healthy replicas, each first in its turn, and then the others.
func (p *Pool) candidates(list []*replica, avoid *replica) []*replica {
	for _, r := range p.replicas {
		if until := r.downUntil.Load(); r != avoid && (until == 0 || time.Now().UnixNano() > until) {
			list = append(list, r)
		}
	}
	if len(list) > 1 {
		first := p.turn.Add(1) % uint64(len(list))
		list[0], list[first] = list[first], list[0]
	}
	for _, r := range p.replicas {
		if !slices.Contains(list, r) {
			list = append(list, r)
		}
	}
	return list
}

func (p *Pool) markDown(r *replica) {
	r.downUntil.Store(time.Now().Add(p.config.FailTimeout).UnixNano())
}

func (r *replica) acquire(mustBeLive bool) (*conn, error) {
	for {
		pooled, err := r.client.AcquireConn(0, false)
		if err != nil {
			return nil, err
		}
		c := pooled.Conn().(*conn)
		if c.replica == nil {
			c.replica = r
			c.recycle = func() { r.client.ReleaseConn(pooled) }
			c.discard = func() { r.client.CloseConn(pooled) }
		}
		if !c.used || !mustBeLive || c.live() {
			return c, nil
		}
		c.discard()
	}
}

func isTimeout(err error) bool {
	var timeout interface{ Timeout() bool }
	return errors.As(err, &timeout) && timeout.Timeout()
}
