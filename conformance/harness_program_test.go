package conformance

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// program is a client that runs as a process of its own.
type program struct {
	path string
	// args go before those of each run.
	args []string
	env  []string
	home string
}

// skipClient ends a test that cannot run its client.
func skipClient(t *testing.T, name, reason string) {
	t.Helper()
	if os.Getenv("CONFORMANCE_REQUIRE_CLIENTS") == "1" {
		t.Fatalf("%s is required, but %s", name, reason)
	}
	t.Skipf("skipping %s: %s", name, reason)
}

const notInstalled = "it is not installed (.ci/install-clients installs it)"

// newProgram inherits nothing but PATH, so that no profile, proxy or CA of the
// developer's has a say in what the client does.
func newProgram(t *testing.T, path string) program {
	home := t.TempDir()
	return program{path: path, home: home, env: []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + home, "TMPDIR=" + home, "LANG=C.UTF-8", "AWS_EC2_METADATA_DISABLED=true",
	}}
}

// findProgram returns the first command on PATH that succeeds with the probe's
// arguments. The very first may be a version manager's shim with nothing behind
// it, or a Python without the library.
func findProgram(t *testing.T, name, command string, probe ...string) program {
	t.Helper()
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if path, err := exec.LookPath(filepath.Join(dir, command)); err == nil {
			p := newProgram(t, path)
			if _, err := p.output(t.Context(), probe...); err == nil {
				return p
			}
		}
	}
	skipClient(t, name, notInstalled)
	return program{}
}

// installedTool returns the path of something in bin/tools.
func installedTool(t *testing.T, name, file string) string {
	t.Helper()
	path := absolutePath(t, filepath.Join("..", "bin", "tools", file))
	if _, err := os.Stat(path); err != nil {
		skipClient(t, name, notInstalled)
	}
	return path
}

// aimedAt gives a program the target's keys and region, and a home of its own.
func (p program) aimedAt(t *testing.T, tg *target) program {
	t.Helper()
	if host := tg.url.Hostname(); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		skipClient(t, filepath.Base(p.path), "the endpoint is not on a loopback address")
	}
	return newProgram(t, p.path).withEnv(
		"AWS_ACCESS_KEY_ID="+tg.credentials.AccessKeyID, "AWS_SECRET_ACCESS_KEY="+tg.credentials.SecretAccessKey,
		"AWS_REGION="+tg.region, "AWS_DEFAULT_REGION="+tg.region)
}

// trusting names the target's CA in the variable that the client reads.
func (p program) trusting(t *testing.T, tg *target, variable string) program {
	t.Helper()
	if tg.caFile == "" {
		return p
	}
	return p.withEnv(variable + "=" + absolutePath(t, tg.caFile))
}

// absolutePath makes a path fit for a program, which runs in its own home.
func absolutePath(t *testing.T, path string) string {
	t.Helper()
	path, err := filepath.Abs(path)
	noError(t, err)
	return path
}

func (p program) withEnv(entries ...string) program {
	p.env = slices.Concat(p.env, entries)
	return p
}

func (p program) withArgs(args ...string) program {
	p.args = slices.Concat(p.args, args)
	return p
}

// run returns the program's standard output, and ends the test if it fails.
func (p program) run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := p.output(t.Context(), args...)
	noError(t, err)
	return out
}

func (p program) output(ctx context.Context, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, p.path, slices.Concat(p.args, args)...)
	cmd.Env, cmd.Dir, cmd.Stderr = p.env, p.home, &stderr
	cmd.SysProcAttr, cmd.WaitDelay = dieWithParent(), patience
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%.2000s\n%.4000s", cmd, err, out, &stderr)
	}
	return string(out), nil
}
