// Package buffer holds bodies in pooled memory, under one budget for the whole
// process. It knows nothing of what the bytes mean.
package buffer

import (
	"errors"
	"sync"
	"time"
)

// ErrBudget is returned when no memory came free in time.
var ErrBudget = errors.New("the buffer budget is used up")

// Budget bounds the bytes that all leases hold together.
//
// Bodies of unknown length grow as they are read, so many of them could each
// hold a part and wait for the rest for ever. Therefore one lease at a time may
// overdraw: it finishes and gives its memory back, and the budget is exceeded by
// one body at most.
type Budget struct {
	mu     sync.Mutex
	limit  int64
	used   int64
	debtor *Lease
	freed  chan struct{} // closed when something is given back; nil while nobody waits
}

// SetLimit changes the budget. What is held already stays held.
func (b *Budget) SetLimit(limit int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.limit = limit
	b.wake()
}

// Usage returns the bytes that are held now, and the budget.
func (b *Budget) Usage() (used, limit int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used, b.limit
}

// take waits for n bytes until the lease's patience is used up.
func (b *Budget) take(l *Lease, n int64) error {
	for {
		freed := b.try(l, n)
		if freed == nil {
			return nil
		}
		start := time.Now()
		timer := time.NewTimer(l.Patience)
		select {
		case <-freed:
			timer.Stop()
			l.Patience -= time.Since(start)
		case <-timer.C:
			return ErrBudget
		}
	}
}

// try returns nil if it took the bytes, and else what to wait on.
func (b *Budget) try(l *Lease, n int64) <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.used+n > b.limit && b.debtor != l {
		if b.debtor != nil {
			if b.freed == nil {
				b.freed = make(chan struct{})
			}
			return b.freed
		}
		b.debtor = l
	}
	b.used += n
	return nil
}

// adjust takes or gives back bytes without waiting.
func (b *Budget) adjust(n int64, finished *Lease) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.used += n; b.used <= b.limit || b.debtor == finished {
		b.debtor = nil
	}
	if n <= 0 {
		b.wake()
	}
}

func (b *Budget) wake() {
	if b.freed != nil {
		close(b.freed)
		b.freed = nil
	}
}
