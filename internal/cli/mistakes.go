package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
	"github.com/neardup/neardup/pipeline"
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

// The shell turns "--against eval/*" into "--against eval/a eval/b", and so makes eval/b an input.

// restOfGlob returns the inputs that follow a flag's value and look like further matches of the same glob. If that is
// true of all inputs, the user meant at least the last ones, because a run needs an input.
func restOfGlob(commandLine []string, flag string, inputs []string) (value string, rest []string) {
	for i := 0; i+1 < len(commandLine); i++ {
		if commandLine[i] != flag {
			continue
		}
		for _, next := range commandLine[i+2:] {
			if !slices.Contains(inputs, next) || !matchOneGlob(commandLine[i+1], next, inputs) {
				break
			}
			value = commandLine[i+1]
			rest = append(rest, next)
		}
	}
	if len(rest) > 0 && len(rest) == len(inputs) {
		// A second glob may have given the real inputs, as in data/test-* data/train-*. Their names have less in common with the value.
		last := sharedWords(value, rest[len(rest)-1])
		rest = slices.DeleteFunc(rest, func(input string) bool { return sharedWords(value, input) <= last })
	}
	return value, rest
}

// sharedWords counts the words at the start of two paths that are equal. Numbers are not words.
func sharedWords(a, b string) (count int) {
	isNoLetter := func(r rune) bool { return !unicode.IsLetter(r) }
	first, second := strings.FieldsFunc(a, isNoLetter), strings.FieldsFunc(b, isNoLetter)
	for count < min(len(first), len(second)) && first[count] == second[count] {
		count++
	}
	return count
}

// matchOneGlob guesses whether the shell expanded one glob into two local paths.
func matchOneGlob(a, b string, inputs []string) bool {
	if strings.Contains(a+b, "://") || strings.ContainsAny(a+b, "*?") {
		return false
	}
	haveOneExtension := filepath.Ext(a) != "" && filepath.Ext(a) == filepath.Ext(b)
	// Matches of * have the same depth. They differ in one name, or share their top folder and their extension.
	if first, second := strings.Split(filepath.Clean(a), "/"), strings.Split(filepath.Clean(b), "/"); len(first) == len(second) {
		differing := 0
		for i := range first {
			if first[i] != second[i] {
				differing++
			}
		}
		if differing == 1 || first[0] == second[0] && haveOneExtension {
			return true
		}
	}
	// Matches of ** share their extension, and are in a folder that some other input is outside of.
	folder, err := filepath.Abs(filepath.Dir(a))
	if err != nil || !haveOneExtension {
		return false
	}
	isOutside := func(name string) bool {
		abs, _ := filepath.Abs(name) // it has just worked
		return !source.IsInside(abs, folder)
	}
	for isOutside(b) {
		folder = filepath.Dir(folder)
	}
	return slices.ContainsFunc(inputs, isOutside)
}

func expandedAgainst(commandLine, inputs []string) []pipeline.Warning {
	value, rest := restOfGlob(commandLine, "--against", inputs)
	if len(rest) == 0 {
		return nil
	}
	return []pipeline.Warning{pipeline.Warning(warning.AgainstExpanded.Newf(
		"%s is read as an input, and its rows are written to data/, but it follows --against %s as if the shell had expanded a glob", display.Some(rest), value))}
}

// refuseExpandedSets returns an error, not a warning, because an evaluation set would be written into the training data.
func refuseExpandedSets(commandLine, inputs []string) error {
	value, rest := restOfGlob(commandLine, "--decontaminate", inputs)
	if len(rest) == 0 {
		return nil
	}
	return usage.Errorf("%s would be read as an input, but it follows --decontaminate %s as if the shell had expanded a glob; "+
		"put quotes around the glob or repeat the flag, or if it is an input, name it before the flags", display.Some(rest), value)
}
