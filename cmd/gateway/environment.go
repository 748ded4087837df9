package main

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	// fromEnvironment is the annotation of a flag that is also a variable.
	fromEnvironment = "environment"
	variablePrefix  = "GATEWAY_"
	lineEnds        = "\r\n"
	byteOrderMark   = "\ufeff"
)

func variableName(flag *pflag.Flag) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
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

// readSettings brings the variables and a command's flags into the form that the rest of the
// program reads. It rewrites the process's variables, so that the AWS SDK gets them tidied too.
func readSettings(cmd *cobra.Command) error {
	flags := variableFlags(cmd.Root())
	var warnings []string
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		if value == "" {
			continue
		}
		warnings = append(warnings, unknownVariable(name, value, flags)...)
		if !strings.HasPrefix(name, variablePrefix) && !strings.HasPrefix(name, "AWS_") {
			continue
		}
		// The server needs this one both as it is and tidied.
		if name == rootSecretVariable {
			continue
		}
		// A store that was made under the untidy name goes on being used.
		tidy := tidyValue(name, value)
		if tidy == value || namesPath(flags[name]) && isOccupied(value) {
			continue
		}
		if err := os.Setenv(name, tidy); err != nil {
			return err
		}
	}
	err := applyEnvironment(cmd)
	if err == nil {
		var aboutPaths []string
		aboutPaths, err = checkPaths(cmd)
		warnings = append(warnings, aboutPaths...)
	}
	if logFormatOf(cmd) != nil {
		warnings = append(warnings, oddRootKey(cmd.Flag("data").Value.String())...)
	}
	printWarnings(cmd, warnings)
	return err
}

// variableFlags returns the flags that are also variables, of a command and all below it, by variable.
func variableFlags(cmd *cobra.Command) map[string]*pflag.Flag {
	flags := make(map[string]*pflag.Flag)
	visitAllFlags(cmd, func(flag *pflag.Flag) {
		if hasVariable(flag) {
			flags[variableName(flag)] = flag
		}
	})
	return flags
}

func visitAllFlags(cmd *cobra.Command, visit func(*pflag.Flag)) {
	cmd.Flags().VisitAll(visit)
	for _, sub := range cmd.Commands() {
		visitAllFlags(sub, visit)
	}
}

// tidyValue removes what a file of variables leaves around a value: a line end, a byte order mark, spaces,
// and the quotes that Docker's --env-file keeps. Spaces and quotes can be part of a credential.
func tidyValue(name, value string) string {
	if strings.Contains(name, "SECRET") || strings.HasSuffix(name, "_TOKEN") {
		return strings.Trim(value, lineEnds+byteOrderMark)
	}
	value = strings.TrimSpace(strings.TrimPrefix(value, byteOrderMark))
	if isQuoted(value) && !strings.Contains(name, "ACCESS_KEY") {
		return value[1 : len(value)-1]
	}
	return value
}

func isQuoted(value string) bool {
	return len(value) >= 2 && (value[0] == '"' || value[0] == '\'') && value[len(value)-1] == value[0]
}

// unknownVariable warns of a variable that looks like one of ours, and that no command reads.
// It never shows the value, which may be a secret.
func unknownVariable(name, value string, flags map[string]*pflag.Flag) []string {
	usual := strings.ToUpper(strings.ReplaceAll(strings.Trim(name, byteOrderMark+" \t"), "-", "_"))
	usual = strings.TrimPrefix(usual, "EXPORT ")
	if !strings.HasPrefix(usual, variablePrefix) || isServiceVariable(name, value) {
		return nil
	}
	known := append(slices.Sorted(maps.Keys(flags)), rootAccessVariable, rootSecretVariable, sourceAccessVariable, sourceSecretVariable, sourceTokenVariable)
	if slices.Contains(known, name) {
		return nil
	}
	warning := fmt.Sprintf("the variable %+q is not known, and has no effect", name)
	nearest := slices.MinFunc(known, func(a, b string) int {
		return levenshtein.ComputeDistance(usual, a) - levenshtein.ComputeDistance(usual, b)
	})
	if levenshtein.ComputeDistance(usual, nearest) <= max(2, (len(usual)-len(variablePrefix))/3) {
		warning += ": did you mean " + nearest + "?"
	}
	return []string{warning}
}

// isServiceVariable recognises what Kubernetes sets for a service named gateway or gateway-something.
func isServiceVariable(name, value string) bool {
	service := regexp.MustCompile(`^GATEWAY_(\w+_)?(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_ADDR|_PORT|_PROTO)?)$`)
	return name == "GATEWAY_PORT" || service.MatchString(name) || strings.HasSuffix(name, "_PORT") && strings.Contains(value, "://")
}

// logFormatOf returns nil for a command that writes no log.
func logFormatOf(cmd *cobra.Command) *logFormat {
	flag := cmd.Flags().Lookup("log-format")
	if flag == nil {
		return nil
	}
	format, _ := flag.Value.(*logFormat)
	return format
}

// printWarnings writes a server's warnings as its log is, which a program may be reading.
func printWarnings(cmd *cobra.Command, warnings []string) {
	if cmd.Name() == cobra.ShellCompRequestCmd {
		return
	}
	format := logFormatOf(cmd)
	for _, warning := range warnings {
		if format != nil {
			format.logger(cmd.ErrOrStderr(), slog.LevelWarn).Warn(warning)
		} else {
			fmt.Fprintln(cmd.ErrOrStderr(), "gateway: warning:", printable(warning))
		}
	}
}

// parseBool also takes the words that configuration files have for true and false.
func parseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "t", "1", "yes", "y", "on", "enabled":
		return true, nil
	case "false", "f", "0", "no", "n", "off", "disabled":
		return false, nil
	}
	return false, errors.New("use true or false, yes or no, on or off")
}

// boolValue is a boolean flag that is read with parseBool.
type boolValue struct{ pflag.Value }

func (boolValue) IsBoolFlag() bool { return true }

func (b boolValue) Set(text string) error {
	value, err := parseBool(text)
	if err != nil {
		return err
	}
	return b.Value.Set(strconv.FormatBool(value))
}

// acceptBooleanWords makes every boolean flag of every command a boolValue.
func acceptBooleanWords(root *cobra.Command) {
	visitAllFlags(root, func(flag *pflag.Flag) {
		if flag.Value.Type() == "bool" {
			flag.Value = boolValue{flag.Value}
		}
	})
}
