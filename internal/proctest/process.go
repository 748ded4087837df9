// Package proctest runs the real program for tests and benchmarks.
package proctest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// The root key that RootEnv sets.
const (
	AccessKey = "testroot"
	SecretKey = "testrootsecret"
)

// RootEnv returns the variables that give a server the test root key.
func RootEnv() []string {
	return []string{"GATEWAY_ROOT_ACCESS_KEY=" + AccessKey, "GATEWAY_ROOT_SECRET_KEY=" + SecretKey}
}

// Build compiles the program as `make build` does, and returns its path.
func Build(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "gateway")
	build := exec.Command("go", "build", "-o", path, "s3gateway/cmd/gateway")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return path
}

// Server is a running `gateway serve`.
type Server struct {
	S3URL, AdminURL string
	// Welcome is what it printed when it was ready.
	Welcome string

	cmd *exec.Cmd
	log bytes.Buffer
}

// Command returns a `gateway serve` on free ports, with only the given variables.
func Command(program string, env []string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, append([]string{"serve", "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0"}, args...)...)
	cmd.Env = append([]string{"AWS_EC2_METADATA_DISABLED=true"}, env...)
	cmd.SysProcAttr = DieWithParent(syscall.SIGKILL)
	return cmd
}

// Start starts a Command, and returns once it serves.
func Start(cmd *exec.Cmd) (*Server, error) {
	s := &Server{cmd: cmd}
	cmd.Stderr = &s.log
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		s.Welcome += lines.Text() + "\n"
		if url, ok := strings.CutPrefix(lines.Text(), "S3 endpoint: "); ok {
			s.S3URL = url
		}
		if url, ok := strings.CutPrefix(lines.Text(), "Admin address: "); ok {
			s.AdminURL = url
		}
		if strings.Contains(lines.Text(), "list-object-versions") {
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			return s, nil
		}
	}
	err = cmd.Wait()
	return nil, fmt.Errorf("the server did not start (%w): %s", err, &s.log)
}

// Stop shuts the server down cleanly, and returns its log.
func (s *Server) Stop() (string, error) {
	err := errors.Join(s.cmd.Process.Signal(syscall.SIGTERM), s.cmd.Wait())
	return s.log.String(), err
}

// Kill ends the server at once, if it is still running.
func (s *Server) Kill() {
	if s.cmd.ProcessState == nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait() // It reports the signal.
	}
}

// Pause stops the server, and returns once all its threads have: the signal alone takes a moment.
func (s *Server) Pause() error {
	if err := s.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	for {
		if _, err := syscall.Wait4(s.PID(), nil, syscall.WUNTRACED, nil); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

// Resume undoes Pause.
func (s *Server) Resume() error { return s.cmd.Process.Signal(syscall.SIGCONT) }

// PID returns the server's process id.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Log returns what a server that has ended wrote to standard error.
func (s *Server) Log() string { return s.log.String() }

// Operate runs an operator's command as root, and returns its standard output.
func (s *Server) Operate(args ...string) (string, error) {
	cmd := exec.Command(s.cmd.Path, args...)
	cmd.Env = []string{"AWS_EC2_METADATA_DISABLED=true", "GATEWAY_ADMIN=" + s.AdminURL, "AWS_ACCESS_KEY_ID=" + AccessKey, "AWS_SECRET_ACCESS_KEY=" + SecretKey}
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("gateway %s: %w: %s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out), err
}

// PeakMemory returns the most bytes that the server has had resident. It works
// only on Linux.
func (s *Server) PeakMemory() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib int64
	_, err = fmt.Sscan(rest, &kib)
	return kib << 10, err
}

// Client returns an S3 client for an endpoint, which takes nothing from the
// environment and never retries.
func Client(url, access, secret string) *s3.Client {
	return s3.New(s3.Options{
		BaseEndpoint: &url,
		Region:       "us-east-1",
		UsePathStyle: true,
		Credentials:  credentials.NewStaticCredentialsProvider(access, secret, ""),
		HTTPClient:   &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}},
		Retryer:      aws.NopRetryer{},
	})
}
