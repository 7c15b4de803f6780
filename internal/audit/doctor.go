package audit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pbac-graph/pbac/internal/follow"
	"github.com/pbac-graph/pbac/internal/reconcile"
	"github.com/pbac-graph/pbac/internal/source"
	"github.com/pbac-graph/pbac/internal/spicedb"
	"github.com/pbac-graph/pbac/internal/text"
	"github.com/pbac-graph/pbac/internal/world"
)

// Diagnose examines a source, and SpiceDB if client is not nil. With an error,
// the diagnosis still has whatever could be examined.
func Diagnose(ctx context.Context, src *source.Source, client *spicedb.Client) (*Diagnosis, error) {
	d := &Diagnosis{Checked: []string{}, Findings: []*Finding{}, Notices: []*Finding{}}
	err := d.source(ctx, src)
	if client != nil {
		err = errors.Join(err, d.spiceDB(ctx, client))
	}
	return d, err
}

func (d *Diagnosis) source(ctx context.Context, src *source.Source) error {
	catalog, err := src.Catalog(ctx)
	if err != nil {
		return err
	}
	w, err := src.Read(ctx, world.Scope{})
	if err != nil {
		return err
	}
	d.Checked = append(d.Checked, fmt.Sprintf("the source can be read: %s, %s, %s",
		text.Count(len(w.Teams), "team"), text.Count(len(w.Memberships), "membership"), text.Count(len(w.RoleIDs()), "role")))
	for _, tenant := range text.SortedKeys(catalog.Skipped) {
		d.report(brokenTenant, "%s: %v", tenant, catalog.Skipped[tenant])
	}
	d.examine(w)

	pg := src.Postgres()
	if pg == nil {
		return nil
	}
	if err := follow.CheckReplication(ctx, src); err != nil {
		d.report(noReplication, "%v", err)
	} else {
		d.Checked = append(d.Checked, "PostgreSQL allows logical replication")
	}
	slots, err := follow.IdleSlots(ctx, pg)
	for _, slot := range slots {
		d.report(idleSlot, "%s", slot)
	}
	return err
}

func (d *Diagnosis) spiceDB(ctx context.Context, client *spicedb.Client) error {
	if err := reconcile.CheckNames(ctx, client); err != nil {
		return err
	}
	d.Checked = append(d.Checked, "SpiceDB accepts the token, and our definitions' names are free or ours")
	state, token, err := client.State(ctx, spicedb.At{})
	if err == nil {
		err = client.Graph.CheckOurs(state)
	}
	if err != nil {
		return err
	}
	if err := client.Graph.CheckReady(state); err != nil {
		d.report(noGraph, "%v", err)
		return nil
	}
	complete := "the graph is complete"
	if synced := state.Synced(); !synced.IsZero() {
		complete += fmt.Sprintf(", and last matched its source %s ago", time.Since(synced).Round(time.Second))
	}
	d.Checked = append(d.Checked, complete)

	// A Watch that is off fails at once. One that is on waits for a change.
	watching, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
	defer cancel()
	if err := client.Watch(watching, token, func(spicedb.Revision) {}); watching.Err() == nil && !errors.Is(err, context.DeadlineExceeded) {
		d.report(noWatch, "%v", err)
	}
	return nil
}
