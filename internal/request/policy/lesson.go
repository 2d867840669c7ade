package policy

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
)

// Lesson is what this process has lately seen of a collection. It only saves
// requests: a walk that meets a process without it asks the upstream once more.
type Lesson struct {
	Longest  Highest      // the rows of an answer
	Accepted Highest      // a size that the upstream did not refuse
	Most     atomic.Int64 // the upstream refuses more than this; 0 if that is not known
	Hides    atomic.Bool  // it has sent a short answer that no cap explains, and then more rows

	began time.Time
}

// Highest is the greatest of the numbers that it was shown.
type Highest struct{ n atomic.Int64 }

// Load returns the number, or 0.
func (h *Highest) Load() int64 { return h.n.Load() }

// Raise shows it a number.
func (h *Highest) Raise(n int64) {
	for old := h.n.Load(); n > old && !h.n.CompareAndSwap(old, n); {
		old = h.n.Load()
	}
}

const (
	// lessonLife lets a lesson follow an upstream whose limits were changed.
	lessonLife = 5 * time.Minute
	// maxLessons bounds what clients can make a wildcard route hold.
	maxLessons = 1024
)

// Lessons are those of one route.
type Lessons struct {
	own    atomic.Pointer[Lesson]
	byPath sync.Map // behind a wildcard: a path's hash to *atomic.Pointer[Lesson]
	count  atomic.Int64
}

// Lesson returns the lesson of the collection that was matched.
func (m *Match) Lesson() *Lesson {
	place := &m.Route.Lessons.own
	if m.Guessed { // the collections behind a wildcard may each have limits of their own
		place = m.Route.Lessons.of(m.Path)
	}
	lesson := place.Load()
	if lesson == nil || time.Since(lesson.began) > lessonLife {
		lesson = &Lesson{began: time.Now()}
		place.Store(lesson)
	}
	return lesson
}

func (l *Lessons) of(path string) *atomic.Pointer[Lesson] {
	id := xxhash.Sum64String(path)
	place, found := l.byPath.Load(id)
	if !found {
		if l.count.Add(1)%maxLessons == 0 {
			l.byPath.Clear()
		}
		place, _ = l.byPath.LoadOrStore(id, new(atomic.Pointer[Lesson]))
	}
	return place.(*atomic.Pointer[Lesson])
}
