package follow

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pbac-graph/pbac/internal/source"
	"github.com/pbac-graph/pbac/internal/spicedb"
)

// Wait returns a ZedToken once the graph has everything that was committed to
// the source before the call.
//
// It waits for two heartbeats. The sync began the second after it wrote the
// first, which was after Wait began. That needs no clock, and holds for every
// kind of source and across a change of leader. With pg set, it also asks a
// replicating follower to beat at once.
func Wait(ctx context.Context, client *spicedb.Client, pg *source.Postgres) (string, error) {
	var last, nudged time.Time
	problem := errors.New("no heartbeat came; check that `pbac-sync follow` runs, and its log")
	for beats := -1; ; {
		state, token, err := client.State(ctx, spicedb.At{})
		if err == nil {
			if err := client.Graph.CheckOurs(state); err != nil {
				return "", err
			}
			if synced := state.Synced(); beats < 0 || (!synced.IsZero() && !synced.Equal(last)) {
				beats, last, nudged = beats+1, synced, time.Time{}
			}
			if beats >= 2 && state.Complete() {
				return token, nil
			}
		} else if ctx.Err() == nil {
			if problem = err; !transient(err) {
				return "", err
			}
		}
		if pg != nil && time.Since(nudged) > beatEvery {
			if nudged = time.Now(); nudge(ctx, pg, waitMessage) != nil {
				pg = nil // It only saves time, and a standby or a pooler may refuse it.
			}
		}
		select {
		case <-ctx.Done():
			return "", fmt.Errorf("timed out waiting for the sync: %w", problem)
		case <-time.After(10 * time.Millisecond):
		}
	}
}
