package cli

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
	"github.com/neardup/neardup/pipeline"
)

// The shell turns "--against eval/*" into "--against eval/a eval/b", and so makes eval/b an input.

// restOfGlob returns the inputs that follow a flag's value and look like further matches of the same glob. If that is
// true of all inputs, it returns none, because a run needs an input and so the user meant them.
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
	if len(rest) < len(inputs) {
		return value, rest
	}
	return "", nil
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
