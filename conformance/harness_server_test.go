package conformance

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// patience turns a hang into a failure. No test depends on its value.
const patience = 2 * time.Minute

// server is a running gateway process.
type server struct {
	endpoint string
	cmd      *exec.Cmd
	// exited is closed when the process has ended; exit and log may be read then.
	exited chan struct{}
	exit   error
	log    bytes.Buffer
}

// startServer returns once the server has announced its endpoint.
func startServer(binary, dataDir string, s settings, name string, flags ...string) (*server, error) {
	args := append([]string{"serve", "--data", dataDir, "--domain", s.domain, "--listen", "127.0.0.1:0"}, flags...)
	srv := &server{cmd: exec.CommandContext(context.Background(), binary, args...), exited: make(chan struct{})}
	announced := make(chan string, 1)
	srv.cmd.Stdout, srv.cmd.Stderr = &banner{endpoint: announced}, &srv.log
	srv.cmd.SysProcAttr = dieWithParent()
	srv.cmd.Env = append(cleanEnvironment(),
		"GATEWAY_ADMIN_LISTEN=127.0.0.1:0",
		"GATEWAY_ROOT_ACCESS_KEY="+s.credentials.AccessKeyID,
		"GATEWAY_ROOT_SECRET_KEY="+s.credentials.SecretAccessKey)
	for _, entry := range os.Environ() {
		if variable, ok := strings.CutPrefix(entry, "CONFORMANCE_"+strings.ToUpper(name)+"_"); ok {
			srv.cmd.Env = append(srv.cmd.Env, variable)
		}
	}
	if err := srv.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		srv.exit = srv.cmd.Wait()
		close(srv.exited)
	}()

	select {
	case srv.endpoint = <-announced:
		return srv, nil
	case <-srv.exited:
		return nil, fmt.Errorf("the server ended before it was ready (%s):\n%s", srv.cmd.ProcessState, &srv.log)
	case <-time.After(patience):
		return nil, errors.Join(errors.New("the server did not announce its endpoint"), srv.stop())
	}
}

// stop shuts the server down, and reports anything but a clean life and exit.
func (s *server) stop() error {
	err := s.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-s.exited:
	case <-time.After(patience):
		err = errors.Join(errors.New("it ignored SIGTERM"), s.cmd.Process.Kill())
		<-s.exited
	}
	const excerpt = 8 << 10
	log := s.log.String()
	start := max(0, len(log)-excerpt)
	// net/http recovers from a panic in a handler, so the exit status hides it.
	if at := regexp.MustCompile(`(?m)^.*(DATA RACE|panic)`).FindStringIndex(log); at != nil {
		err, start = errors.Join(err, errors.New("its log reports a race or a panic")), at[0]
	}
	if err = errors.Join(err, s.exit); err != nil {
		return fmt.Errorf("server %s: %w\n%s", s.endpoint, err, log[start:min(len(log), start+excerpt)])
	}
	return nil
}

// banner receives a server's standard output and picks out the endpoint.
type banner struct {
	text     []byte
	endpoint chan<- string
}

func (b *banner) Write(p []byte) (int, error) {
	if b.endpoint != nil {
		b.text = append(b.text, p...)
		if m := regexp.MustCompile(`(?m)^S3 endpoint: (\S+)\n`).FindSubmatch(b.text); m != nil {
			b.endpoint <- string(m[1])
			b.endpoint = nil
		}
	}
	return len(p), nil
}

// cleanEnvironment is the environment for a child process, without the
// developer's own AWS, gateway and proxy settings.
func cleanEnvironment() []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(entry), "=")
		return strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, "GATEWAY_") || strings.HasSuffix(name, "_PROXY")
	})
	return append(env, "AWS_EC2_METADATA_DISABLED=true")
}
