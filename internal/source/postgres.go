package source

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pbac-graph/pbac/internal/registry"
)

// KeySeparator joins the parts of a row's key. PostgreSQL's text cannot hold it.
const KeySeparator = "\x00"

// Postgres is the driver for PostgreSQL.
type Postgres struct {
	Pool *pgxpool.Pool
	// Pooled says that the URL declares a connection pooler.
	Pooled bool
	// Schema is the URL's schema, or "" for the search path.
	Schema  string
	tenants *registry.Tenants
}

// Postgres returns the source's driver, or nil if it is another kind.
func (s *Source) Postgres() *Postgres {
	pg, _ := s.driver.(*Postgres)
	return pg
}

// Postgres returns the snapshot's transaction, or nil if it is another kind.
func (s *Snapshot) Postgres() pgx.Tx {
	tx, _ := s.tx.(postgresTx)
	return tx.Tx
}

func openPostgres(cfg Config) (*Postgres, error) {
	config, prisma, err := parseURL(cfg.Location)
	if err != nil {
		return nil, err
	}
	config.PingTimeout, config.MaxConns = 2*time.Second, max(config.MaxConns, 4) // A follower uses four at once.
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, err
	}
	return &Postgres{Pool: pool, Pooled: prisma.Get("pgbouncer") == "true", Schema: prisma.Get("schema"), tenants: cfg.Profile.Tenants}, nil
}

func (p *Postgres) close() { p.Pool.Close() }

// version is the set of finished transactions.
func (p *Postgres) version(ctx context.Context) (version string, err error) {
	if err := p.Pool.QueryRow(ctx, "SELECT pg_current_snapshot()::text").Scan(&version); err != nil {
		return "", unreachable(err)
	}
	return version, nil
}

func unreachable(err error) error {
	return fmt.Errorf("cannot read PostgreSQL; check --source: %w", err)
}

func (p *Postgres) missing(name string) string {
	switch {
	case p.tenants != nil:
		return fmt.Sprintf("there is no table %q", name)
	case p.Schema != "":
		return fmt.Sprintf("there is no table %q in the schema %q", name, p.Schema)
	default:
		return fmt.Sprintf("there is no table %q on the search path (add ?schema=NAME to the URL for another schema)", name)
	}
}

// catalogSQL reads pg_catalog, which unlike information_schema also shows the
// tables that the user may not read: those must fail, not vanish. The key is
// the index that replication events carry.
const catalogSQL = `
SELECT n.nspname::text, c.relname::text, c.oid, c.relkind IN ('r', 'p'),
       (has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')) IS NOT TRUE, a.names, a.types,
       concat_ws(' ', c.oid, c.relfilenode, c.relreplident, a.numbers,
         (SELECT array_agg(inhrelid ORDER BY inhrelid) FROM pg_inherits WHERE inhparent = c.oid)),
       ARRAY(SELECT k.attname::text FROM pg_index i
             JOIN pg_attribute k ON k.attrelid = c.oid AND k.attnum = ANY ((i.indkey::int2[])[0:i.indnkeyatts - 1])
             WHERE i.indrelid = c.oid AND i.indimmediate AND c.relpersistence = 'p'
               AND (c.relkind = 'p' OR NOT c.relhassubclass)
               AND CASE c.relreplident WHEN 'i' THEN i.indisreplident WHEN 'n' THEN false ELSE i.indisprimary END
             ORDER BY k.attnum)
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace,
LATERAL (SELECT array_agg(attname::text ORDER BY attnum) AS names,
                array_agg(format_type(atttypid, -1) ORDER BY attnum) AS types,
                array_agg(attname || ':' || attnum ORDER BY attnum) AS numbers
         FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) a
WHERE c.relname = ANY ($1::name[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND CASE WHEN $2::text <> '' THEN starts_with(n.nspname, $2)
           WHEN $3::text <> '' THEN n.nspname = $3
           ELSE pg_table_is_visible(c.oid) END`

func (p *Postgres) catalog(ctx context.Context, names []string) ([]*Table, error) {
	prefix := ""
	if p.tenants != nil {
		prefix = p.tenants.SchemaPrefix
	}
	rows, _ := p.Pool.Query(ctx, catalogSQL, names, prefix, p.Schema) // CollectRows reports its error.
	tables, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (*Table, error) {
		t := &Table{types: map[string]string{}}
		var columns, types []string
		err := row.Scan(&t.Schema, &t.Name, &t.OID, &t.lockable, &t.denied, &columns, &types, &t.Version, &t.Key)
		for i, column := range columns {
			t.types[column] = types[i]
		}
		return t, err
	})
	if err != nil {
		return nil, unreachable(err)
	}
	return tables, nil
}

