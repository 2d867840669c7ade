// Package status shows an operator what each route is doing, on a read-only
// page. It reads the metrics and the rules, and changes nothing.
package status

import (
	"slices"
	"strings"
	"sync"
	"time"
)

// Class is the sort of an event.
type Class string

// The classes.
const (
	Rewrite   Class = "rewrite"
	Refusal   Class = "refusal"
	Violation Class = "violation"
)

// Event is the latest rewrite, refusal or violation of one kind on one route.
// How often it happened is in the metrics, under the same route and kind.
type Event struct {
	Route string
	Class Class
	Kind  string

	At       time.Time
	Text     string // what happened and its mend; it may quote a client
	Blocks   bool   // the client gets an error, or would under enforce
	Observed bool   // under mode: observe, so it was only counted
}

type eventKey struct {
	route string
	class Class
	kind  string
}

// Board keeps the latest event of each kind, so its size is bounded by the
// rules. The zero Board is ready for use.
type Board struct {
	mu     sync.Mutex
	events map[eventKey]Event
}

// Record keeps the event unless one of its kind is less than a second old.
// Only then is text called, so a flood of events costs little.
func (b *Board) Record(e Event, text func() string) {
	const longest = 400
	key := eventKey{e.Route, e.Class, e.Kind}
	b.mu.Lock()
	defer b.mu.Unlock()
	if e.At.Sub(b.events[key].At) < time.Second {
		return
	}
	if e.Text = text(); len(e.Text) > longest {
		e.Text = e.Text[:longest] + "…"
	}
	if e.Text = strings.ToValidUTF8(e.Text, "\ufffd"); b.events == nil {
		b.events = map[eventKey]Event{}
	}
	b.events[key] = e
}

// Events returns the events, the newest first.
func (b *Board) Events() []Event {
	b.mu.Lock()
	defer b.mu.Unlock()
	events := make([]Event, 0, len(b.events))
	for _, e := range b.events {
		events = append(events, e)
	}
	slices.SortFunc(events, func(a, b Event) int { return b.At.Compare(a.At) })
	return events
}
