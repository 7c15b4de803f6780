package registry

import (
	"maps"
	"slices"

	"github.com/pbac-graph/pbac/internal/text"
)

// A Kind is the part that a table plays.
type Kind string

// The kinds of table.
const (
	Teams       Kind = "teams"
	Flags       Kind = "flags"
	Roles       Kind = "roles"
	Grants      Kind = "grants"
	Memberships Kind = "memberships"
	Users       Kind = "users"
	TeamMembers Kind = "team_members"
)

// A Column is the part that a column plays.
type Column uint8

// The columns. A row is an array indexed by them.
const (
	ColID Column = iota
	ColTeam
	ColUser
	ColRole
	ColRank
	ColAccepted
	ColDeleted
	ColParent
	ColOrganization
	ColPrivate
	ColFeature
	ColEnabled
	ColResource
	ColAction
	ColPermission
	ColName
	ColType
	ColSlug
	ColEmail
	ColOwner
	ColUpdated
	ColLevel
	ColPermissions
	ColRecordAccess
	ColFieldPermissions
	ColDepartment
	ColManager
	ColStatus
	NumColumns
)

var columnKeys = [NumColumns]string{
	"id", "team", "user", "role", "rank", "accepted", "deleted", "parent", "organization", "private",
	"feature", "enabled", "resource", "action", "permission", "name", "type", "slug", "email", "owner", "updated",
	"level", "permissions", "record_access", "field_permissions", "department", "manager", "status",
}

// String returns the column's key in a profile file.
func (c Column) String() string { return columnKeys[c] }

// A Table maps one of the application's tables.
type Table struct {
	Name string `yaml:"name"`
	// Aliases are other names that the table has in some installations.
	Aliases []string          `yaml:"aliases"`
	Columns map[string]string `yaml:"columns"`
	// Optional lists the keys of columns that a database may lack.
	Optional []string `yaml:"optional"`
	// Feature is the value of the feature column that means PBAC.
	Feature string `yaml:"feature"`
	// SystemType and CustomType are the values of a role's type column.
	SystemType string `yaml:"system_type"`
	CustomType string `yaml:"custom_type"`

	Kind Kind     `yaml:"-"`
	At   Position `yaml:"-"`
}

// Has reports whether the column is mapped. A nil table has no columns.
func (t *Table) Has(c Column) bool { return t != nil && t.Column(c) != "" }

// Column returns the application's name for a column, or "".
func (t *Table) Column(c Column) string { return t.Columns[c.String()] }

// MayLack reports whether a database without the column can still be read.
func (t *Table) MayLack(c Column) bool { return slices.Contains(t.Optional, c.String()) }

// Names returns the table's name and then its aliases.
func (t *Table) Names() []string { return append([]string{t.Name}, t.Aliases...) }

// layout says which columns a kind of table must map and may map.
type layout struct{ required, other []Column }

var teamLayouts = map[Kind]layout{
	Teams:       {[]Column{ColID}, []Column{ColParent, ColOrganization, ColPrivate, ColSlug, ColDeleted, ColOwner}},
	Flags:       {[]Column{ColTeam}, []Column{ColFeature, ColEnabled}},
	Roles:       {[]Column{ColID}, []Column{ColName, ColTeam, ColType, ColDeleted, ColUpdated}},
	Grants:      {[]Column{ColRole}, []Column{ColResource, ColAction, ColPermission, ColID}},
	Memberships: {[]Column{ColUser, ColTeam}, []Column{ColRank, ColRole, ColAccepted, ColDeleted, ColUpdated}},
	Users:       {[]Column{ColID, ColEmail}, nil},
}

var tenantLayouts = map[Kind]layout{
	Roles:       {[]Column{ColID, ColName, ColLevel, ColPermissions, ColRecordAccess, ColFieldPermissions}, nil},
	Users:       {[]Column{ColID, ColRole, ColDepartment, ColManager, ColStatus, ColDeleted}, []Column{ColEmail}},
	TeamMembers: {[]Column{ColTeam, ColUser}, nil},
}

