package source

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/pbac-graph/pbac/internal/registry"
	"github.com/pbac-graph/pbac/internal/text"
)

// A cellChecker stands in for the constraints of the database that a CSV file
// came from. It undoes what a spreadsheet does to a cell where there is one
// way to read it, and refuses the cell otherwise.
type cellChecker struct {
	source  *Source
	file    *csvFile
	padded  bool
	decoder *decoder
	row     row
	// unique lists the columns that identify a row, and seen the rows so far.
	unique []registry.Column
	seen   map[[2]string]csvLine
}

func newCellChecker(s *Source, file *csvFile, padded bool) *cellChecker {
	c := &cellChecker{source: s, file: file, padded: padded, decoder: newDecoder(s, file.table), seen: map[[2]string]csvLine{}}
	switch mapping := file.table.Mapping; mapping.Kind {
	case registry.Teams, registry.Roles, registry.Users:
		c.unique = []registry.Column{registry.ColID}
	case registry.Flags:
		c.unique = []registry.Column{registry.ColTeam, registry.ColFeature}
	case registry.Memberships:
		if mapping.Has(registry.ColRank) && !mapping.Has(registry.ColDeleted) {
			c.unique = []registry.Column{registry.ColUser, registry.ColTeam}
		}
	case registry.Grants, registry.TeamMembers: // A repeated row adds nothing.
	}
	return c
}

// check rewrites the line's cells as the database would print them.
func (c *cellChecker) check(line csvLine) error {
	mapping := c.file.table.Mapping
	for i, column := range c.file.columns {
		value, err := c.clean(column, line.cells[i])
		if err != nil {
			return fmt.Errorf("%s is %s: %w", mapping.Column(column), text.Clip(line.cells[i]), err)
		}
		line.cells[i] = value
	}
	c.file.fill(&c.row, line)
	if mapping.Kind != registry.Users || c.source.Profile.Tenants != nil {
		if _, err := c.decoder.decode(&c.row); err != nil {
			return err
		}
	}
	if c.unique == nil {
		return nil
	}
	var key [2]string
	for i, column := range c.unique {
		key[i] = c.row.cells[column]
	}
	if earlier, ok := c.seen[key]; ok && !slices.Equal(earlier.cells, line.cells) {
		return fmt.Errorf("this row and line %d are about the same thing and disagree; keep one", earlier.number)
	}
	c.seen[key] = line
	return nil
}

// wholeNumber allows the zeros that number formats add. It leaves out "1.000",
// which is one or a thousand.
var wholeNumber = regexp.MustCompile(`^'?\+?0*(\d+)(?:[.,]00?)?$`)

func (c *cellChecker) clean(column registry.Column, cell string) (string, error) {
	profile, kind := c.source.Profile, c.file.table.Mapping.Kind
	trimmed := trimCell(cell)
	if c.padded {
		cell = trimmed
	}
	switch {
	case trimmed == "" || slices.Contains([]string{"NULL", "null", `\N`, "[NULL]", "(null)", "<null>"}, trimmed):
		return c.null(column, cell)
	case profile.IntegerIDs && isTeamOrUserID(kind, column):
		if match := wholeNumber.FindStringSubmatch(trimmed); match != nil {
			return match[1], nil
		}
		return "", fmt.Errorf("not a whole number; if a spreadsheet formatted it, export the table again")
	case column == registry.ColRank && profile.HasFallback():
		if profile.Height(trimmed) == 0 {
			return "", fmt.Errorf("not one of %s", strings.Join(profile.Ranks, ", "))
		}
		return trimmed, nil
	case column == registry.ColFeature:
		if feature := c.file.table.Mapping.Feature; trimmed != feature && headerName(norm.NFKC.String(trimmed)) == headerName(feature) {
			return "", fmt.Errorf("if it means the feature %q, spell it so", feature)
		}
		return trimmed, nil
	case column == registry.ColType:
		if mapping := c.file.table.Mapping; trimmed != mapping.SystemType && trimmed != mapping.CustomType {
			return "", fmt.Errorf("neither %s nor %s", mapping.SystemType, mapping.CustomType)
		}
		return trimmed, nil
	case slices.Contains([]registry.Column{registry.ColStatus, registry.ColLevel, registry.ColSlug, registry.ColEmail}, column):
		return trimmed, nil
	case (column == registry.ColResource || column == registry.ColAction || column == registry.ColPermission) && trimmed != cell:
		c.source.warnOnce(fmt.Sprintf("%s: the grant %s has spaces around it, so it grants nothing", c.file.table, text.Clip(cell)))
	case c.file.guessedAt > 0 && strings.ContainsFunc(cell, func(r rune) bool { return r >= utf8.RuneSelf }):
		if column != registry.ColName && strings.ContainsRune(cell, utf8.RuneError) {
			return "", fmt.Errorf("neither UTF-8 nor Windows-1252; name the code page with --encoding")
		}
		c.source.warnOnce(fmt.Sprintf("%s:%d: this line is not UTF-8, so it and any like it are read as Windows-1252; name another code page with --encoding", c.file.table, c.file.guessedAt))
	}
	return cell, nil
}

