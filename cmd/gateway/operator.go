package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
)

const defaultAdminURL = "http://127.0.0.1:9001"

// operator is one run of a command that calls the admin API.
type operator struct {
	*output
	client *admin.Client
	// credentials says where the key came from.
	credentials string
}

// operatorCommand makes cmd one that calls the admin API.
func operatorCommand(cmd *cobra.Command, run func(o *operator, args []string) error) *cobra.Command {
	o := &operator{output: newOutput(cmd)}
	address := cmd.Flags().String("admin", defaultAdminURL, "the server's admin `URL`, also GATEWAY_ADMIN")
	allowEnvironment(cmd.Flag("admin"))
	if cmd.ValidArgsFunction == nil {
		// Arguments name things in the store, so a shell should not offer files.
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := o.connect(*address); err != nil {
			return err
		}
		return o.explain(run(o, args))
	}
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
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%w\nuse a name that the server's certificate has, and put the certificates to trust in the file that AWS_CA_BUNDLE names", err)
	}
	if _, ok := errors.AsType[*url.Error](err); ok && o.cmd.Context().Err() == nil {
		return fmt.Errorf("%w\nis the server running at %s? Start it with `gateway serve`, or give its admin address with --admin or GATEWAY_ADMIN", err, o.client.URL)
	}
	return err
}

func get[Out any](o *operator, path string, query url.Values) (Out, error) {
	return admin.Get[Out](o.cmd.Context(), o.client, path, query)
}

func post[Out, In any](o *operator, path string, in In) (Out, error) {
	return admin.Post[Out](o.cmd.Context(), o.client, path, in)
}

// show prints the result of a call.
func show[T any](o *operator, result T, render func(*table, T)) error {
	return write(o.output, result, render)
}
