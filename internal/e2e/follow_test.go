package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pbac-graph/pbac/internal/testenv"
)

func do(client *http.Client, request *http.Request) result {
	response, err := client.Do(request)
	if err != nil {
		return result{stderr: err.Error()}
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return result{stdout: string(body), status: response.StatusCode}
}

func get(t *testing.T, address, path string) result {
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+path, nil)
	return do(http.DefaultClient, request)
}

func awaitOK(t *testing.T, address, path string, texts ...string) {
	t.Helper()
	testenv.Eventually(t, patience, func() error {
		r := get(t, address, path)
		if r.status != http.StatusOK || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.stdout, text) }) {
			return fmt.Errorf("%+v", r)
		}
		return nil
	})
}

// quiet keeps the periodic comparison from covering up what the stream missed.
const quiet = "--reconcile-every=1h"

func TestFollowKeepsUpWithEveryKindOfChange(t *testing.T) {
	t.Parallel()
	s := demoSite(t)
	s.crowd(500, 2100)
	const shape = `SELECT relname || relreplident::text || relhastriggers FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1`
	before := s.db.Strings(t, shape)
	follower := s.follow(quiet)
	assert.Equal(t, before, s.db.Strings(t, shape), "the application's tables are not altered")
	assert.Equal(t, []string{"Membership", "Role", "RolePermission", "Team", "TeamFeatures"}, s.db.Strings(t, "SELECT tablename::text FROM pg_publication_tables ORDER BY 1"))

	for _, change := range []string{
		`DELETE FROM "Membership" WHERE id = 6`,
		`DELETE FROM "RolePermission" WHERE "roleId" = 'analyst' AND resource = 'booking'`,
		`UPDATE "Role" SET id = 'é *' WHERE id = 'analyst'`,
		`DELETE FROM "Role" WHERE id = 'event_manager'`,
		`UPDATE "Membership" SET accepted = true, id = 77777 WHERE id = 7`,
		`UPDATE "TeamFeatures" SET enabled = false WHERE "teamId" = 1000`,
		`UPDATE "Team" SET "parentId" = 1000 WHERE id = 2`,
		`UPDATE "TeamFeatures" SET "featureId" = 'other' WHERE "teamId" = 3`,
		`DELETE FROM users WHERE id = 2`,
		`ALTER TABLE "Membership" ADD note text DEFAULT 'x'; DELETE FROM "Membership" WHERE id = 9`,
		`ALTER TABLE "TeamFeatures" ALTER enabled TYPE bool USING NOT enabled`,
		`ALTER TABLE "TeamFeatures" DROP enabled`,
		`SET LOCAL synchronous_commit = off; DELETE FROM "Membership" WHERE id = 10`,
		`DELETE FROM "Team" WHERE id = 1000`,
		`TRUNCATE "RolePermission", "Membership"`,
	} {
		t.Log(change)
		s.sql(change)
		s.settled()
	}
	assert.NotContains(t, follower.Output(), "ERROR")

	t.Log("the slot advances while only other tables are busy")
	s.sql(`CREATE TABLE other AS SELECT generate_series(1, 50000)`)
	target := s.db.Strings(t, "SELECT pg_current_wal_lsn()::text")[0]
	awaitRows(s, 1, "SELECT slot_name::text FROM pg_replication_slots WHERE database = current_database() AND confirmed_flush_lsn >= '"+target+"'")

	s.fails(2, "Stop that `follow`", "pbac-sync uninstall")
	s.stop(follower)
	s.fails(2, "timed out", "pbac-sync wait --timeout 300ms")
	assert.Contains(t, s.try("pbac-sync doctor").stdout, "idle_slot")
	assert.Equal(t, 2, strings.Count(s.run(0, "pbac-sync uninstall"), "Dropped"))
	assert.Empty(t, s.db.Strings(t, "SELECT pubname::text FROM pg_publication UNION ALL SELECT slot_name FROM pg_replication_slots WHERE database = current_database()"))
}

func TestFollowTakesOneTransactionOf100000Rows(t *testing.T) {
	t.Parallel()
	s := demoSite(t)
	s.follow(quiet)
	s.crowd(50_000, 100)
	s.settled()
}

