// Package pgtest runs a real PostgreSQL for tests, in a temporary folder on loopback.
package pgtest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"s3gateway/internal/proctest"
)

// variable turns on the tests that need PostgreSQL. `make test-cluster` sets it.
const variable = "TEST_CLUSTER"

// Server is a PostgreSQL with its default durability.
type Server struct {
	// Address is its host and port.
	Address string

	t         testing.TB
	bin, dir  string
	owner     *syscall.Credential
	process   *exec.Cmd
	databases atomic.Int64
}

// Start starts a server that ends with the test. It skips the test unless Variable is set.
func Start(t testing.TB) *Server {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skip("needs PostgreSQL: run make test-cluster")
	}
	s := &Server{t: t}
	var err error
	s.bin, err = findPrograms()
	s.must(err)
	// Not t.TempDir, whose parent another user may not enter.
	s.dir, err = os.MkdirTemp("", "pgtest-")
	s.must(err)
	t.Cleanup(func() {
		s.Crash()
		s.must(os.RemoveAll(s.dir))
	})
	if os.Geteuid() == 0 {
		s.must(s.disown())
	}
	if out, err := s.command("initdb", "-U", "gateway", "--auth=trust", "--no-sync", "--no-locale").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	s.Address, err = FreeAddress()
	s.must(err)
	s.Up()
	return s
}

func findPrograms() (string, error) {
	if path, err := exec.LookPath("initdb"); err == nil {
		path, err = filepath.EvalSymlinks(path)
		return filepath.Dir(path), err
	}
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		return "", errors.New("PostgreSQL's initdb is not on PATH, nor where Debian's package postgresql puts it")
	}
	return filepath.Dir(found[len(found)-1]), nil
}

// disown has the programs run as nobody, since they refuse to as root.
func (s *Server) disown() error {
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return errors.Join(uidErr, gidErr, os.Chown(s.dir, uid, gid))
}

func (s *Server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, program), append([]string{"-D", s.dir}, args...)...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = s.dir, []string{"LC_ALL=C"}, proctest.DieWithParent(syscall.SIGQUIT)
	cmd.SysProcAttr.Credential = s.owner
	return cmd
}

// Up starts the server, and returns when it takes connections.
func (s *Server) Up() {
	s.t.Helper()
	host, port, _ := net.SplitHostPort(s.Address)
	s.process = s.command("postgres", "-h", host, "-p", port, "-k", "", "-N", "300")
	log, err := s.process.StderrPipe()
	s.must(err)
	s.must(s.process.Start())
	var said string
	for lines := bufio.NewScanner(log); lines.Scan(); said += lines.Text() + "\n" {
		if strings.Contains(lines.Text(), "ready to accept connections") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return
		}
	}
	s.t.Fatalf("PostgreSQL did not start:\n%s", said)
}

// Crash stops the server without a checkpoint, so that Up has to recover from its log.
func (s *Server) Crash() {
	if s.process != nil && s.process.Process != nil && s.process.ProcessState == nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT)
		_ = s.process.Wait() // Either fails only if it has ended already.
	}
}

// PID returns the id of the process whose children serve the connections.
func (s *Server) PID() int { return s.process.Process.Pid }

// Exec runs a statement in the database at a URL.
func (s *Server) Exec(url, sql string) {
	s.t.Helper()
	conn, err := pgx.Connect(context.Background(), url)
	s.must(err)
	_, err = conn.Exec(context.Background(), sql)
	s.must(errors.Join(err, conn.Close(context.Background())))
}

// URL returns the URL of a database.
func (s *Server) URL(database string) string {
	return "postgres://gateway@" + s.Address + "/" + database + "?sslmode=disable"
}

// NewDatabase returns the URL of an empty database.
func (s *Server) NewDatabase() string {
	s.t.Helper()
	name := fmt.Sprint("index", s.databases.Add(1))
	s.Exec(s.URL("postgres"), "CREATE DATABASE "+name)
	return s.URL(name)
}

// Dump returns the statements that rebuild the database at a URL, for Exec.
func (s *Server) Dump(url string) string {
	s.t.Helper()
	out, err := exec.Command(filepath.Join(s.bin, "pg_dump"), "--inserts", "--no-owner", "--no-privileges", "--dbname", url).Output()
	s.must(err)
	var statements strings.Builder
	for line := range strings.Lines(string(out)) {
		// Commands for psql begin with a backslash, and the settings differ between versions.
		if line != "\n" && !strings.HasPrefix(line, `\`) && !strings.HasPrefix(line, "--") && !strings.HasPrefix(line, "SET ") {
			statements.WriteString(line)
		}
	}
	return statements.String()
}
