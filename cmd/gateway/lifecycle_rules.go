package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
)

// maxRuleFile is what fits in a call of the admin API, and far more than 1,000 rules take.
const maxRuleFile = 2 << 20

// ruleFile has the flags that name a rule file.
type ruleFile struct {
	path     string
	codePage retention.CodePage
}

func newRuleFile(cmd *cobra.Command, usage string) *ruleFile {
	f := new(ruleFile)
	cmd.Flags().StringVar(&f.path, "rules", "", usage+": JSON, XML or YAML, or - for standard input")
	cmd.Flags().Var(&f.codePage, "encoding", "the code page of a rule file that is not Unicode, such as windows-1250")
	return f
}

// read checks the file here, where a mistake can be named with it.
func (f *ruleFile) read(cmd *cobra.Command) ([]byte, error) {
	name, input := "standard input", cmd.InOrStdin()
	if f.path != "-" {
		name = strings.TrimPrefix(f.path, "file://")
		opened, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer opened.Close() //nolint:errcheck // It is only read.
		input = opened
	}
	content, err := io.ReadAll(io.LimitReader(input, maxRuleFile+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxRuleFile {
		return nil, fmt.Errorf("%s is larger than %s, and so is no rule file", name, size(maxRuleFile))
	}
	file, err := retention.ReadFile(content, f.codePage)
	if err != nil {
		return nil, fmt.Errorf("%s, %w", name, err)
	}
	if file.Note != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "Note: %s.\n", printable(file.Note))
	}
	return file.Content, nil
}

// parseRulesPath refuses a prefix, which would seem to confine rules that are for the whole bucket.
func parseRulesPath(text string) (engine.Path, error) {
	path, err := parsePath(text)
	if err == nil && path.Prefix != "" {
		return path, usageError{fmt.Errorf("rules belong to a whole bucket: give s3://%s, and put prefixes in the rules' filters", path.Bucket)}
	}
	return path, err
}

func newLifecycleGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "get PATH", Short: "Print a bucket's rules, as a file that set and the aws cli take", Args: cobra.ExactArgs(1),
		Example: "  gateway lifecycle get s3://logs",
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		path, err := parseRulesPath(args[0])
		if err != nil {
			return err
		}
		rules, err := get[retention.Exported](o, "/lifecycle/rules", url.Values{"bucket": {string(path.Bucket)}})
		if err != nil {
			return err
		}
		return writeJSON(cmd.OutOrStdout(), rules)
	})
}

// rulesResult is what lifecycle set prints.
type rulesResult struct {
	lifecycle.RulesChange
	// Preview is nil for a caller who may set rules and may not see what they apply to.
	Preview *lifecycle.Preview `json:"preview,omitempty"`
}

func newLifecycleSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "set PATH --rules FILE", Short: "Show what a file's rules will do, and put them in place of a bucket's", Args: cobra.ExactArgs(1),
		Example: "  gateway lifecycle set s3://logs --rules lifecycle.yaml",
	}
	file, care := newRuleFile(cmd, "the `FILE` with all of the bucket's rules"), newCaution(cmd)
	limit := cmd.Flags().Int("limit", 20, "list up to `N` of the actions that are due at once; the totals count them all")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		path, err := parseRulesPath(args[0])
		if err != nil {
			return err
		}
		if file.path == "" {
			return usageError{errors.New("give the rules with --rules FILE, or --rules - for standard input")}
		}
		content, err := file.read(cmd)
		if err != nil {
			return err
		}
		result, err := planRules(o, lifecycle.PreviewRequest{Path: path, Rules: content, Limit: *limit})
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, result, func(t *table, result rulesResult) {
				renderRulesPlan(t, result)
				t.section("This was a dry run, and nothing was changed.")
			})
		}
		if err := showRulesPlan(o, care, result); err != nil {
			return err
		}
		if file.path == "-" && !care.yes {
			return errors.New("nothing was changed: the rules came from standard input, so no answer can; give --yes")
		}
		if err := care.confirm(o, fmt.Sprintf("Give %s these rules?", path.Label())); err != nil {
			return err
		}
		result.RulesChange, err = post[lifecycle.RulesChange](o, "/lifecycle/rules", lifecycle.RulesRequest{Bucket: path.Bucket, Rules: content})
		if err != nil {
			return err
		}
		return show(o, result, func(t *table, result rulesResult) {
			t.row(path.Label() + " has " + plural(int64(len(result.Rules)), "rule") + ".")
		})
	})
}

func planRules(o *operator, req lifecycle.PreviewRequest) (rulesResult, error) {
	change, err := post[lifecycle.RulesChange](o, "/lifecycle/rules", lifecycle.RulesRequest{Bucket: req.Bucket, Rules: req.Rules, DryRun: true})
	if err != nil {
		return rulesResult{}, err
	}
	preview, err := postSlowly[lifecycle.Preview](o, "looking ahead", "/lifecycle/preview", req)
	if refused, ok := errors.AsType[*admin.Error](err); ok && refused.Status == http.StatusForbidden {
		return rulesResult{RulesChange: change}, nil
	}
	return rulesResult{change, &preview}, err
}

// showRulesPlan prints the preview before anything is set. Beside --json it is only for whoever is asked.
func showRulesPlan(o *operator, care *caution, plan rulesResult) error {
	if !o.json {
		return show(o, plan, func(t *table, plan rulesResult) {
			renderRulesPlan(t, plan)
			t.row()
		})
	}
	if care.yes {
		return nil
	}
	return o.showBeforeAsking(func(t *table) { renderRulesPlan(t, plan) })
}

func renderRulesPlan(t *table, plan rulesResult) {
	if plan.Preview == nil {
		t.row("There is no preview, as this key may not list the bucket's versions.")
	} else {
		renderPreview(t, *plan.Preview)
	}
	rows(t, plan.Dropped, []string{"PRESENT RULES THAT THE FILE DROPS"}, func(id retention.RuleID) []string { return []string{string(id)} })
}