func TestASmallTransactionIsOneWrite(t *testing.T) {
	t.Parallel()
	s := demoSite(t)
	s.follow(quiet)
	s.sql(`DELETE FROM "Membership" WHERE id = 5; INSERT INTO "RolePermission" VALUES ('n', 'event_manager', '*', '*'); UPDATE "TeamFeatures" SET enabled = true`)
	s.settled()
	assert.Len(t, s.graph.Datastore.Strings(t, `
		SELECT created_xid::text FROM relation_tuple WHERE (object_id, relation) IN (('event_manager', 'grants_team_delete'), ('3', 'pbac_on'))
		UNION SELECT deleted_xid::text FROM relation_tuple WHERE object_id = '2/MEMBER/event_manager'`), 1)
}

// A commit that waits for a synchronous standby is in the stream, and invisible.
func TestACommitThatTheStreamHasFirst(t *testing.T) {
	t.Parallel()
	cluster := testenv.StartPostgres(t, "synchronous_standby_names=absent", "synchronous_commit=local")
	s := newSite(t, cluster.NewCalcom(t, demoDir))
	s.follow(quiet)
	committed := make(chan error)
	go func() {
		_, err := s.db.Exec(t.Context(), `SET LOCAL synchronous_commit = on; DELETE FROM "Membership" WHERE id = 1`)
		committed <- err
	}()
	const waiting = " FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
	awaitRows(s, 1, "SELECT pid::text"+waiting)
	commitEnd := s.db.Strings(t, "SELECT pg_current_wal_lsn()::text")[0]
	s.sql(`DELETE FROM "Membership" WHERE id = 9`)
	s.settled()
	s.run(0, adaUpdatesSales)
	time.Sleep(time.Second) // Two reports to the slot.
	assert.Equal(t, []string{"true"}, s.db.Strings(t, "SELECT (confirmed_flush_lsn < $1::pg_lsn)::text FROM pg_replication_slots", commitEnd), "the slot waits for it")

	s.sql("SELECT pg_cancel_backend(pid)" + waiting)
	require.NoError(t, <-committed)
	s.settled()
	s.run(1, adaUpdatesSales)
}

func TestFollowRecovers(t *testing.T) {
	t.Parallel()
	s, address := demoSite(t), testenv.FreeAddress(t)
	s.crowd(200, 5)
	follower := s.follow("--reconcile-every=300ms", "--listen="+address, "--json")
	awaitOK(t, address, "/readyz", "leading")

	t.Log("drift is repaired and counted")
	s.zed("relationship", "create", "membership:2/OWNER/owner_role", "member", "user:666")
	awaitOK(t, address, "/metrics", "pbac_sync_drift_total 1\n", "pbac_sync_slot_bytes", "pbac_sync_lag_seconds", "pbac_sync_writes_total", "pbac_sync_errors_total 0")
	s.run(0, "pbac-sync plan")

	t.Log("a wiped SpiceDB is rebuilt")
	s.graph.Datastore.Run(t, "DELETE FROM relation_tuple")
	s.eventually(0, "pbac-sync plan")

	t.Log("a dropped publication is made anew, with a slot that can be read")
	s.sql("DROP PUBLICATION " + s.db.Strings(t, "SELECT pubname::text FROM pg_publication")[0])
	s.sql(`DELETE FROM "Membership" WHERE id = 10`)
	s.settled()

	t.Log("apply takes the lead for a moment")
	s.run(0, "pbac-sync apply --heartbeat")
	s.settled()
	s.stop(follower)
	for _, entry := range decodeLines[map[string]any](t, follower.Output()) {
		assert.NotEmpty(t, entry["msg"])
	}

	t.Log("revocations that the slot holds pass the guard")
	s.sql(`DELETE FROM "Membership" WHERE "teamId" > 1000`)
	s.fails(1, "--max-deletes", "pbac-sync apply")
	follower = s.follow(quiet)
	s.settled()
	s.stop(follower)

	t.Log("a lost slot leads to a rebuild, under the guard")
	dropSlot := func() {
		testenv.Eventually(t, patience, func() error {
			_, err := s.db.Exec(t.Context(), "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE database = current_database()")
			return err
		})
	}
	dropSlot()
	s.sql(`DELETE FROM "Membership" WHERE id = 1`)
	follower = s.follow(quiet)
	s.run(1, adaUpdatesSales)
	s.stop(follower)
	s.fails(2, "stale", "pbac-check check --user 2 --team 2 team.read --max-staleness 1ms")
	dropSlot()
	s.sql(`TRUNCATE "Membership"`)
	s.fails(1, "--max-deletes", "pbac-sync follow")
	s.fails(1, "--max-deletes", "pbac-sync follow")
}

