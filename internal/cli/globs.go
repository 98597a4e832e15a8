package cli

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
	"github.com/neardup/neardup/pipeline"
)

// The shell turns "--against eval/*" into "--against eval/a eval/b", and so makes eval/b an input.

// restOfGlob returns the inputs that follow a flag's value and look like further matches of the same glob.
// isUnclear is set if their names do not show whether the first input is one.
func restOfGlob(commandLine []string, flag string, inputs []string) (value string, rest []string, isUnclear bool) {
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
	if len(rest) == 0 || len(rest) < len(inputs) {
		return value, rest, false
	}
	// A run needs an input, so the user meant at least the last one. A second glob may have given it, as in data/test-* data/train-*.
	first, last := rest[0], rest[len(rest)-1]
	rest = slices.DeleteFunc(rest, func(input string) bool {
		return len(words(input)) != len(words(value)) || sharedWords(input, value) <= sharedWords(input, last)
	})
	return value, rest, sharedWords(first, value) >= sharedWords(first, last)
}

// words returns the words of a path. Numbers are not words.
func words(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return !unicode.IsLetter(r) })
}

func sharedWords(a, b string) int {
	others := words(b)
	return len(slices.DeleteFunc(words(a), func(word string) bool { return !slices.Contains(others, word) }))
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
	value, rest, _ := restOfGlob(commandLine, "--against", inputs)
	if len(rest) == 0 {
		return nil
	}
	return []pipeline.Warning{pipeline.Warning(warning.AgainstExpanded.Newf(
		"%s is read as an input, and its rows are written to data/, but it follows --against %s as if the shell had expanded a glob", display.Some(rest), value))}
}

// checkExpandedSets returns an error, not a warning, because an evaluation set would be written into the training data.
func checkExpandedSets(commandLine, inputs []string, notify func(string)) error {
	value, rest, isUnclear := restOfGlob(commandLine, "--decontaminate", inputs)
	if len(rest) > 0 {
		return usage.Errorf("%s would be read as an input, but it follows --decontaminate %s as if the shell had expanded a glob; "+
			"put quotes around the glob or repeat the flag, or if it is an input, name it before the flags", display.Some(rest), value)
	}
	if isUnclear {
		notify(fmt.Sprintf("--decontaminate takes only %s, so what follows it (%s) is input and is copied to data/; "+
			"if the shell expanded a glob of evaluation files, put quotes around it", value, display.Some(inputs)))
	}
	return nil
}
