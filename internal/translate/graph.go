// Package translate is the only place that knows the names in the graph. It
// turns a profile into a schema, records into relationships, and relationships
// back into facts. It does no I/O.
//
// The graph has no exclusions, and "PBAC is off here" is written, not absent.
// So a graph that lacks relationships denies more, with one exception that
// package reconcile handles: taking away a higher rank uncovers a lower one.
package translate

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unique"

	"github.com/pbac-graph/pbac/internal/registry"
)

// The object types.
const (
	TypeUser         = "user"
	TypeRole         = "role"
	TypeMembership   = "membership"
	TypeOrganization = "organization"
	TypeTeam         = "team"
	TypeUnit         = "unit"
	TypeDepartment   = "department"
	TypePerson       = "person"
	TypeState        = "pbac"
	TypeValue        = "pbac_value"
)

// Everyone is the subject of a relationship that states a plain fact.
const Everyone = "*"

// A Shape is a relationship less its two ids. Its types have no prefix.
type Shape struct{ Type, Relation, SubjectType, SubjectRelation string }

// An Edge is an interned Shape: one word, which compares in one step.
type Edge = unique.Handle[Shape]

// A Rel is a relationship. Resource and Subject are object ids.
type Rel struct {
	Edge              Edge
	Resource, Subject string
}

// Compare orders relationships by resource id, then edge, then subject id.
func Compare(a, b Rel) int {
	if order := strings.Compare(a.Resource, b.Resource); order != 0 {
		return order
	}
	if a.Edge == b.Edge {
		return strings.Compare(a.Subject, b.Subject)
	}
	x, y := a.Edge.Value(), b.Edge.Value()
	return cmp.Or(
		strings.Compare(x.Type, y.Type), strings.Compare(x.Relation, y.Relation),
		strings.Compare(x.SubjectType, y.SubjectType), strings.Compare(x.SubjectRelation, y.SubjectRelation),
	)
}

func edge(resourceType, relation, subjectType string) Edge {
	return unique.Make(Shape{Type: resourceType, Relation: relation, SubjectType: subjectType})
}

// The edges that do not depend on the profile.
var (
	EdgeMember         = edge(TypeMembership, "member", TypeUser)
	EdgeGroupRole      = edge(TypeMembership, "role", TypeRole)
	EdgeTeamGroup      = edge(TypeTeam, "membership", TypeMembership)
	EdgeParent         = edge(TypeTeam, "organization", TypeOrganization)
	EdgeOn             = edge(TypeTeam, "pbac_on", TypeUser)
	EdgeOff            = edge(TypeTeam, "pbac_off", TypeUser)
	EdgeIsOrganization = edge(TypeTeam, "is_organization", TypeUser)
	EdgeOrganization   = edge(TypeOrganization, "team", TypeTeam)
	edgeRoleName       = edge(TypeRole, "name", TypeValue)
	EdgeRoleTeam       = edge(TypeRole, "team", TypeTeam)
	edgeRoleSystem     = edge(TypeRole, "is_system", TypeUser)
	edgeLevel          = edge(TypeRole, "level", TypeValue)
	edgeScope          = edge(TypeRole, "scope", TypeValue)
	edgeField          = edge(TypeRole, "field", TypeValue)
	edgeFieldSeal      = edge(TypeRole, "field_seal", TypeValue)
	edgeUnitMember     = edge(TypeUnit, "member", TypeUser)
	edgeDepartment     = edge(TypeDepartment, "member", TypeUser)
	edgeManager        = edge(TypePerson, "manager", TypeUser)
)

// A Graph is a profile's image in SpiceDB. It is immutable.
type Graph struct {
	Profile *registry.Profile
	// prefix is "" or ends in a slash.
	prefix string
	// names and grants are indexed by permission, ranks by height.
	names  []string
	grants []Edge
	ranks  []Edge
	// meanings says what each edge of the schema states.
	meanings map[Edge]meaning
}

var (
	prefixPattern = regexp.MustCompile(`^[a-z][a-z0-9_]{1,61}[a-z0-9]$`)
	namePattern   = regexp.MustCompile(`^[a-z][a-z0-9_]{1,62}[a-z0-9]$`)
	separators    = regexp.MustCompile(`[.:/ -]`)
)

// keywords are the words of the schema language that cannot name a relation.
var keywords = []string{"definition", "caveat", "relation", "permission", "nil", "with", "self", "use", "and", "any", "all", "expiration", "import", "partial"}