func TestAnotherCopyTakesOverFromAPausedLeader(t *testing.T) {
	t.Parallel()
	s := demoSite(t)
	first := s.follow(quiet)
	second := s.start("pbac-sync follow", quiet)
	second.Await(t, patience, "standing by")

	s.sql(`UPDATE "Membership" SET role = 'OWNER' WHERE id = 6`)
	first.Signal(syscall.SIGSTOP)
	s.sql(`DELETE FROM "Membership" WHERE id = 6`)
	second.Await(t, patience, "in sync")
	first.Signal(syscall.SIGCONT)
	first.Await(t, patience, "standing by")
	s.settled()

	s.stop(second)
	s.sql(`DELETE FROM "Membership" WHERE id = 1`)
	s.settled()
}

func TestAnotherCopyTakesOverFromALeaderThatLostTheDatabase(t *testing.T) {
	t.Parallel()
	s, proxy := demoSite(t), testenv.StartProxy(t, postgres.Address)
	s.with("PBAC_SOURCE=" + strings.Replace(s.db.URL, postgres.Address, proxy.Address, 1)).follow("--poll=100ms")
	s.start("pbac-sync follow --poll=100ms").Await(t, patience, "standing by")
	defer proxy.Freeze()()
	s.sql(`DELETE FROM "Membership" WHERE id = 1`)
	s.settled()
}

func TestWithoutReplication(t *testing.T) {
	t.Parallel()
	s := newSite(t, testenv.StartPostgres(t, "wal_level=replica").NewCalcom(t, demoDir))
	s.sql(`CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader; ALTER ROLE reader SET default_transaction_read_only = on`)
	reader, _ := url.Parse(s.db.URL)
	reader.User = url.User("reader")
	s = s.with("PBAC_SOURCE=" + reader.String())
	for _, remedy := range []string{"ALTER SYSTEM SET wal_level = logical", "ALTER ROLE reader REPLICATION", "--poll"} {
		s.fails(2, remedy, "pbac-sync follow")
	}
	follower := s.follow("--poll=100ms")
	s.sql(`DELETE FROM "Role" WHERE id = 'analyst'`) // SET NULL leaves updatedAt alone.
	s.settled()
	s.run(1, "pbac-check check --user 3 --team 2 insights.read --max-staleness 1m")

	s.sql(`CREATE TABLE saved AS TABLE "Membership"; TRUNCATE "Membership"`)
	follower.Await(t, patience, "--max-deletes")
	s.run(0, adaUpdatesSales)
	s.sql(`INSERT INTO "Membership" TABLE saved`)
	s.settled()
}

func TestFollowSaysWhatRightsItLacks(t *testing.T) {
	t.Parallel()
	s := demoSite(t)
	s.sql(`CREATE ROLE streamer LOGIN REPLICATION; GRANT SELECT ON ALL TABLES IN SCHEMA public TO streamer`)
	limited := s.with("PBAC_SOURCE=" + strings.Replace(s.db.URL, "postgres@", "streamer@", 1))
	_, remedy, found := strings.Cut(limited.try("pbac-sync follow").stderr, "Have their owner run `")
	require.True(t, found)
	remedy, _, _ = strings.Cut(remedy, "`")
	s.sql(remedy)

	s.sql(`ALTER TABLE "Role" ENABLE ROW LEVEL SECURITY`)
	limited.fails(2, "BYPASSRLS", "pbac-sync follow")
	awaitRows(s, 0, "SELECT slot_name::text FROM pg_replication_slots WHERE database = current_database()")
	s.sql(`ALTER TABLE "Role" DISABLE ROW LEVEL SECURITY`)
	limited.follow(quiet)
	s.sql(`DELETE FROM "Membership" WHERE id = 1`)
	limited.settled()
}