// begin turns row security off, so that a policy which would hide rows fails
// the read. It locks the tables before the snapshot is taken, because an older
// snapshot sees a truncated or rewritten table as empty, and an empty table of
// flags would grant. Tenants have no flags, and may have thousands of tables.
func (p *Postgres) begin(ctx context.Context, tables []*Table, write bool) (transaction, error) {
	begin := "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
	if write {
		begin = "BEGIN ISOLATION LEVEL SERIALIZABLE"
	}
	begin += "; SET LOCAL row_security = off"
	var names []string
	for _, t := range tables {
		if t.lockable && p.tenants == nil {
			names = append(names, t.SQL())
		}
	}
	// Waiting less than deadlock_timeout makes us, and not the application's
	// migration, the one that gives way.
	lock := "; SET LOCAL lock_timeout = '500ms'; LOCK TABLE " + strings.Join(names, ", ") + " IN ACCESS SHARE MODE; SET LOCAL lock_timeout TO DEFAULT"
	const attempts = 60
	for attempt := 1; ; attempt++ {
		sql := begin
		if len(names) > 0 {
			sql += lock
		}
		tx, err := p.Pool.BeginTx(ctx, pgx.TxOptions{BeginQuery: sql})
		switch code := SQLState(err); {
		case err == nil:
			return postgresTx{tx}, nil
		case code == "55P03" && attempt < attempts: // lock_not_available
		case code == "42501" && len(names) > 0: // Rights on single columns allow a read but no lock.
			names = nil
		default:
			return nil, fmt.Errorf("open a snapshot in PostgreSQL: %w", err)
		}
	}
}

// SQLState returns the code of a PostgreSQL error, or "".
func SQLState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

type postgresTx struct{ pgx.Tx }

func (tx postgresTx) scan(ctx context.Context, t *Table, q query, each func(*row) error) error {
	sql, args := selectSQL(t, q)
	rows, err := tx.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	var r row
	for rows.Next() {
		values := rows.RawValues()
		for i, c := range q.columns {
			if r.cells[c] != string(values[i]) { // Most cells repeat the one above.
				r.cells[c] = string(values[i])
			}
		}
		for i, part := range values[len(q.columns):] {
			if i == 0 {
				r.key = string(part)
			} else {
				r.key += KeySeparator + string(part)
			}
		}
		if err := each(&r); err != nil {
			return err
		}
	}
	if SQLState(rows.Err()) == "42501" {
		return fmt.Errorf("%w; the user needs USAGE on the schema, SELECT on the table, and BYPASSRLS if it has row security", rows.Err())
	}
	return rows.Err()
}

func selectSQL(t *Table, q query) (string, []any) {
	var columns, keys, conditions []string
	var args []any
	param := func(values []string) string {
		args = append(args, values)
		return "$" + strconv.Itoa(len(args))
	}
	for _, c := range q.columns {
		columns = append(columns, quote(t.Mapping.Column(c)))
	}
	if q.withKey {
		for _, name := range t.Key {
			keys = append(keys, quote(name))
		}
	}
	for _, f := range q.filters {
		name := t.Mapping.Column(f.column)
		column, cast, fits := comparison(quote(name), t.types[name])
		values := slices.DeleteFunc(append([]string{}, f.values...), func(v string) bool { return !fits(v) })
		if f.fold {
			conditions = append(conditions, fmt.Sprintf("lower(%s::text) = ANY (ARRAY(SELECT lower(unnest(%s::text[]))))", quote(name), param(values)))
		} else {
			conditions = append(conditions, fmt.Sprintf("%s = ANY (%s::%s[])", column, param(values), cast))
		}
	}
	if q.keys != nil {
		parts := make([][]string, len(t.Key))
		for _, key := range q.keys {
			for i, part := range strings.Split(key, KeySeparator) {
				parts[i] = append(parts[i], part)
			}
		}
		// A condition per column lets the planner use the index; the last one is exact.
		var arrays []string
		for i, name := range t.Key {
			arrays = append(arrays, fmt.Sprintf("%s::%s[]", param(parts[i]), t.types[name]))
			conditions = append(conditions, fmt.Sprintf("%s = ANY (%s)", keys[i], arrays[i]))
		}
		if len(keys) > 1 {
			conditions = append(conditions, fmt.Sprintf("(%s) IN (SELECT * FROM unnest(%s))", strings.Join(keys, ", "), strings.Join(arrays, ", ")))
		}
	}
	sql := "SELECT " + strings.Join(append(columns, keys...), ", ") + " FROM " + t.SQL()
	if len(conditions) > 0 {
		sql += " WHERE " + strings.Join(conditions, " AND ")
	}
	if q.lock {
		sql += " FOR SHARE"
	}
	return sql, args
}

var uuidPattern = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// comparison says how to compare a column with text so that its index is used.
// A value that does not fit the type matches no row; it is not an error.
func comparison(column, columnType string) (left, cast string, fits func(string) bool) {
	switch columnType {
	case "smallint", "integer", "bigint":
		return column, "bigint", func(v string) bool {
			n, err := strconv.ParseInt(v, 10, 64)
			return err == nil && strconv.FormatInt(n, 10) == v
		}
	case "uuid":
		return column, "uuid", uuidPattern.MatchString
	default:
		return column + "::text", "text", func(v string) bool { return utf8.ValidString(v) && !strings.Contains(v, "\x00") }
	}
}

func (tx postgresTx) exec(ctx context.Context, sql string, args ...any) (int64, error) {
	tag, err := tx.Exec(ctx, sql, args...)
	return tag.RowsAffected(), err
}

func (tx postgresTx) end(ctx context.Context, commit bool) error {
	if commit {
		return tx.Commit(ctx)
	}
	return tx.Rollback(ctx)
}
