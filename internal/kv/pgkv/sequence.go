package pgkv

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// crashGap is far more numbers than a crash can take back, or than can be drawn
// while one statement runs.
const crashGap = 1 << 24

// skipAfterCrash keeps numbers from being used twice. PostgreSQL may hand out a number
// before its log has it, and again after a crash, while the process that drew it
// lives on. A crash ends every connection, so each new one skips ahead, durably.
func skipAfterCrash(ctx context.Context, conn *pgx.Conn) error { return skip(ctx, conn, crashGap) }

func skip(ctx context.Context, conn *pgx.Conn, numbers uint64) error {
	var b pgx.Batch
	b.Queue("BEGIN ISOLATION LEVEL READ COMMITTED")
	b.Queue("UPDATE gateway_skipped SET numbers = numbers + $1 WHERE id = 1", numbers)
	b.Queue("COMMIT")
	return conn.SendBatch(ctx, &b).Close()
}

// Sequence implements kv.Store.
func (s *Store) Sequence(ctx context.Context) (n uint64, err error) {
	if err := s.users.Enter(ctx); err != nil {
		return 0, err
	}
	defer s.users.Leave()
	var b pgx.Batch
	b.Queue("SELECT nextval('gateway_sequence') + numbers FROM gateway_skipped WHERE id = 1").QueryRow(func(row pgx.Row) error { return row.Scan(&n) })
	err = once(ctx, s.readers, &b)
	return n, err
}

// Skip implements kv.Store.
func (s *Store) Skip(ctx context.Context, n uint64) error {
	if now, err := s.Sequence(ctx); err != nil || now > n {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	conn, err := s.readers.Acquire(ctx)
	if err != nil {
		return classify(err)
	}
	defer conn.Release()
	return classify(skip(ctx, conn.Conn(), n))
}
