package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

const (
	unitFile      = "../../docs/systemd/gateway.service"
	dockerFile    = "../../Dockerfile"
	installPage   = "../../docs/install.md"
	installedPath = "/usr/local/bin/gateway"
)

// setting returns what follows a name on the line that begins with it.
func setting(t *testing.T, path, name string) string {
	t.Helper()
	_, rest, found := strings.Cut(readFile(t, path), "\n"+name)
	if !found {
		t.Fatalf("%s has no %s", path, name)
	}
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

func TestPackagingStartsTheServer(t *testing.T) {
	var container []string
	must(t, json.Unmarshal([]byte(setting(t, dockerFile, "CMD ")), &container))
	for _, args := range [][]string{container, strings.Fields(setting(t, unitFile, "ExecStart="+installedPath+" "))} {
		if cmd, err := parseCall(args); err != nil || cmd.Name() != "serve" {
			t.Errorf("%q does not serve: %v", args, err)
		}
	}
}

func TestPackagingSetsVariablesThatExist(t *testing.T) {
	flags := map[string]*pflag.Flag{rootAccessVariable: nil, rootSecretVariable: nil}
	for _, cmd := range commandsUnder(newRootCommand()) {
		for _, f := range flagsOf(cmd) {
			if hasVariable(f) {
				flags[variableName(f)] = f
			}
		}
	}
	variable := regexp.MustCompile("(GATEWAY_\\w+)(?:=([^\\s`]+))?")
	for _, path := range []string{unitFile, dockerFile, installPage} {
		uses := variable.FindAllStringSubmatch(readFile(t, path), -1)
		if len(uses) == 0 {
			t.Errorf("%s names no variable", path)
		}
		for _, use := range uses {
			f, known := flags[use[1]]
			if !known {
				t.Errorf("%s: there is no variable %s", path, use[1])
			} else if f != nil && use[2] != "" && f.Value.Set(use[2]) != nil {
				t.Errorf("%s: %s is not valid", path, use[0])
			}
		}
	}
}

func TestDockerIsSentEveryPackageOfTheProgram(t *testing.T) {
	sent := strings.Fields(readFile(t, "../../.dockerignore"))
	sources, err := filepath.Glob("../../*/*.go")
	must(t, err)
	needed := map[string]bool{"cmd": true, "internal": true}
	for _, source := range sources {
		needed[filepath.Base(filepath.Dir(source))] = true
	}
	delete(needed, "conformance")
	for folder := range needed {
		if !slices.Contains(sent, "!"+folder) {
			t.Errorf(".dockerignore leaves out %s", folder)
		}
	}
}

func TestInstallPageCallsParse(t *testing.T) {
	calls := callsIn(strings.Join(guideBlock(t, "install.md", "sh"), ""))
	if len(calls) == 0 {
		t.Error("the page never runs the program")
	}
	for _, args := range calls {
		if _, err := parseCall(args); err != nil {
			t.Errorf("%q: %v", args, err)
		}
	}
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	// It wants the program to exist.
	program, err := exec.LookPath("gateway")
	must(t, err)
	unit := filepath.Join(t.TempDir(), "gateway.service")
	must(t, os.WriteFile(unit, []byte(strings.ReplaceAll(readFile(t, unitFile), installedPath, program)), 0o644))
	// A setting that it does not know is only a warning, which names the unit.
	if out, err := exec.Command("systemd-analyze", "verify", "--man=no", unit).CombinedOutput(); err != nil || strings.Contains(string(out), unit) {
		t.Errorf("%v: %s", err, out)
	}
}
