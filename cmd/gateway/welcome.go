package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/term"

	"s3gateway/internal/auth"
	"s3gateway/internal/server"
)

// printWelcome tells a newcomer how to connect. A saved secret is shown when it
// is new, and later only to a terminal, so that it does not pile up in logs.
func printWelcome(w io.Writer, config server.Config, s *server.Server) {
	fmt.Fprintf(w, "S3 endpoint: %s\nAdmin address: %s\nThe web console is there too.\n\n", s.S3URL(), s.AdminURL())
	keyFile := filepath.Join(config.Engine.Dir, auth.RootKeyFile)
	secret := "..."
	switch {
	case config.Root != auth.Key{}:
		fmt.Fprintf(w, "The root key is the one in %s and %s.\n", rootAccessVariable, rootSecretVariable)
	case s.RootIsNew && config.Engine.ReadOnly:
		secret = string(s.Root.Secret)
		fmt.Fprintln(w, "A root key was generated for this run only.")
	case s.RootIsNew:
		secret = string(s.Root.Secret)
		fmt.Fprintf(w, "A root key was generated and saved in %s.\n", keyFile)
	default:
		if isTerminal(w) {
			secret = string(s.Root.Secret)
		}
		fmt.Fprintf(w, "The root key is in %s.\n", keyFile)
	}
	fmt.Fprintf(w, `To try it, paste this into another terminal:

  export AWS_ACCESS_KEY_ID=%s
  export AWS_SECRET_ACCESS_KEY=%s
  export AWS_DEFAULT_REGION=%s AWS_ENDPOINT_URL=%s
  aws s3 mb s3://demo
  aws s3api put-bucket-versioning --bucket demo --versioning-configuration Status=Enabled
  echo hello | aws s3 cp - s3://demo/hello.txt
  aws s3api list-object-versions --bucket demo

`, s.Root.Access, secret, config.Region, s.S3URL())
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
