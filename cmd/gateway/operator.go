package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
)

const defaultAdminURL = "http://127.0.0.1:9001"

// operator is one run of a command that calls the admin API.
type operator struct {
	cmd    *cobra.Command
	client *admin.Client
	json   bool
	// credentials says where the key came from.
	credentials string
}

// operatorCommand makes cmd one that calls the admin API.
func operatorCommand(cmd *cobra.Command, run func(o *operator, args []string) error) *cobra.Command {
	o := &operator{cmd: cmd}
	address := cmd.Flags().String("admin", "", "the server's admin `URL` (default $GATEWAY_ADMIN, or "+defaultAdminURL+")")
	cmd.Flags().BoolVar(&o.json, "json", false, "print one JSON document")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := o.connect(cmp.Or(*address, os.Getenv("GATEWAY_ADMIN"), defaultAdminURL)); err != nil {
			return err
		}
		return o.explain(run(o, args))
	}
	return cmd
}

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usageError{errors.New(name + " needs a subcommand")} },
	}
	cmd.AddCommand(commands...)
	return cmd
}

// explain adds what to do about the failures that any command can meet.
func (o *operator) explain(err error) error {
	if refused, ok := errors.AsType[*admin.Error](err); ok {
		switch refused.Status {
		case http.StatusForbidden:
			return fmt.Errorf("%w (signed with the key from %s)", err, o.credentials)
		case http.StatusBadRequest:
			return usageError{err}
		}
	}
	if _, ok := errors.AsType[*url.Error](err); ok && o.cmd.Context().Err() == nil {
		return fmt.Errorf("%w\nis the server running, and is %s its admin address?", err, o.client.URL)
	}
	return err
}

func get[Out any](o *operator, path string, query url.Values) (Out, error) {
	return admin.Get[Out](o.cmd.Context(), o.client, path, query)
}

func post[Out, In any](o *operator, path string, in In) (Out, error) {
	return admin.Post[Out](o.cmd.Context(), o.client, path, in)
}

// show prints a result as JSON, or else as render draws it.
func show[T any](o *operator, result T, render func(*table, T)) error {
	if o.json {
		encoder := json.NewEncoder(o.cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	t := newTable(o.cmd.OutOrStdout())
	render(t, result)
	return t.flush()
}

// caution has the flags of a command that destroys something.
type caution struct{ dryRun, yes bool }

func newCaution(cmd *cobra.Command) *caution {
	c := new(caution)
	cmd.Flags().BoolVar(&c.dryRun, "dry-run", false, "say what would happen, and change nothing")
	cmd.Flags().BoolVarP(&c.yes, "yes", "y", false, "do not ask first")
	return c
}

// confirm asks on standard error, which keeps standard output to the result.
func (c *caution) confirm(o *operator, question string) error {
	if c.yes {
		return nil
	}
	fmt.Fprintf(o.cmd.ErrOrStderr(), "%s [y/N] ", printable(question))
	answered := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(o.cmd.InOrStdin()).ReadString('\n')
		answered <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answered:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-o.cmd.Context().Done():
	}
	return errors.New("nothing was changed: answer y, or give --yes")
}
