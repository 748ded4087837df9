package main

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/rogpeppe/go-internal/testscript"

	"s3gateway/internal/proctest"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"gateway": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: setUpScript, Cmds: scriptCommands(), RequireExplicitExec: true})
}

// session is what a script's commands share.
type session struct {
	server *proctest.Server
	client *s3.Client
}

type sessionKey struct{}

func sessionOf(ts *testscript.TestScript) *session { return ts.Value(sessionKey{}).(*session) }

func setUpScript(env *testscript.Env) error {
	env.Values[sessionKey{}] = new(session)
	env.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	// No test may take the default ports, which a developer's server may have.
	env.Setenv("GATEWAY_LISTEN", "127.0.0.1:0")
	env.Setenv("GATEWAY_ADMIN_LISTEN", "127.0.0.1:0")
	// The race detector would otherwise wait a second at each exit.
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	return nil
}

type scriptCommand = func(ts *testscript.TestScript, negated bool, args []string)

func scriptCommands() map[string]scriptCommand {
	return map[string]scriptCommand{
		"serve": cmdServe, "stop-server": cmdStop, "exits": cmdExits, "s3": cmdS3, "mode": cmdMode,
		"admin-get": cmdAdminGet, "corrupt": cmdCorrupt, "on-terminal": cmdOnTerminal,
	}
}

// serve [VARIABLE=VALUE...] [FLAG...] starts a server, and prints its welcome.
// Later commands use the key that the last welcome showed.
func cmdServe(ts *testscript.TestScript, _ bool, args []string) {
	var env []string
	for len(args) > 0 && strings.HasPrefix(args[0], "GATEWAY_") {
		env, args = append(env, args[0]), args[1:]
	}
	program, err := exec.LookPath("gateway")
	ts.Check(err)
	cmd := proctest.Command(program, append(env, "GORACE="+ts.Getenv("GORACE")), args...)
	cmd.Dir = ts.MkAbs(".")
	s := sessionOf(ts)
	s.server, err = proctest.Start(cmd)
	ts.Check(err)
	ts.Defer(s.server.Kill)
	for _, word := range strings.Fields(s.server.Welcome) {
		if name, value, ok := strings.Cut(word, "="); ok && strings.HasPrefix(name, "AWS_") && value != "..." {
			ts.Setenv(name, value)
		}
	}
	ts.Setenv("GATEWAY_ADMIN", s.server.AdminURL)
	ts.Setenv("S3_ADDRESS", strings.TrimPrefix(s.server.S3URL, "http://"))
	s.client = proctest.Client(s.server.S3URL, ts.Getenv("AWS_ACCESS_KEY_ID"), ts.Getenv("AWS_SECRET_ACCESS_KEY"))
	printTo(ts, s.server.Welcome)
}

func printTo(ts *testscript.TestScript, text string) {
	_, err := ts.Stdout().Write([]byte(text))
	ts.Check(err)
}

// stop-server [-9] stops the server and prints its log, or kills it.
func cmdStop(ts *testscript.TestScript, _ bool, args []string) {
	if len(args) > 0 {
		sessionOf(ts).server.Kill()
		return
	}
	log, err := sessionOf(ts).server.Stop()
	printTo(ts, log)
	ts.Check(err)
}

// exits STATUS COMMAND... requires an exit status.
func cmdExits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// mode FILE prints a file's permissions.
func cmdMode(ts *testscript.TestScript, _ bool, args []string) {
	info, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	printTo(ts, info.Mode().Perm().String())
}

// admin-get PATH prints an unsigned GET of the admin address, and wants a 200.
func cmdAdminGet(ts *testscript.TestScript, negated bool, args []string) {
	reply, err := (&http.Client{Transport: new(http.Transport)}).Get(sessionOf(ts).server.AdminURL + args[0])
	ts.Check(err)
	_, err = io.Copy(ts.Stdout(), reply.Body)
	ts.Check(errors.Join(err, reply.Body.Close()))
	if (reply.StatusCode == http.StatusOK) == negated {
		ts.Fatalf("status %s", reply.Status)
	}
}

// corrupt TEXT changes a byte of that text in the pack that has it.
func cmdCorrupt(ts *testscript.TestScript, _ bool, args []string) {
	packs, err := filepath.Glob(ts.MkAbs("data/packs/*/*.pack"))
	ts.Check(err)
	for _, path := range packs {
		content, _ := os.ReadFile(path) // A dead pack may be gone by now.
		if at := bytes.Index(content, []byte(args[0])); at >= 0 {
			f, err := os.OpenFile(path, os.O_WRONLY, 0)
			ts.Check(err)
			_, err = f.WriteAt([]byte{^content[at]}, int64(at))
			ts.Check(errors.Join(err, f.Close()))
			return
		}
	}
	ts.Fatalf("no pack has %q", args[0])
}
