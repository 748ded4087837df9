package pgkv

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"s3gateway/internal/kv"
)

// patience is how long a round trip may take before the database counts as down.
const patience = 5 * time.Second

// errContended reports that the database rolled a transaction back for another's sake.
var errContended = errors.New("the transaction lost to another")

// session is one connection, which it takes from a pool when it is first used.
type session struct {
	pool *pgxpool.Pool
	conn *pgxpool.Conn
}

// once sends a batch that needs no session.
func once(ctx context.Context, pool *pgxpool.Pool, b *pgx.Batch) error {
	s := session{pool: pool}
	defer s.end(ctx)
	return s.send(ctx, b)
}

// send makes one round trip. It is not cut short when ctx ends, as that would cost
// the connection, and leave the outcome of a commit unknown.
func (s *session) send(ctx context.Context, b *pgx.Batch) (err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	if s.conn == nil {
		if s.conn, err = s.pool.Acquire(ctx); err != nil {
			return classify(err)
		}
	}
	if err = s.conn.SendBatch(ctx, b).Close(); s.conn.Conn().IsClosed() && ctx.Err() == nil {
		// The others are most likely broken too, and would each fail a request.
		s.pool.Reset()
	}
	return classify(err)
}

// end gives the connection back. Writes go out only together with their COMMIT, so a
// transaction that is still open has none, and need not count as a rollback.
func (s *session) end(ctx context.Context) {
	if s.conn == nil {
		return
	}
	if conn := s.conn.Conn(); !conn.IsClosed() && conn.PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
		defer cancel()
		_, _ = conn.Exec(ctx, "COMMIT") // The pool closes a connection that is still in a transaction.
	}
	s.conn.Release()
	s.conn = nil
}

// classify sorts a failure by the codes in appendix A of PostgreSQL's manual. It keeps
// only the text of the cause, or a closed connection could pass for the end of a file.
func classify(err error) error {
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch class := refusal.Code[:min(2, len(refusal.Code))]; {
		case refusal.Code == "40001", refusal.Code == "40P01", refusal.Code == "55P03":
			return errContended
		case class == "22", class == "23", class == "28", class == "3D", class == "42", class == "54", class == "XX":
			return fmt.Errorf("the database refused: %w", refusal)
		}
	}
	return fmt.Errorf("%w: %s", kv.ErrUnavailable, err.Error())
}
