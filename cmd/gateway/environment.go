package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// fromEnvironment is the annotation of a flag that is also a variable.
const fromEnvironment = "environment"

func variableName(flag *pflag.Flag) string {
	return "GATEWAY_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

// allowEnvironment lets a variable stand in for a flag. It replaces the flag's other
// annotations, so it comes before the flag is marked in any other way.
func allowEnvironment(flag *pflag.Flag) {
	flag.Annotations = map[string][]string{fromEnvironment: nil}
}

func hasVariable(flag *pflag.Flag) bool {
	_, allowed := flag.Annotations[fromEnvironment]
	return allowed
}

// applyEnvironment fills in the flags that the command line left alone.
func applyEnvironment(cmd *cobra.Command) (err error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		value := os.Getenv(variableName(flag))
		if !hasVariable(flag) || flag.Changed || value == "" {
			return
		}
		if setErr := cmd.Flags().Set(flag.Name, value); setErr != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", variableName(flag), setErr))
		}
	})
	return err
}
