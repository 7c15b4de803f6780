package oracle

import (
	"fmt"
	"strings"

	"github.com/pbac-graph/pbac/internal/text"
)

// A Change is what one user gains and loses in one team.
type Change struct {
	Team  string   `json:"team"`
	User  string   `json:"user"`
	Gains []string `json:"gains"`
	Loses []string `json:"loses"`
}

// Lines spells the change for a terminal: one line for gains, one for losses.
func (c Change) Lines() []string {
	var lines []string
	for i, names := range [][]string{c.Loses, c.Gains} {
		if len(names) > 0 {
			lines = append(lines, fmt.Sprintf("team %s: user %s %s %s", text.Safe(c.Team), text.Safe(c.User), [...]string{"loses", "gains"}[i], strings.Join(names, ", ")))
		}
	}
	return lines
}

// Impact passes on who gains or loses what in the teams, between two worlds.
// Each permission is asked with its usual fallback roles.
func Impact(before, after *Oracle, teams []string, each func(Change)) {
	for _, team := range teams {
		// Users with the same ranks and roles fare alike, and a large organization has few kinds.
		known := map[string]Change{}
		for _, user := range text.SortIDs(append(before.Candidates(team), after.Candidates(team)...)) {
			kind := before.signature(user, team) + after.signature(user, team)
			change, ok := known[kind]
			if !ok {
				change = compare(before, after, user, team)
				known[kind] = change
			}
			if change.User = user; len(change.Gains)+len(change.Loses) > 0 {
				each(change)
			}
		}
	}
}

func compare(before, after *Oracle, user, team string) Change {
	profile := before.World.Profile
	change := Change{Team: team, Gains: []string{}, Loses: []string{}}
	for _, p := range profile.Permissions {
		ask := profile.UsualAsk(p, before.World.Teams[team].Private)
		switch had, has := before.Check(user, team, ask), after.Check(user, team, ask); {
		case has && !had:
			change.Gains = append(change.Gains, p.Name)
		case had && !has:
			change.Loses = append(change.Loses, p.Name)
		}
	}
	return change
}

func (o *Oracle) signature(user, team string) string {
	var parts strings.Builder
	for _, id := range []string{team, o.World.Parent(team)} {
		for _, m := range o.members[id][user] {
			parts.WriteString(m.Rank + "\x00" + m.Role + "\x00")
		}
		parts.WriteString("\x01")
	}
	return parts.String()
}
