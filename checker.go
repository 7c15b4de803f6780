package pbac

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pbac-graph/pbac/internal/backend"
	"github.com/pbac-graph/pbac/internal/fault"
	"github.com/pbac-graph/pbac/internal/index"
	"github.com/pbac-graph/pbac/internal/registry"
	"github.com/pbac-graph/pbac/internal/world"
)

// A Checker answers questions. It is safe for concurrent use. Make one with
// [Open], and keep it for the life of the program.
type Checker struct {
	*shared
	token  string
	frozen *index.View
}

// shared is common to a checker and those derived from it.
type shared struct {
	profile *registry.Profile
	backend backend.Backend
	witness backend.Witness // or nil
	live    *index.Live     // or nil

	maxStaleness time.Duration
	// synced is the newest time of the sync that the store has reported, in microseconds.
	synced atomic.Int64

	stop    context.CancelFunc
	feeding sync.WaitGroup
}

// AtLeast returns a checker whose answers are at least as fresh as a ZedToken,
// such as `pbac-sync wait` prints. They come from SpiceDB, which may use its
// caches for them, and never from the index. An empty token returns c.
func (c *Checker) AtLeast(zedToken string) *Checker {
	if zedToken == "" {
		return c
	}
	return &Checker{shared: c.shared, token: zedToken}
}

// Snapshot reads the whole graph as it is now, and returns a checker that
// answers from that, in memory, until it is older than [WithMaxStaleness]
// allows. It suits a report or a large batch.
func (c *Checker) Snapshot(ctx context.Context) (*Checker, error) {
	view, err := c.backend.View(ctx, world.Scope{})
	if err == nil {
		err = c.checkStaleness(view.Synced)
	}
	if err != nil {
		return nil, err
	}
	return &Checker{shared: c.shared, frozen: view}, nil
}

// Ready returns nil if questions can be answered now, and with [WithIndex],
// answered from the index.
func (c *Checker) Ready(ctx context.Context) error {
	if c.live == nil {
		if err := c.backend.Ready(ctx); err != nil {
			return err
		}
	} else if err := c.live.Err(); err != nil || c.inMemory() != nil {
		return err
	}
	return c.checkStore(ctx)
}

// Synced returns when the graph last matched its source, by the sync's clock.
// It is the zero time for a graph that no sync has stamped.
func (c *Checker) Synced(ctx context.Context) (time.Time, error) {
	if view := c.inMemory(); view != nil && len(view.State) > 0 {
		return view.Synced, nil
	}
	return c.backend.Synced(ctx)
}

// Close stops the index and ends the connections, also for derived checkers.
func (c *Checker) Close() error {
	c.stop()
	c.feeding.Wait()
	err := c.backend.Close()
	if c.witness != nil && backend.Backend(c.witness) != c.backend {
		err = errors.Join(err, c.witness.Close())
	}
	return err
}

// inMemory returns a whole view that may answer now, or nil.
func (c *Checker) inMemory() *index.View {
	view := c.frozen
	if view == nil && c.live != nil && c.token == "" {
		view = c.live.View()
	}
	if view != nil && c.maxStaleness > 0 && time.Since(view.Synced) > c.maxStaleness {
		return nil // The store may know better, and otherwise gives the error.
	}
	return view
}

// view returns a view that covers the scope.
func (c *Checker) view(ctx context.Context, scope world.Scope) (*index.View, error) {
	if view := c.inMemory(); view != nil {
		return view, nil
	}
	view, err := c.backend.View(ctx, scope)
	if err != nil {
		return nil, err
	}
	return view, c.checkStaleness(view.Synced)
}

// checkStore asks the store about the sync only when what it last said is too old.
func (c *Checker) checkStore(ctx context.Context) error {
	if c.checkStaleness(time.UnixMicro(c.synced.Load())) == nil {
		return nil
	}
	synced, err := c.backend.Synced(ctx)
	if err != nil {
		return err
	}
	c.synced.Store(max(synced.UnixMicro(), 0))
	return c.checkStaleness(synced)
}

func (c *Checker) checkStaleness(synced time.Time) error {
	switch silent := time.Since(synced); {
	case c.maxStaleness == 0 || silent <= c.maxStaleness:
		return nil
	case synced.IsZero():
		return fault.New(ErrStale, "the graph may be stale: no sync has stamped it; start `pbac-sync follow`")
	default:
		return fault.New(ErrStale, "the graph is stale: the sync has been silent for %s, and the limit is %s; check `pbac-sync follow`",
			silent.Round(time.Millisecond), c.maxStaleness)
	}
}
