package translate

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pbac-graph/pbac/internal/fault"
	"github.com/pbac-graph/pbac/internal/text"
)

// Format is the version of the graph's layout that this release reads and writes.
const Format = "1"

// StateID is the one object of TypeState, and Ready its permission that
// holds for the subject Format once checks may be answered.
const (
	StateID = "graph"
	Ready   = "ready"
)

// A Mark is a relation of the state object.
type Mark string

// The marks. The schema's comments say what each means.
const (
	MarkFormat    Mark = "format"
	MarkComplete  Mark = "complete"
	MarkProfile   Mark = "profile"
	MarkWriter    Mark = "writer"
	MarkPulse     Mark = "pulse"
	MarkSynced    Mark = "synced"
	MarkImporting Mark = "importing"
	MarkStream    Mark = "stream"
)

// Is returns the relationship that gives the mark a value.
func (m Mark) Is(value string) Rel {
	return Rel{edge(TypeState, string(m), TypeValue), StateID, value}
}

// SyncedAt returns the relationship which says that the graph was current at t.
func SyncedAt(t time.Time) Rel { return MarkSynced.Is(strconv.FormatInt(max(t.UnixMicro(), 0), 10)) }

// Pulse returns the relationship that a writer replaces with each write.
//
// It lives on an object of its own term, and writers change terms often.
// SpiceDB keeps deleted relationships for a day, and reading an object scans
// them all: on the state object, a day of pulses would take seconds to read.
func Pulse(term string, count int, synced time.Time) Rel {
	pulse := MarkPulse.Is(strconv.Itoa(count) + "_" + SyncedAt(synced).Subject)
	pulse.Resource = term
	return pulse
}

// Spent returns the relationship that an import carries besides its data. An
// import fails if it exists, so writing it first makes that import void.
func Spent(importID string) Rel { return Rel{edge(TypeState, "spent", TypeValue), "imports", importID} }

// Identity returns the relationships that say what kind of graph this is.
func (g *Graph) Identity() []Rel {
	return []Rel{MarkProfile.Is(g.Profile.Name), MarkFormat.Is(Format)}
}

// Seal returns the relationships that make a graph ready for checks.
func (g *Graph) Seal() []Rel { return append(g.Identity(), MarkComplete.Is(Format)) }

// State is what the graph says about itself: the relationships of the state
// object, and the pulse of its writer.
type State []Rel

// All returns the relationships of one mark.
func (s State) All(m Mark) []Rel {
	return slices.DeleteFunc(slices.Clone(s), func(r Rel) bool { return r.Edge.Value().Relation != string(m) })
}

// Get returns a mark's value, or "".
func (s State) Get(m Mark) string {
	if all := s.All(m); len(all) > 0 {
		return all[0].Subject
	}
	return ""
}

// Complete reports whether the first backfill has finished.
func (s State) Complete() bool {
	return slices.Contains(s, MarkComplete.Is(Format)) && slices.Contains(s, MarkFormat.Is(Format))
}

// Synced returns when the graph was last known to be current, or the zero time.
func (s State) Synced() time.Time {
	_, inPulse, _ := strings.Cut(s.Get(MarkPulse), "_")
	micros, err := strconv.ParseInt(cmp.Or(inPulse, s.Get(MarkSynced)), 10, 64)
	if err != nil || micros <= 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros)
}

// With returns the state after a relationship is added or deleted.
func (s State) With(r Rel, present bool) State {
	next := slices.DeleteFunc(slices.Clone(s), func(old Rel) bool { return old == r })
	if present {
		next = append(next, r)
	}
	return next
}

// Current drops the pulses that past writers left behind.
func (s State) Current() State {
	term := s.Get(MarkWriter)
	return slices.DeleteFunc(slices.Clone(s), func(r Rel) bool { return r.Resource != StateID && r.Resource != term })
}

// Digest is equal for equal states. Every write of a sync changes it.
func (s State) Digest() string {
	parts := make([]string, len(s))
	for i, r := range s {
		parts[i] = r.Edge.Value().Relation + ":" + r.Subject
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

// CheckOurs fails if the graph has another format, or mirrors another application.
func (g *Graph) CheckOurs(s State) error {
	for _, r := range s.All(MarkFormat) {
		if r.Subject != Format {
			return fault.New(fault.ErrNotReady, "the graph has format %s, and this release knows format %s; upgrade pbac", text.Safe(r.Subject), Format)
		}
	}
	if name := s.Get(MarkProfile); name != "" && name != g.Profile.Name {
		return fault.New(fault.ErrNotReady, "this graph mirrors the profile %s, not %s; check --profile, or keep a second graph apart with --prefix", name, g.Profile.Name)
	}
	return nil
}

// CheckReady fails unless the graph can answer questions.
func (g *Graph) CheckReady(s State) error {
	switch err := g.CheckOurs(s); {
	case err != nil:
		return err
	case len(s) == 0:
		return fault.New(fault.ErrNotReady, "SpiceDB holds no pbac graph (never synced, or wiped); run `pbac-sync apply`, and check --endpoint and --prefix")
	case !s.Complete():
		return fault.New(fault.ErrNotReady, "the first backfill is not complete; wait for it, or run `pbac-sync apply`")
	}
	return nil
}