func (p *Profile) layouts() map[Kind]layout {
	if p.Tenants != nil {
		return tenantLayouts
	}
	return teamLayouts
}

// Mirrored returns the tables whose rows become the graph.
func (p *Profile) Mirrored() []*Table {
	kinds := []Kind{Teams, Flags, Roles, Grants, Memberships}
	if p.Tenants != nil {
		kinds = []Kind{Roles, Users, TeamMembers}
	}
	var tables []*Table
	for _, kind := range kinds {
		if table := p.Tables[kind]; table != nil {
			tables = append(tables, table)
		}
	}
	return tables
}

// Deciding returns the mapped columns that the graph is made from. The others
// serve look-ups and writes, and a source needs them only for those.
func (t *Table) Deciding() []Column {
	var columns []Column
	for c := range NumColumns {
		auxiliary := c == ColSlug || c == ColEmail || c == ColOwner || c == ColUpdated || (t.Kind == Grants && c == ColID)
		if t.Has(c) && !auxiliary {
			columns = append(columns, c)
		}
	}
	return columns
}

func (p *Profile) checkTables(top Position) error {
	layouts := p.layouts()
	needed := []Kind{Teams, Memberships}
	if p.Tenants != nil {
		needed = []Kind{Roles, Users, TeamMembers}
	}
	for _, kind := range slices.Sorted(maps.Keys(p.Tables)) {
		table := p.Tables[kind]
		l, ok := layouts[kind]
		if !ok {
			return table.At.Errorf("unknown table %q; this kind of profile has %v", kind, slices.Sorted(maps.Keys(layouts)))
		}
		if err := table.check(l); err != nil {
			return err
		}
	}
	for _, kind := range needed {
		if p.Tables[kind] == nil {
			return top.Errorf("tables.%s is missing", kind)
		}
	}
	if p.Tenants != nil {
		return nil
	}
	members, grants, flags := p.Tables[Memberships], p.Tables[Grants], p.Tables[Flags]
	switch {
	case !members.Has(ColRank) && !members.Has(ColRole):
		return members.At.Errorf("map a rank column (a fixed role such as ADMIN), a role column (the id of a role), or both")
	case members.Has(ColRank) && len(p.Ranks) == 0:
		return members.At.Errorf("a rank column needs the list of ranks, highest first")
	case grants != nil && (grants.Has(ColPermission) == grants.Has(ColAction) || grants.Has(ColAction) != grants.Has(ColResource)):
		return grants.At.Errorf("map either a permission column, or a resource and an action column")
	case flags != nil && !members.Has(ColRank):
		return flags.At.Errorf("where the flag is off ranks decide, so memberships need a rank column")
	case flags != nil && flags.Has(ColFeature) == (flags.Feature == ""):
		return flags.At.Errorf("a feature column and the feature's value go together")
	}
	return nil
}

func (t *Table) check(l layout) error {
	if t.Name == "" {
		return t.At.Errorf("tables.%s needs the table's name", t.Kind)
	}
	var keys []string
	for _, c := range slices.Concat(l.required, l.other) {
		keys = append(keys, c.String())
	}
	for _, key := range text.SortedKeys(t.Columns) {
		if !slices.Contains(keys, key) {
			return t.At.Errorf("unknown key %q in the columns of %s%s", key, t.Kind, text.Suggest(key, keys))
		}
		if t.Columns[key] == "" {
			return t.At.Errorf("the %s column of %s has no name", key, t.Kind)
		}
	}
	for _, c := range l.required {
		if !t.Has(c) || t.MayLack(c) {
			return t.At.Errorf("tables.%s must map the column %q", t.Kind, c)
		}
	}
	for _, key := range t.Optional {
		if t.Columns[key] == "" {
			return t.At.Errorf("optional column %q of %s is not mapped", key, t.Kind)
		}
	}
	if t.Has(ColType) && (t.SystemType == "" || t.CustomType == "") {
		return t.At.Errorf("a type column needs system_type and custom_type")
	}
	return nil
}
