package follow

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pglogrepl"

	"github.com/pbac-graph/pbac/internal/source"
)

const (
	beatEvery    = 500 * time.Millisecond
	roundTimeout = 5 * time.Minute
	// flushAfter is how long a round waits for the stream before it has
	// PostgreSQL flush its log.
	flushAfter = 10 * time.Millisecond
)

type pendingCommit struct {
	event
	// after is the stream's position before the commit. It is 0 for a
	// transaction that has not come by the stream, and never will.
	after pglogrepl.LSN
	// misses counts the snapshots that did not see it.
	misses int
}

func (r *replica) receive(e event) {
	if len(e.tables) > 0 || e.urgent {
		r.pending = append(r.pending, pendingCommit{event: e, after: max(r.position, 1)})
	}
	r.position = max(r.position, e.end)
}

// retryAfter says when to look again for a commit that no snapshot has seen.
// That is usually at once, but one that waits for a synchronous standby can be
// in the stream and invisible for long.
func (r *replica) retryAfter() (pause time.Duration, waiting bool) {
	pause = beatEvery
	for _, p := range r.pending {
		if p.after != 0 {
			pause, waiting = min(pause, time.Duration(max(p.misses-1, 0))*time.Millisecond), true
		}
	}
	return pause, waiting
}

// beat is a round that looks at the catalog first, and so can state that the
// graph has everything committed before it began. It returns the pause before the next.
func (r *replica) beat(ctx context.Context) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	began := time.Now()
	if err := r.refreshCatalog(ctx); err != nil {
		return 0, err
	}
	pause := min(max(beatEvery, 10*time.Since(began)), 2*time.Second) // Thousands of tenants make a long catalog.
	if err := r.round(ctx, began); err != nil {
		return 0, err
	}
	retained, err := r.slot.retained(ctx)
	r.Metrics.slotBytes.Set(retained)
	return pause, err
}

// round brings the graph from one snapshot of the source to a later one.
func (r *replica) round(ctx context.Context, synced time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	changes, oldest, err := r.read(ctx)
	if code := source.SQLState(err); code == "42P01" || code == "42703" || code == "3F000" {
		// A table, a column or a schema has gone since the catalog was read.
		if err = r.refreshCatalog(ctx); err == nil {
			changes, oldest, err = r.read(ctx)
		}
	}
	if err != nil {
		return err
	}
	diff := r.mirror.apply(changes)
	if r.touched != nil {
		for _, rel := range slices.Concat(diff.Add, diff.Delete) {
			r.touched[rel] = true
		}
	}
	if err := r.write(ctx, r.lease, diff, maps.Keys(r.mirror.needs), synced); err != nil {
		return err
	}
	if !oldest.IsZero() && diff.Size() > 0 {
		r.Metrics.lag.Observe(max(time.Since(oldest).Seconds(), 0))
	}
	applied := r.position
	for _, p := range r.pending {
		if p.after != 0 {
			applied = min(applied, p.after)
		}
	}
	r.stream.applied.Store(uint64(applied))
	return nil
}

// read takes a snapshot and returns how it differs from the mirror, with the
// time of the oldest commit in that.
//
// It first reads the stream up to the snapshot, and so knows every row that
// differs. Reading only the rows of the events at hand would mix two moments:
// a role's newest grants with its older members, which no commit ever allowed.
func (r *replica) read(ctx context.Context) (changes []rowChange, oldest time.Time, err error) {
	err = r.Source.ViewOf(ctx, r.catalog, func(snapshot *source.Snapshot) error {
		seen, err := readVisibility(ctx, snapshot.Postgres())
		if err != nil {
			return err
		}
		r.awaitUnwatched(seen)
		if oldest, err = r.catchUp(ctx, seen); err != nil {
			return err
		}
		changes = r.mirror.vanished(r.catalog)
		for _, t := range r.catalog.Tables {
			keys, dirty := r.keysToRead(t)
			if !dirty {
				continue
			}
			found, err := r.mirror.reread(ctx, snapshot, t, keys)
			if err != nil {
				return err
			}
			changes = append(changes, found...)
		}
		return nil
	})
	if err == nil {
		r.dirty = dirtyTables{}
	}
	return changes, oldest, err
}

// keysToRead returns nil keys for the whole table.
func (r *replica) keysToRead(t *source.Table) (keys []string, dirty bool) {
	rows := r.dirty[t.OID]
	if !t.IsTenant() && !r.publication.has(t.OID) {
		return nil, true
	}
	if rows == nil || rows.keys == nil || !slices.Equal(rows.key, t.Key) {
		return nil, rows != nil
	}
	return slices.Collect(maps.Keys(rows.keys)), true
}

// awaitUnwatched covers the transactions that were open when a table was
// published. What they wrote to it before then is in no event, so the table is
// read again when each ends.
func (r *replica) awaitUnwatched(seen visibility) {
	if len(r.unwatched) == 0 {
		return
	}
	tables := dirtyTables{}
	for _, oid := range r.unwatched {
		tables.whole(oid)
	}
	for _, xid := range seen.running {
		r.pending = append(r.pending, pendingCommit{event: event{xid: xid, tables: tables}})
	}
	r.unwatched = nil
}

// catchUp marks as dirty the rows of every commit that the snapshot sees. A
// commit can be in the stream before any snapshot sees it; that one stays pending.
func (r *replica) catchUp(ctx context.Context, seen visibility) (oldest time.Time, err error) {
	settle := func(from int) {
		kept := r.pending[:from]
		for _, p := range r.pending[from:] {
			if p.misses++; !seen.sees(p.xid) {
				kept = append(kept, p)
				continue
			}
			r.dirty.merge(p.tables)
			if r.urgent = r.urgent || p.urgent; oldest.IsZero() {
				oldest = p.committed
			}
		}
		clear(r.pending[len(kept):])
		r.pending = kept
	}
	settle(0)
	flush := time.NewTimer(flushAfter)
	defer flush.Stop()
	for r.position < seen.logEnd {
		select {
		case <-ctx.Done():
			return oldest, ctx.Err()
		case e := <-r.stream.events:
			from := len(r.pending)
			r.receive(e)
			settle(from)
		case <-flush.C:
			// The stream carries only what is flushed, and an open transaction's
			// records, or an asynchronous commit's, may not be for a while.
			if err := nudge(ctx, r.slot.pg, flushMessage); err != nil {
				return oldest, err
			}
		}
	}
	return oldest, nil
}
