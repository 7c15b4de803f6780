package world

// A Scope limits a read to what some questions need. The zero Scope reads
// everything. The resulting world answers exactly for the teams and users in
// scope, and may hold less than the truth about any other.
type Scope struct {
	// Teams and Users are nil for "any".
	Teams, Users []string
	// Below adds everything under Teams.
	Below bool
	// Owners adds the memberships of the top rank to those of Users.
	Owners bool
	// TeamRoles adds the roles that Teams own. The default roles and those that
	// memberships point at are always read.
	TeamRoles bool
	Roles     []string
	// People adds the units, departments and managers of tenants.
	People bool
}

// Whole reports whether the scope is everything.
func (s Scope) Whole() bool { return s.Teams == nil && s.Users == nil }
