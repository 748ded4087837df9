package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A path with a stray line end names another directory, in which a server would make a new and
// empty store. Earlier builds did, so a store can be under either name, and neither may be
// passed over in silence.

// namesPath reports whether a flag's value is a file or directory, by what its help calls the value.
func namesPath(flag *pflag.Flag) bool {
	if flag == nil || flag.Value.Type() != "string" {
		return false
	}
	placeholder, _ := pflag.UnquoteUsage(flag)
	return placeholder == "DIR" || placeholder == "FOLDER" || placeholder == "FILE"
}

// isOccupied reports whether a path is a file, or a directory with more in it than a new
// file system has. What cannot be looked at counts as occupied.
func isOccupied(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return err == nil
	}
	entries, err := os.ReadDir(path)
	return err != nil || slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return entry.Name() != "lost+found" && strings.Trim(entry.Name(), lineEnds) != ""
	})
}

// checkPaths looks at the paths among a command's settings, and takes line ends off those that need it.
func checkPaths(cmd *cobra.Command) (warnings []string, failure error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !namesPath(flag) || flag.Value.String() == "" {
			return
		}
		warning, err := checkPath(flag)
		if err != nil {
			failure = errors.Join(failure, fmt.Errorf("--%s: %w", flag.Name, err))
		}
		if warning != "" {
			warnings = append(warnings, "--"+flag.Name+": "+warning)
		}
	})
	if flag := cmd.Flags().Lookup("backend"); flag != nil {
		if values, isList := flag.Value.(pflag.SliceValue); isList {
			aboutBackends, err := checkBackendPaths(values)
			if err != nil {
				failure = errors.Join(failure, usageError{fmt.Errorf("--backend: %w", err)})
			}
			warnings = append(warnings, aboutBackends...)
		}
	}
	return warnings, failure
}

// untidyTwins returns the names that an earlier build made of a path in a file of variables.
func untidyTwins(path string) []string {
	twins := []string{`"` + path + `"`, "'" + path + "'", `"` + path + "\"\r", " " + path}
	for _, suffix := range []string{"\r", "\n", "\r\n", "/\r", "/\n", " "} {
		twins = append(twins, strings.TrimSuffix(path, "/")+suffix)
	}
	return twins
}

func checkPath(flag *pflag.Flag) (warning string, err error) {
	given := flag.Value.String()
	if tidy := tidyValue("", given); tidy != given && isOccupied(given) {
		return fmt.Sprintf("using %q, which exists, although %q was probably meant: stop the server, rename it, and correct the setting", given, tidy), nil
	}
	path := strings.TrimRight(given, lineEnds)
	if err := flag.Value.Set(path); err != nil {
		return "", err
	}
	if strings.ContainsAny(path, lineEnds) && !isOccupied(path) {
		return "", fmt.Errorf("%q has a line end in it, as a file that was saved on Windows leaves", path)
	}
	for _, twin := range untidyTwins(path) {
		if !isOccupied(twin) {
			continue
		}
		if isOccupied(path) {
			return fmt.Sprintf("using %q, but %q exists too, with a line end, quotes or a space in its name, and may hold other data", path, twin), nil
		}
		return "", fmt.Errorf("%q is missing or empty, but %q exists, with a line end, quotes or a space in its name: move that into its place, or out of the way", path, twin)
	}
	return refuseMisread(path, misreading(path))
}
