package conformance

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

const gatewayPackage = "../cmd/gateway"

func buildGateway(binary string) error {
	if err := dependOnSources(); err != nil {
		return err
	}
	_, err := goCommand("build", "-buildvcs=false", fmt.Sprintf("-race=%t", raceDetector), "-o", binary, gatewayPackage)
	return err
}

// dependOnSources opens what the server is built from. The test binary does not
// link those packages, so Go's test cache would otherwise repeat an old result
// after they change. An opened directory counts with the size and time of each
// entry, which also covers files that are added or removed.
func dependOnSources() error {
	const format = `{{if and .Module .Module.Main}}{{println .Module.GoMod}}{{println .Dir}}` +
		`{{range .EmbedFiles}}{{$.Dir}}/{{println .}}{{end}}{{end}}`
	paths, err := goCommand("list", "-buildvcs=false", "-deps", "-f", format, gatewayPackage)
	if err != nil {
		return err
	}
	for path := range strings.FieldsFuncSeq(paths, func(r rune) bool { return r == '\n' }) {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := f.Close(); err != nil {
			return err
		}
	}
	return nil
}

func goCommand(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.CommandContext(context.Background(), "go", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", args[0], err, &stderr)
	}
	return string(out), nil
}
