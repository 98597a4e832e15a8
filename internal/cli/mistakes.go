package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// otherNames maps the flag names of other tools to ours.
var otherNames = map[string]string{"text-column": "column", "text-key": "column", "field": "column", "threads": "workers", "jobs": "workers", "force": "overwrite", "dry-run": "find-only"}

// likelyFlag returns the flag that is closest to a mistyped name, or "".
func likelyFlag(flags *pflag.FlagSet, typed string) (likely string) {
	const minPrefix, maxEdits = 3, 2
	typed = strings.ToLower(typed)
	if name := otherNames[strings.ReplaceAll(typed, "_", "-")]; flags.Lookup(name) != nil {
		return name
	}
	var prefixed string
	fewest := min(maxEdits, len(typed)/2) + 1
	flags.VisitAll(func(f *pflag.Flag) {
		if edits := levenshtein.ComputeDistance(typed, f.Name); edits < fewest {
			likely, fewest = f.Name, edits
		}
		startsAlike := strings.HasPrefix(f.Name, typed) || strings.HasPrefix(typed, f.Name)
		if prefixed == "" && len(typed) >= minPrefix && startsAlike {
			prefixed = f.Name
		}
	})
	return cmp.Or(likely, prefixed)
}

// wantedByType describes each type of value in plain words, because pflag's own errors name Go types.
var wantedByType = map[string]string{"int": "a whole number", "uint64": "a whole number, 0 or more", "float64": "a number", "bool": "no value, or true or false"}

func explainFlagError(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if wanted, isKnown := wantedByType[invalid.GetFlag().Value.Type()]; isKnown {
			return fmt.Errorf("--%s takes %s, not %q", invalid.GetFlag().Name, wanted, invalid.GetValue())
		}
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if strings.Contains(unknown.GetSpecifiedShortnames()+unknown.GetSpecifiedName(), " ") {
			return fmt.Errorf("%w; put -- before an argument that starts with a dash", err)
		}
		if name := likelyFlag(cmd.Flags(), unknown.GetSpecifiedName()); name != "" {
			return fmt.Errorf("%w (did you mean --%s?)", err, name)
		}
	}
	return err
}

// givenFlag is a flag as it was typed.
type givenFlag struct {
	dashes, name, value string
	hasEquals           bool
}

// givenFlags lists the flags of a command line, even of one that pflag cannot parse.
func givenFlags(flags *pflag.FlagSet, args []string) (all []givenFlag) {
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		bare := strings.TrimLeft(args[i], "-")
		if bare == args[i] || bare == "" {
			continue
		}
		given := givenFlag{dashes: strings.TrimSuffix(args[i], bare)}
		given.name, given.value, given.hasEquals = strings.Cut(bare, "=")
		flag := flags.Lookup(given.name)
		if given.dashes == "-" && len(given.name) == 1 {
			flag = flags.ShorthandLookup(given.name)
		}
		if !given.hasEquals && i+1 < len(args) {
			given.value = args[i+1]
			if takesValue := flag != nil && flag.NoOptDefVal == ""; takesValue {
				i++
			}
		}
		all = append(all, given)
	}
	return all
}

// checkDashes rejects a long flag with one dash, because pflag would read -output=x as -o with the value utput=x.
func checkDashes(flags *pflag.FlagSet, all []givenFlag) error {
	for _, given := range all {
		if given.dashes != "-" || len(given.name) < 2 {
			continue
		}
		// -oVALUE is valid, so a name that only resembles a flag is not enough.
		name := likelyFlag(flags, given.name)
		isLong := flags.Lookup(given.name) != nil || strings.HasPrefix(name, given.name)
		if name != "" && (isLong || given.hasEquals) {
			return fmt.Errorf("-%s has one dash; write --%s", given.name, name)
		}
	}
	return nil
}

// checkOutputGiven catches what "-o $OUT --find-only" becomes if the variable is empty.
func checkOutputGiven(flags *pflag.FlagSet, all []givenFlag) error {
	for _, given := range all {
		next, isLong := strings.CutPrefix(given.value, "--")
		next, _, _ = strings.Cut(next, "=")
		if (given.name == "o" || given.name == "output") && !given.hasEquals && isLong && flags.Lookup(next) != nil {
			return fmt.Errorf("--output is followed by the flag --%s; give it a folder", next)
		}
	}
	return nil
}

func asksForJSON(all []givenFlag) (isAsked bool) {
	for _, given := range all {
		if given.name == "log-format" || given.name == "log_format" {
			isAsked = given.value == "json"
		}
	}
	return isAsked
}
