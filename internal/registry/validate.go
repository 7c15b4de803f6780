package registry

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pbac-graph/pbac/internal/text"
)

// Limits on a profile.
const (
	MaxPermissions = 1000
	MaxRanks       = 16
)

var (
	profileName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,62}$`)
	rankName    = regexp.MustCompile(`^[A-Za-z]([A-Za-z0-9 _-]{0,30}[A-Za-z0-9])?$`)
)

// finish fills in defaults and checks the merged profile.
func (p *Profile) finish(top document) error {
	switch {
	case !profileName.MatchString(p.Name):
		return top.at("name").Errorf("a profile needs `extends`, or a `name` of lower-case letters, digits, - and _")
	case len(p.Permissions) == 0 || len(p.Permissions) > MaxPermissions:
		return top.at("permissions").Errorf("a profile has 1 to %d permissions; this one has %d", MaxPermissions, len(p.Permissions))
	case len(p.Ranks) > MaxRanks:
		return top.at("ranks").Errorf("a profile has at most %d ranks", MaxRanks)
	case p.Tenants != nil && (p.Tenants.SchemaPrefix == "" || p.Tenants.ActiveStatus == "" || p.Tenants.AdminLevel < 1 || p.Tenants.CreatedBy == "" || p.Tenants.AssignedTo == ""):
		return top.at("tenants").Errorf("tenants needs schema_prefix, active_status, admin_level, created_by and assigned_to")
	}
	p.byName = make(map[string]*Permission, len(p.Permissions))
	for i, permission := range p.Permissions {
		permission.Index = i
		p.byName[permission.Name] = permission
	}
	if err := cmp.Or(p.checkRanks(top), p.checkTables(top.at("tables"))); err != nil {
		return err
	}
	if p.hasFallback = p.Tables[Flags] != nil; p.hasFallback {
		p.fallback, _ = p.RankSet(p.Fallback) // checkRanks knows them all.
	}
	if p.Tables[Roles] == nil && p.Tables[Grants] == nil || !p.Tables[Memberships].Has(ColRole) {
		p.addRolesForRanks(top.at("ranks"))
	}
	for _, permission := range p.Permissions {
		if err := p.finishPermission(permission); err != nil {
			return err
		}
	}
	return cmp.Or(p.checkCycles(), p.checkAdmin(top.at("admin")))
}

func (p *Profile) checkRanks(top document) error {
	seen := map[string]string{}
	for _, rank := range p.Ranks {
		if !rankName.MatchString(rank) {
			return top.at("ranks").Errorf("rank %q must be up to 32 letters, digits, spaces, - and _, starting with a letter", rank)
		}
		folded := strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(rank))
		if other, ok := seen[folded]; ok {
			return top.at("ranks").Errorf("ranks %q and %q collide in the graph; rename one", other, rank)
		}
		seen[folded] = rank
	}
	for _, role := range p.Roles {
		if role.Rank == "" && p.Height(role.ID) > 0 {
			role.Rank = role.ID
		}
		if role.Rank == "" {
			continue
		}
		if err := p.knownRanks(role.At, role.Rank); err != nil {
			return err
		}
		if other := p.RoleOfRank(role.Rank); other != role {
			return role.At.Errorf("roles %q and %q both have the rank %s", other.ID, role.ID, role.Rank)
		}
	}
	return p.knownRanks(top.at("fallback"), p.Fallback...)
}

// addRolesForRanks lets a profile whose ranks are its roles list them once.
func (p *Profile) addRolesForRanks(at Position) {
	for _, rank := range p.Ranks {
		if p.RoleOfRank(rank) == nil && p.Role(rank) == nil {
			p.Roles = append(p.Roles, &Role{ID: rank, Name: rank, Rank: rank, At: at})
		}
	}
}

func (p *Profile) knownRanks(at Position, ranks ...string) error {
	for _, rank := range ranks {
		if p.Height(rank) == 0 {
			return at.Errorf("%q is not among the ranks %v", rank, p.Ranks)
		}
	}
	return nil
}

func (p *Profile) finishPermission(x *Permission) error {
	parts := p.Split(x.Name)
	x.Resource, x.Action = parts.Resource, parts.Action
	everything := x.Name == Wildcard+p.Separator+Wildcard
	if x.Action == "" || (strings.Contains(x.Name, Wildcard) && !everything) {
		return x.At.Errorf("%q is not a permission's name: write resource%saction, without wildcards", x.Name, p.Separator)
	}
	x.Category = cmp.Or(x.Category, x.Resource)
	x.Scope = orDefault(x.Scope, []Scope{ScopeTeam, ScopeOrganization})
	x.DependsOn = orDefault(x.DependsOn, nil)
	x.Roles = orDefault(x.Roles, nil)
	x.Fallback = orDefault(x.Fallback, p.Fallback)
	x.PrivateFallback = orDefault(x.PrivateFallback, x.Fallback)

	for _, scope := range x.Scope {
		if scope != ScopeTeam && scope != ScopeOrganization {
			return x.At.Errorf("unknown scope %q: list team, organization, both, or none as []", scope)
		}
	}
	if !slices.Contains([]string{"", "public", "private"}, x.VisibleWhen) {
		return x.At.Errorf("visible_when is public or private, not %q", x.VisibleWhen)
	}
	for _, name := range x.DependsOn {
		if p.byName[name] == nil {
			return x.At.Errorf("%s depends on unknown permission %q%s", x.Name, name, text.Suggest(name, Names(p.Permissions)))
		}
	}
	for _, id := range x.Roles {
		if p.Role(id) == nil {
			var ids []string
			for _, role := range p.Roles {
				ids = append(ids, role.ID)
			}
			return x.At.Errorf("%s names unknown role %q%s", x.Name, id, text.Suggest(id, ids))
		}
	}
	return p.knownRanks(x.At, slices.Concat(x.Fallback, x.PrivateFallback)...)
}

// orDefault keeps a list that was written, even an empty one, and is never nil.
func orDefault[T any](written, fallback []T) []T {
	if written != nil {
		return written
	}
	return append([]T{}, fallback...)
}

func (p *Profile) checkCycles() error {
	done := map[string]bool{}
	var visit func(path []string, name string) error
	visit = func(path []string, name string) error {
		if i := slices.Index(path, name); i >= 0 {
			return p.byName[path[len(path)-1]].At.Errorf("dependency cycle: %s -> %s", strings.Join(path[i:], " -> "), name)
		}
		if done[name] {
			return nil
		}
		for _, next := range p.byName[name].DependsOn {
			if err := visit(append(path, name), next); err != nil {
				return err
			}
		}
		done[name] = true
		return nil
	}
	for _, permission := range p.Permissions {
		if err := visit(nil, permission.Name); err != nil {
			return err
		}
	}
	return nil
}

func (p *Profile) checkAdmin(at Position) error {
	a := p.Admin
	if a == nil {
		return nil
	}
	if p.Tenants != nil || !p.Tables[Memberships].Has(ColRank) || len(p.Ranks) < 2 {
		return at.Errorf("admin needs memberships with a rank column, and two ranks or more: the highest is the owner")
	}
	for _, rank := range p.Ranks {
		if p.RoleOfRank(rank) == nil {
			return at.Errorf("admin needs a role for each rank; %s has none", rank)
		}
	}
	roles := p.Tables[Roles]
	customRoles := p.Tables[Grants] != nil && roles.Has(ColTeam) && roles.Has(ColName) && p.Tables[Memberships].Has(ColRole)
	if cmp.Or(a.CreateRole, a.UpdateRole, a.DeleteRole) != "" && !customRoles {
		return at.Errorf("custom roles need a grants table, a roles table with team and name, and a role column in memberships")
	}
	for _, name := range []string{a.CreateRole, a.UpdateRole, a.DeleteRole, a.ListRoles, a.Assign, a.Remove, a.AssignInOrg, a.RemoveInOrg} {
		if name != "" && p.byName[name] == nil {
			return at.Errorf("admin names unknown permission %q%s", name, text.Suggest(name, Names(p.Permissions)))
		}
	}
	a.AssignInOrg = cmp.Or(a.AssignInOrg, a.Assign)
	a.RemoveInOrg = cmp.Or(a.RemoveInOrg, a.Remove)
	a.MaxNameChars = cmp.Or(a.MaxNameChars, 50)
	return nil
}
