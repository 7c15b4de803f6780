package server

import (
	"context"
	"sync"
	"time"
)

// lazyDeadline is context.WithDeadline, set up only when someone looks at it.
// An answer from the index never does, and so starts no timer.
type lazyDeadline struct {
	context.Context //nolint:containedctx // It is a context.
	deadline        time.Time

	once   sync.Once
	timed  context.Context //nolint:containedctx // As above.
	cancel context.CancelFunc
}

func (c *lazyDeadline) armed() context.Context {
	c.once.Do(func() { c.timed, c.cancel = context.WithDeadline(c.Context, c.deadline) })
	return c.timed
}

func (c *lazyDeadline) Deadline() (time.Time, bool) { return c.armed().Deadline() }
func (c *lazyDeadline) Done() <-chan struct{}       { return c.armed().Done() }
func (c *lazyDeadline) Err() error                  { return c.armed().Err() }
func (c *lazyDeadline) Value(key any) any           { return c.armed().Value(key) }

func (c *lazyDeadline) release() {
	c.once.Do(func() { c.timed = c.Context })
	if c.cancel != nil {
		c.cancel()
	}
}
