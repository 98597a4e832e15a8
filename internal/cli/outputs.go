package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// findOutputs expands the globs among the arguments, and skips the matches that are not outputs.
func findOutputs(ctx context.Context, args []string, messages *messenger) (dirs []string, err error) {
	for _, arg := range args {
		matches := []string{arg}
		isGlob := strings.ContainsAny(arg, "*?[{") && !isLocalOutput(ctx, arg)
		if isGlob {
			if matches, err = inputs.Glob(ctx, arg); err != nil {
				return nil, err
			}
		}
		found := 0
		for _, match := range matches {
			isOutput, err := output.IsOutput(ctx, match)
			switch {
			case isOutput || err != nil: // lookup.Open will report the error
				found++
				dirs = append(dirs, match)
			case isGlob:
				messages.notify(match + " is not an output, and is skipped")
			default:
				return nil, notAnOutput(arg, len(dirs) > 0)
			}
		}
		if found == 0 {
			return nil, usage.Errorf("%s matches no output; name the folders that were given to --output", arg)
		}
	}
	return withoutRepeats(dirs), nil
}

func notAnOutput(arg string, followsOutput bool) error {
	remedy := fmt.Sprintf("name a folder that was given to --output, or the outputs in a folder as '%s/*'", strings.TrimSuffix(arg, "/"))
	switch {
	case storage.IsRemote(arg):
		remedy += ", with any --store-endpoint that the run had"
	case followsOutput:
		remedy += ", and put quotes around a text of several words"
	}
	return usage.Errorf("%s is not an output of neardup; %s", arg, remedy)
}

func withoutRepeats(dirs []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(dirs, func(dir string) bool {
		resolved, err := inputs.Resolve(dir)
		isRepeat := err == nil && seen[resolved]
		seen[resolved] = true
		return isRepeat
	})
}

// isLocalOutput distinguishes an output folder from a text. The last argument of a query may be either.
func isLocalOutput(ctx context.Context, arg string) bool {
	if arg == "" || storage.IsRemote(arg) {
		return false
	}
	isOutput, _ := output.IsOutput(ctx, arg) // a text is often not a valid path
	return isOutput
}