// Load reads a profile, by name or path, and checks that it makes a graph.
func Load(profile, prefix string) (*Graph, error) {
	p, err := registry.Load(profile)
	if err != nil {
		return nil, err
	}
	g := &Graph{Profile: p, ranks: make([]Edge, len(p.Ranks)+1)}
	if prefix = strings.TrimSuffix(prefix, "/"); prefix != "" {
		if !prefixPattern.MatchString(prefix) {
			return nil, fmt.Errorf("prefix %q must be 3 to 63 lower-case letters, digits and _, starting with a letter and not ending in _", prefix)
		}
		g.prefix = prefix + "/"
	}
	for _, rank := range p.Ranks {
		g.ranks[p.Height(rank)] = unique.Make(Shape{TypeTeam, "rank_" + fold(rank), TypeMembership, "member"})
	}
	for _, permission := range p.Permissions {
		name := fold(permission.Name)
		if permission.Resource == registry.Wildcard {
			name = "all_permissions"
		} else if permission.Resource != "" {
			name = fold(permission.Resource + "." + permission.Action)
		}
		g.names, g.grants = append(g.names, name), append(g.grants, edge(TypeRole, "grants_"+name, TypeUser))
	}
	g.learnMeanings()
	return g, g.checkNames()
}

func fold(name string) string { return separators.ReplaceAllString(strings.ToLower(name), "_") }

func (g *Graph) checkNames() error {
	taken := map[string]string{}
	for e, m := range g.meanings {
		if m.kind != Grants {
			taken[e.Value().Relation] = "a relation of the schema"
		}
	}
	for _, rank := range g.Profile.Ranks {
		taken[g.Legacy(g.Profile.Height(rank))] = "the rank " + rank
		taken["ranked_"+fold(rank)] = "the rank " + rank
	}
	for _, p := range g.Profile.Permissions {
		names := []string{g.Permission(p), g.Grant(p)}
		if g.Profile.HasParents() {
			names = append(names, g.Own(p), g.Inherited(p))
		}
		for _, name := range names {
			if !namePattern.MatchString(name) || slices.Contains(keywords, name) {
				return p.At.Errorf("%q would be %q in the graph, where a name is 3 to 64 letters, digits and _, starts with a letter, and is no keyword", p.Name, name)
			}
			if other, ok := taken[name]; ok {
				return p.At.Errorf("%q collides with %s: both are %q in the graph; rename it", p.Name, other, name)
			}
			taken[name] = fmt.Sprintf("%q (%s:%d)", p.Name, p.At.File, p.At.Line)
		}
	}
	return nil
}

// Permission names, on a team, the PBAC answer for p.
func (g *Graph) Permission(p *registry.Permission) string { return g.names[p.Index] }

// Grant names, on a role, the relation that gives it p.
func (g *Graph) Grant(p *registry.Permission) string { return g.grants[p.Index].Value().Relation }

// Own names, on a team, whether the user's membership there holds p.
func (g *Graph) Own(p *registry.Permission) string { return "own_" + g.names[p.Index] }

// Inherited names, on a team, whether the user's membership in its parent holds p.
func (g *Graph) Inherited(p *registry.Permission) string { return "parent_" + g.names[p.Index] }

// Legacy names, on a team, whether PBAC is off and one of the user's two
// memberships has the rank at that height.
func (g *Graph) Legacy(height int) string { return "legacy_" + fold(g.Profile.RankAt(height)) }

// Qualify returns a type's name in SpiceDB.
func (g *Graph) Qualify(objectType string) string { return g.prefix + objectType }

// Unqualify is the inverse of Qualify.
func (g *Graph) Unqualify(name string) string { return strings.TrimPrefix(name, g.prefix) }

// DataTypes lists the types whose relationships mirror the source.
func (g *Graph) DataTypes() []string {
	types := []string{TypeMembership, TypeTeam, TypeRole}
	if g.Profile.HasParents() {
		types = append(types, TypeOrganization)
	}
	if g.Profile.Tenants != nil {
		types = append(types, TypeUnit, TypeDepartment, TypePerson)
	}
	return types
}

// Knows reports whether the schema has the edge.
func (g *Graph) Knows(e Edge) bool {
	_, ok := g.meanings[e]
	return ok
}

// Format spells a relationship as zed does.
func (g *Graph) Format(r Rel) string {
	s := r.Edge.Value()
	formatted := g.Qualify(s.Type) + ":" + r.Resource + "#" + s.Relation + "@" + g.Qualify(s.SubjectType) + ":" + r.Subject
	if s.SubjectRelation != "" {
		formatted += "#" + s.SubjectRelation
	}
	return formatted
}
