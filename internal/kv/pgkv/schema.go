package pgkv

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// An entry's value is in its row with slot 0. What is added to it goes to other rows,
// one for each counter and shard, so that processes do not wait for each other's.
const schema = `
CREATE TABLE IF NOT EXISTS gateway_entries (
	key bytea NOT NULL, slot integer NOT NULL, amount bigint NOT NULL, value bytea NOT NULL,
	PRIMARY KEY (key, slot));
CREATE SEQUENCE IF NOT EXISTS gateway_sequence;
CREATE TABLE IF NOT EXISTS gateway_skipped (id integer PRIMARY KEY, numbers bigint NOT NULL);
CREATE TABLE IF NOT EXISTS gateway_turn (id integer PRIMARY KEY);
INSERT INTO gateway_skipped VALUES (1, 0) ON CONFLICT DO NOTHING;
INSERT INTO gateway_turn SELECT generate_series(0, 31) ON CONFLICT DO NOTHING`

const (
	// shards is also the number of rows in gateway_turn.
	shards      = 32
	maxCounters = 64
	// maxKey keeps a key within what a B-tree page of PostgreSQL takes.
	maxKey = 2600
)

func slotOf(shard int32, position int) int32 { return 1 + shard*maxCounters + int32(position) }
func positionOf(slot int32) int              { return int(slot-1) % maxCounters }

func prepareDatabase(ctx context.Context, config *pgx.ConnConfig) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return classify(err)
	}
	defer func() { err = errors.Join(err, conn.Close(ctx)) }()
	if err := requireDurability(ctx, conn); err != nil {
		return err
	}
	// Looking first lets a role without the right to create use tables that exist. Of
	// two processes that create them at once one fails, and then finds them.
	for attempt := 0; ; attempt++ {
		var one int
		if conn.QueryRow(ctx, "SELECT id FROM gateway_turn").Scan(&one) == nil {
			return nil
		}
		if _, err := conn.Exec(ctx, schema); err == nil || attempt == 2 {
			return err
		}
	}
}

func requireDurability(ctx context.Context, conn *pgx.Conn) error {
	var fsync, commit, replicas string
	for setting, value := range map[string]*string{"fsync": &fsync, "synchronous_commit": &commit, "synchronous_standby_names": &replicas} {
		if err := unlessUnsupported(conn.QueryRow(ctx, "SHOW "+setting).Scan(value)); err != nil {
			return err
		}
	}
	if fsync == "off" || commit == "off" || commit == "local" && replicas != "" {
		return fmt.Errorf("the database has fsync %s and synchronous_commit %s, so a crash or failover would lose acknowledged writes: turn both on", fsync, commit)
	}
	return nil
}

// unlessUnsupported passes over a setting that a compatible engine does not have.
func unlessUnsupported(err error) error {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && (refusal.Code == "42704" || refusal.Code == "0A000") {
		return nil
	}
	return err
}

func configure(ctx context.Context, conn *pgx.Conn, settings ...string) error {
	// Every query here walks the primary key. A plan made while the table was small
	// would otherwise go on scanning all of it.
	settings = append(settings, "enable_seqscan = off", "enable_bitmapscan = off", "plan_cache_mode = force_generic_plan", "jit = off",
		// The locks and snapshot of a machine that has vanished must go too.
		"tcp_keepalives_idle = 3", "tcp_keepalives_interval = 1", "tcp_keepalives_count = 3")
	for _, setting := range settings {
		if _, err := conn.Exec(ctx, "SET "+setting); unlessUnsupported(err) != nil {
			return err
		}
	}
	return nil
}

func prepareReader(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := configure(ctx, conn); err != nil {
		return err
	}
	return skipAfterCrash(ctx, conn)
}

func prepareCommitter(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// A process that stalls in the middle of a commit must not keep its locks.
	return errors.Join(requireDurability(ctx, conn), configure(ctx, conn, "idle_in_transaction_session_timeout = '3s'"))
}
