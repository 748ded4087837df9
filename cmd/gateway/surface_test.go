package main

import (
	"errors"
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"s3gateway/internal/proctest"
)

// The functions here find what the program offers, for the tests that hold it to that.

var update = flag.Bool("update", false, "rewrite docs/reference.md, and add what is new to testdata/promised.golden") //nolint:gochecknoglobals // A test's flag.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

// commandsUnder returns cmd and all below it, in the order of --help.
func commandsUnder(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, commandsUnder(sub)...)
	}
	return all
}

func flagsOf(cmd *cobra.Command) (all []*pflag.Flag) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) { all = append(all, f) })
	return all
}

// parseCall does all that the program does with its arguments before it runs a command.
func parseCall(args []string) (*cobra.Command, error) {
	cmd, rest, err := newRootCommand().Find(args)
	if err == nil {
		err = cmd.ParseFlags(rest)
	}
	if err != nil {
		return nil, err
	}
	return cmd, errors.Join(cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
}

type metric struct {
	name, kind, help string
	labels           []string
}

// scrapeMetrics returns a real server's own metrics, once it has done enough to have them all.
func scrapeMetrics(t *testing.T) (all []metric) {
	program, err := exec.LookPath("gateway")
	must(t, err)
	server, err := proctest.Start(proctest.Command(program, proctest.RootEnv(), "--data", t.TempDir()))
	must(t, err)
	defer server.Kill()
	client, bucket := proctest.Client(server.S3URL, proctest.AccessKey, proctest.SecretKey), new("bucket")
	_, err = client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: bucket})
	must(t, err)
	_, err = client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: bucket, Key: new("key"), Body: strings.NewReader("content")})
	must(t, err)
	_, err = server.Operate("migrate", "start", "--to-format", "1")
	must(t, err)
	reply, err := (&http.Client{Transport: new(http.Transport)}).Get(server.AdminURL + "/metrics")
	must(t, err)
	page, err := io.ReadAll(reply.Body)
	must(t, errors.Join(err, reply.Body.Close()))

	family, label := regexp.MustCompile(`# HELP (gateway_\w+) (.*)\n# TYPE \w+ (\w+)\n(.*)`), regexp.MustCompile(`(\w+)="`)
	for _, found := range family.FindAllStringSubmatch(string(page), -1) {
		m := metric{name: found[1], help: found[2], kind: found[3]}
		for _, name := range label.FindAllStringSubmatch(found[4], -1) {
			m.labels = append(m.labels, name[1])
		}
		// Every histogram has le.
		m.labels = slices.DeleteFunc(m.labels, func(name string) bool { return name == "le" })
		all = append(all, m)
	}
	return all
}
