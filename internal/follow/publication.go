package follow

import (
	"context"
	"errors"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/pbac-graph/pbac/internal/registry"
	"github.com/pbac-graph/pbac/internal/source"
)

// A publication lists the tables whose changes the slot carries. Its OID is 0
// if it does not exist.
type publication struct {
	oid uint32
	// tables holds their quoted names by OID.
	tables map[uint32]string
}

func (p publication) has(table uint32) bool { return p.tables[table] != "" }

func (s slot) publication(ctx context.Context) (publication, error) {
	p := publication{tables: map[uint32]string{}}
	var oids []uint32
	var names []string
	var sound bool
	err := s.pg.Pool.QueryRow(ctx, `
		SELECT p.oid, pubinsert AND pubupdate AND pubdelete AND pubtruncate AND NOT puballtables,
		       ARRAY(SELECT prrelid FROM pg_publication_rel WHERE prpubid = p.oid ORDER BY prrelid),
		       ARRAY(SELECT prrelid::regclass::text FROM pg_publication_rel WHERE prpubid = p.oid ORDER BY prrelid)
		FROM pg_publication p WHERE pubname = $1`, s.name).Scan(&p.oid, &sound, &oids, &names)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return p, nil
	case err == nil && !sound:
		return p, unavailable("the publication %s is not as pbac makes it; run `pbac-sync uninstall`", s.name)
	}
	for i, oid := range oids {
		p.tables[oid] = names[i]
	}
	return p, err
}

// publish makes the publication list exactly the catalog's tables that have a
// key. Publishing one without would make the application's updates to it fail.
// On an error, it returns the publication as it was.
func (s slot) publish(ctx context.Context, was publication, catalog *source.Catalog) (publication, error) {
	name := registry.Quote(s.name)
	var statements, add []string
	if was.oid == 0 {
		statements = append(statements, "CREATE PUBLICATION "+name+" WITH (publish_via_partition_root = true)")
	}
	unwanted, seen := maps.Clone(was.tables), map[uint32]bool{}
	for _, t := range catalog.Tables {
		if len(t.Key) == 0 || seen[t.OID] {
			continue
		}
		delete(unwanted, t.OID)
		if seen[t.OID] = true; !was.has(t.OID) {
			add = append(add, "ONLY "+t.SQL())
		}
	}
	if len(add) > 0 {
		statements = append(statements, "ALTER PUBLICATION "+name+" ADD TABLE "+strings.Join(add, ", "))
	}
	for _, table := range unwanted {
		statements = append(statements, "ALTER PUBLICATION "+name+" DROP TABLE ONLY "+table)
	}
	if len(statements) == 0 {
		return was, nil
	}
	sql := strings.Join(statements, "; ")
	_, err := s.pg.Pool.Exec(ctx, "SET LOCAL lock_timeout = '5s'; "+sql, pgx.QueryExecModeSimpleProtocol)
	if source.SQLState(err) == "42501" {
		err = unavailable("the user may not publish the tables (%v). Have their owner run `%s`", err, sql)
	}
	if err != nil {
		return was, err
	}
	now, err := s.publication(ctx)
	if err != nil {
		return was, err
	}
	return now, nil
}
