package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pagegate/rules"
)

const variablePrefix = "PAGEGATE_"

func variableOf(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// readEnvironment sets each flag that was not given from its PAGEGATE_* variable.
func readEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		name := variableOf(f.Name)
		if value := os.Getenv(name); value != "" && !f.Changed && f.Name != "help" && f.Name != "version" {
			if flags.Set(f.Name, value) != nil {
				err = fmt.Errorf("%s is not a valid value for --%s", name, f.Name)
			}
			_ = flags.SetAnnotation(f.Name, fromEnvironment, []string{name}) // the flag exists
		}
	})
	return err
}

const fromEnvironment = "pagegate-environment"

// typed reports whether a flag was given on the command line itself.
func typed(flags *pflag.FlagSet, name string) bool {
	return flags.Changed(name) && flags.Lookup(name).Annotations[fromEnvironment] == nil
}

func fromVariable(flags *pflag.FlagSet, name string) bool {
	return flags.Changed(name) && !typed(flags, name)
}

// overrides returns the two variables that win over a rules file. Ignored, one would enforce and the other leave cursors open.
func overrides() rules.Overrides {
	o := rules.Overrides{Mode: os.Getenv(variableOf("mode"))}
	list := pflag.NewFlagSet("", pflag.ContinueOnError) // it is split as the flag is
	secrets := list.StringSlice("secrets", nil, "")
	if text := os.Getenv(variableOf("cursor-secrets")); list.Set("secrets", text) == nil {
		o.CursorSecrets = slices.DeleteFunc(*secrets, func(secret string) bool { return secret == "" })
	} else {
		o.CursorSecrets = []string{text}
	}
	return o
}

// idleVariables returns those that are set, and that neither stand for a flag which is used nor are named in the rules.
func idleVariables(used func(flag string) bool, named []string) (idle []string) {
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		rest, ours := strings.CutPrefix(name, variablePrefix)
		flag := strings.ToLower(strings.ReplaceAll(rest, "_", "-"))
		if hasEffect := variableOf(flag) == name && used(flag) || slices.Contains(named, name); ours && value != "" && !hasEffect {
			idle = append(idle, name)
		}
	}
	slices.Sort(idle)
	return idle
}

// warnOfUnknownVariables names those that no command has a flag for. One environment
// serves all commands, so another's are not a mistake. A command that loads rules knows more, and warns by itself.
func warnOfUnknownVariables(cmd *cobra.Command) {
	if cmd.Flags().Lookup("rules") == nil && !cmd.Hidden {
		warnOfVariables(cmd, nil)
	}
}

func warnOfVariables(cmd *cobra.Command, named []string) {
	for _, name := range idleVariables(func(flag string) bool {
		return slices.ContainsFunc(cmd.Root().Commands(), func(c *cobra.Command) bool { return c.Flags().Lookup(flag) != nil })
	}, named) {
		fmt.Fprintf(cmd.ErrOrStderr(), "pagegate: warning: %s has no effect, since no command has such a flag\n", name)
	}
}
