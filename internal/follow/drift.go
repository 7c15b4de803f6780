package follow

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/pbac-graph/pbac/internal/reconcile"
	"github.com/pbac-graph/pbac/internal/translate"
)

// repair mends what a full comparison found. It ran beside the stream, so a
// relationship that was written meanwhile is no drift.
func (r *replica) repair(ctx context.Context, plan *reconcile.Plan) error {
	if plan.SchemaChanges || !plan.State.Complete() {
		return errors.New("the schema or the graph's marks were changed by hand")
	}
	if _, err := r.beat(ctx); err != nil {
		return err
	}
	var diff reconcile.Diff
	missed := 0 // by the mirror
	sift := func(rels []translate.Rel, wanted bool, into *[]translate.Rel) {
		for _, rel := range rels {
			switch {
			case r.touched[rel]:
			case (r.mirror.needs[rel] > 0) == wanted:
				*into = append(*into, rel)
			default:
				missed++
			}
		}
	}
	sift(plan.Add, true, &diff.Add)
	sift(plan.Delete, false, &diff.Delete)
	r.touched = nil
	if err := r.write(ctx, r.lease, diff, maps.Keys(r.mirror.needs), time.Time{}); err != nil {
		return err
	}
	if missed > 0 {
		r.markAllDirty()
		if err := r.round(ctx, time.Time{}); err != nil {
			return err
		}
	}
	r.reportDrift(diff.Size() + missed)
	return nil
}