// null reads a cell that is empty or spells null.
func (c *cellChecker) null(column registry.Column, cell string) (string, error) {
	kind := c.file.table.Mapping.Kind
	switch {
	case slices.Contains([]registry.Column{registry.ColName, registry.ColResource, registry.ColAction}, column):
		return cell, nil // Never null, so this is its text.
	case column == registry.ColID && kind != registry.Grants, column == registry.ColUser, column == registry.ColEnabled, column == registry.ColFeature,
		column == registry.ColTeam && kind != registry.Roles, column == registry.ColRole && kind == registry.Grants,
		column == registry.ColRank && c.source.Profile.HasFallback():
		return "", fmt.Errorf("that reads as null, and this column needs a value")
	}
	return "", nil
}

// checkReferences looks for ids that no row has, which a database's foreign
// keys rule out. One that nearly matches was changed in one file and not the
// other, and is refused. Any other grants nothing, and is reported.
func (tx csvTx) checkReferences(s *Source) error {
	if s.Profile.Tenants != nil {
		return nil
	}
	files := map[registry.Kind]*csvFile{}
	for t, file := range tx {
		files[t.Mapping.Kind] = file
	}
	for _, ref := range []struct {
		from, to registry.Kind
		column   registry.Column
	}{
		{registry.Teams, registry.Teams, registry.ColParent},
		{registry.Flags, registry.Teams, registry.ColTeam},
		{registry.Memberships, registry.Teams, registry.ColTeam},
		{registry.Memberships, registry.Roles, registry.ColRole},
		{registry.Grants, registry.Roles, registry.ColRole},
	} {
		if from, to := files[ref.from], files[ref.to]; from != nil && to != nil {
			if err := from.checkReferences(s, ref.column, to); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *csvFile) checkReferences(s *Source, column registry.Column, to *csvFile) error {
	from, id := slices.Index(f.columns, column), slices.Index(to.columns, registry.ColID)
	if from < 0 {
		return nil
	}
	loosely := func(s string) string { return strings.ToLower(norm.NFC.String(trimCell(s))) }
	known, near := map[string]bool{"": true}, map[string]string{}
	for _, line := range to.lines {
		known[line.cells[id]], near[loosely(line.cells[id])] = true, line.cells[id]
	}
	warned := false
	for _, line := range f.lines {
		value := line.cells[from]
		if known[value] {
			continue
		}
		dangling := f.errorf(line.number, "%s is %s, which is not in %s", f.table.Mapping.Column(column), text.Clip(value), to.table)
		if other, ok := near[loosely(value)]; ok {
			return fmt.Errorf("%w, though %s is; spell them alike", dangling, text.Clip(other))
		}
		if max(f.guessedAt, to.guessedAt) > 0 && len(value) != utf8.RuneCountInString(value) {
			return fmt.Errorf("%w; one of the files is not UTF-8, so name its code page with --encoding", dangling)
		}
		if !warned {
			s.warnOnce(dangling.Error() + "; such rows grant nothing. Were the files exported together?")
			warned = true
		}
	}
	return nil
}
