package index

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/pbac-graph/pbac/internal/fault"
)

// Live holds the newest view for as long as it is known to be fresh. A feeder
// publishes and confirms; readers take one atomic load, and no clock.
type Live struct {
	// MaxAge is how long a view may be used after it was last known to be current.
	MaxAge time.Duration
	fresh  atomic.Pointer[View]

	mu        sync.Mutex
	newest    *View
	confirmed time.Time
	problem   error
	expiry    *time.Timer
}

// NewLive returns a Live with no view yet.
func NewLive(maxAge time.Duration) *Live {
	l := &Live{MaxAge: maxAge, problem: fault.New(fault.ErrNotReady, "the index is being built")}
	l.expiry = time.AfterFunc(maxAge, func() { l.update(func() {}) })
	return l
}

// View returns the newest view, or nil if there is no fresh one.
func (l *Live) View() *View { return l.fresh.Load() }

// Err says why there is no fresh view, or is nil.
func (l *Live) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.fresh.Load() != nil:
		return nil
	case l.newest == nil:
		return l.problem
	default:
		return fault.New(fault.ErrStale, "the index has not been confirmed current for more than %s", l.MaxAge)
	}
}

// Publish replaces the view with a newer one.
func (l *Live) Publish(view *View) { l.update(func() { l.newest = view }) }

// Confirm records that the view has everything that was written before t.
func (l *Live) Confirm(t time.Time) {
	l.update(func() {
		if t.After(l.confirmed) {
			l.confirmed = t
		}
	})
}

// Withdraw drops the view at once, for a reason that Err then gives.
func (l *Live) Withdraw(problem error) {
	l.update(func() { l.newest, l.confirmed, l.problem = nil, time.Time{}, problem })
}

func (l *Live) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	if left := time.Until(l.confirmed.Add(l.MaxAge)); l.newest != nil && left > 0 {
		l.fresh.Store(l.newest)
		l.expiry.Reset(left)
	} else {
		l.fresh.Store(nil)
		l.expiry.Stop()
	}
}
