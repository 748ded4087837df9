package main

import (
	"errors"
	"io"
	"os/exec"
	"strings"

	"github.com/creack/pty"
	"github.com/rogpeppe/go-internal/testscript"
)

// on-terminal ANSWER ARGUMENT... runs gateway with a terminal as its input and output, types
// the answer, and prints all that the terminal showed.
func cmdOnTerminal(ts *testscript.TestScript, negated bool, args []string) {
	cmd := exec.Command("gateway", args[1:]...)
	cmd.Dir = ts.MkAbs(".")
	for _, name := range []string{"GATEWAY_ADMIN", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_EC2_METADATA_DISABLED", "GORACE", "HOME"} {
		cmd.Env = append(cmd.Env, name+"="+ts.Getenv(name))
	}
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 50, Cols: 200})
	ts.Check(err)
	_, err = io.WriteString(terminal, args[0]+"\n")
	ts.Check(err)
	shown, _ := io.ReadAll(terminal) // Linux ends the output with an error once the program has exited.
	ts.Check(terminal.Close())
	printTo(ts, strings.ReplaceAll(string(shown), "\r\n", "\n"))
	err = cmd.Wait()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		ts.Check(err)
	}
	if (err != nil) != negated {
		ts.Fatalf("the command returned %v", err)
	}
}
