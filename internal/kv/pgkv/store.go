// Package pgkv implements kv.Store on PostgreSQL, for an index that several
// processes share.
//
// A transaction reads the live database and buffers its writes, so it holds no
// connection and no lock while its function runs. Those that are ready then commit
// as a group, in one serializable transaction that reads again all that they read,
// and writes for those who would have seen the same. Grouping shares the
// database's sync. It also keeps the transactions in flight to one per process,
// which matters because PostgreSQL tracks reads by index page, and would otherwise
// abort most writers of neighbouring keys.
package pgkv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"s3gateway/internal/kv"
)

const (
	// defaultReaders is how many connections read, unless the URL has pool_max_conns.
	defaultReaders = 16
	// committers is one connection for the commit, and one to hold the turn.
	committers = 2
)

// Store is a kv.Store on one PostgreSQL database.
type Store struct {
	location string
	// Commits have their own connections, so that readers cannot starve them.
	readers, committers *pgxpool.Pool

	// leading is held by whoever commits. It guards shard.
	leading chan struct{}
	shard   int32
	queueMu sync.Mutex
	queue   []*request

	users kv.Users
}

var _ kv.Store = (*Store)(nil)

// Open connects to a database, and creates the tables if it lacks them.
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := parse(url)
	if err != nil {
		return nil, err
	}
	s := &Store{location: describe(config.ConnConfig), leading: make(chan struct{}, 1), shard: rand.Int32N(shards)}
	if err := prepareDatabase(ctx, config.ConnConfig); err != nil {
		return nil, fmt.Errorf("open the index at %s: %w", s.location, err)
	}
	commits := config.Copy()
	config.AfterConnect, commits.AfterConnect, commits.MaxConns = prepareReader, prepareCommitter, committers
	background := context.WithoutCancel(ctx)
	if s.readers, err = pgxpool.NewWithConfig(background, config); err != nil {
		return nil, err
	}
	if s.committers, err = pgxpool.NewWithConfig(background, commits); err != nil {
		s.readers.Close()
		return nil, err
	}
	return s, nil
}

// errURL reports a URL that cannot be used. It never quotes the URL, which may have a password.
var errURL = errors.New("the index's URL must look like postgres://USER:PASSWORD@HOST:5432/DATABASE?sslmode=require, with special characters percent-encoded")

// CheckURL refuses a URL that Open would.
func CheckURL(url string) error {
	_, err := parse(url)
	return err
}

func parse(url string) (*pgxpool.Config, error) {
	if !strings.HasPrefix(url, "postgres://") && !strings.HasPrefix(url, "postgresql://") {
		return nil, errURL
	}
	config, err := pgxpool.ParseConfig(url)
	// Parsing also reads the certificates that the URL names.
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("the index's URL names a file that cannot be read: %w", unreadable)
	} else if err != nil {
		return nil, errURL
	}
	// Among several hosts, pgx would take a standby, and keep its connection.
	if config.ConnConfig.ValidateConnect == nil {
		config.ConnConfig.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	// Or else a connection that a failover left silent takes all of a request's patience.
	config.PingTimeout = cmp.Or(config.PingTimeout, patience/5)
	if !strings.Contains(url, "pool_max_conns=") {
		config.MaxConns = defaultReaders
	}
	// A check and a backup each hold a snapshot for long, and must leave some for requests.
	config.MaxConns = max(config.MaxConns, 4)
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = patience
	}
	config.MaxConnLifetimeJitter = config.MaxConnLifetime / 4
	return config, nil
}

func describe(c *pgx.ConnConfig) string {
	return fmt.Sprintf("postgres://%s/%s", net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))), c.Database)
}

// Location names the database, without any credential.
func (s *Store) Location() string { return s.location }

// Compact implements kv.Store. It leaves the work to the database's own vacuuming.
func (s *Store) Compact(context.Context) error { return nil }

// Close implements kv.Store.
func (s *Store) Close() error {
	if err := s.users.Drain(); err != nil {
		return err
	}
	s.readers.Close()
	s.committers.Close()
	return nil
}
