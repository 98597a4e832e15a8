package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

const maxTop = 100_000

type queryFlags struct {
	text, file       string
	top              int
	asJSON, contains bool
	minCoverage      float64
	// namesOutputs makes each match say which output it is in. It is false if the command names exactly one, without a glob.
	namesOutputs bool
}

func queryCommand(messages *messenger) *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query DIR... (TEXT | --text TEXT | --file PATH)",
		Short: "Find the kept documents most like a text, or those that contain it",
		Long: "Find the kept documents most like a text as a whole, with exact scores.\n" +
			"With --contains, read all kept documents and find those that contain it, by the rule of --decontaminate.\n" +
			"Give a chat as a JSON list of turns, and a row of several columns as a JSON object.\n" +
			"Under a vector metric give a JSON array of numbers; under hamming, hex digits or an integer.",
		Example: `  neardup query out "The ferry leaves the north pier at nine" --top 3
  neardup query 'out/*' --file question.txt --contains --json`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.query(cmd, args, messages) },
	}
	cmd.Flags().StringVar(&f.text, "text", "", "the `text` to look for")
	cmd.Flags().StringVar(&f.file, "file", "", "a `file` that holds the text, or - for standard input")
	cmd.Flags().BoolVar(&f.contains, "contains", false, "find the text inside documents")
	cmd.Flags().Float64Var(&f.minCoverage, "min-coverage", contamination.DefaultCoverage, "`share` of the text that a document must cover under --contains")
	cmd.Flags().IntVar(&f.top, "top", 10, "`number` of matches to show")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print JSON")
	return cmd
}

// takeText uses the last argument as the text, unless --text or --file is given. It returns the remaining arguments.
func (f *queryFlags) takeText(cmd *cobra.Command, args []string, messages *messenger) ([]string, error) {
	if cmd.Flags().Changed("text") || cmd.Flags().Changed("file") {
		return args, nil
	}
	last := len(args) - 1
	if last == 0 || isLocalOutput(cmd.Context(), args[last]) || storage.IsRemote(args[last]) {
		return nil, errors.New("give a text to look for: as the last argument, or with --text or --file")
	}
	if info, err := os.Stat(args[last]); err == nil && !info.IsDir() {
		messages.notify("the text is the name of a file; to look for what that holds, put --file before it")
	}
	return args[:last], cmd.Flags().Set("text", args[last])
}

func (f *queryFlags) read(cmd *cobra.Command) ([]byte, error) {
	switch {
	case cmd.Flags().Changed("text") && cmd.Flags().Changed("file"):
		return nil, errors.New("give either --text or --file")
	case f.top < 1 || f.top > maxTop:
		return nil, fmt.Errorf("--top must be from 1 to %d, not %d", maxTop, f.top)
	case cmd.Flags().Changed("min-coverage") && !f.contains || !(f.minCoverage > 0 && f.minCoverage <= 1):
		return nil, errors.New("--min-coverage is for --contains, and must be above 0 and at most 1")
	case cmd.Flags().Changed("text"):
		return []byte(f.text), nil
	case f.file == "-":
		return io.ReadAll(cmd.InOrStdin())
	case storage.IsRemote(f.file):
		return storage.ReadFile(cmd.Context(), f.file)
	default:
		return os.ReadFile(f.file)
	}
}

func (f *queryFlags) query(cmd *cobra.Command, args []string, messages *messenger) error {
	args, err := f.takeText(cmd, args, messages)
	if err != nil {
		return usage.Wrap(err)
	}
	query, err := f.read(cmd)
	if err != nil {
		return usage.Wrap(err)
	}
	dirs, err := findOutputs(cmd.Context(), args, messages)
	if err != nil {
		return err
	}
	f.namesOutputs = len(args) > 1 || !slices.Equal(dirs, args)
	if f.contains {
		err = f.printContainers(cmd, dirs, query, messages)
	} else {
		err = f.printMatches(cmd, dirs, query, messages)
	}
	if errors.Is(err, lookup.ErrBadQuery) {
		return usage.Wrap(err)
	}
	return err
}

func (f *queryFlags) printContainers(cmd *cobra.Command, dirs []string, text []byte, messages *messenger) error {
	progress := func(done, total int64) {
		messages.progress(pipeline.Progress{Stage: "search", Done: done, Total: total})
	}
	search := lookup.Search{Text: text, MinCoverage: f.minCoverage, Top: f.top, Progress: progress}
	best, count, err := lookup.ContainingAll(cmd.Context(), dirs, search, messages.notify)
	messages.clear()
	if err != nil {
		return err
	}
	w := cmd.OutOrStdout()
	if f.asJSON {
		listed := []map[string]any{}
		for _, c := range best {
			listed = append(listed, f.withPlace(c.Dir, c.Place, map[string]any{"coverage": c.Coverage, "preview": lookup.JoinPassages(nil, c.Passages, " ")}))
		}
		return printJSON(w, map[string]any{"matches": listed, "count": count})
	}
	for _, c := range best {
		fmt.Fprintf(w, "%.4f  %s\n        %s\n", c.Coverage, f.describe(c.Dir, c.Place), lookup.JoinPassages(w, c.Passages, " "))
	}
	_, err = fmt.Fprintf(w, "It is in %s. All text that the run compared was read; a paraphrase or a translation is not found.\n", display.Count(count, "kept document"))
	return err
}

func (f *queryFlags) printMatches(cmd *cobra.Command, dirs []string, query []byte, messages *messenger) error {
	matches, spec, err := lookup.QueryAll(cmd.Context(), dirs, query, f.top, messages.notify)
	if err != nil {
		return err
	}
	w := cmd.OutOrStdout()
	side := "below"
	if spec.IsDistance() {
		side = "beyond"
	}
	note := fmt.Sprintf("Scores are exact. Matches far %s the run's %s of %g may be missed.", side, spec.LimitName(), spec.Limit)
	if spec.Name == metric.Exact {
		note = "Only equal values match."
	}
	if spec.HasFields() {
		note += " Whole documents are compared, so a passage inside a longer one is not found: --contains does that."
	}
	if f.asJSON {
		listed := []map[string]any{}
		for _, m := range matches {
			listed = append(listed, f.withPlace(m.Dir, m.Place, map[string]any{spec.ScoreName(): m.Score, "duplicate": m.IsDuplicate, "preview": m.Preview}))
		}
		return printJSON(w, map[string]any{"matches": listed, "note": note})
	}
	if len(matches) == 0 {
		fmt.Fprintln(w, "No kept document is like it.")
	}
	for _, m := range matches {
		fmt.Fprintf(w, "%.4f  %s\n", m.Score, f.describe(m.Dir, m.Place))
		if m.Preview != "" {
			fmt.Fprintf(w, "        %s\n", m.Preview)
		}
	}
	_, err = fmt.Fprintln(w, note)
	return err
}

func (f *queryFlags) describe(dir string, p output.Place) string {
	if f.namesOutputs {
		return p.Describe() + " in " + display.Line(dir)
	}
	return p.Describe()
}

func (f *queryFlags) withPlace(dir string, p output.Place, match map[string]any) map[string]any {
	match["id"], match["file"], match["row"] = p.ID, p.File, p.Row
	if f.namesOutputs {
		match["output"] = dir
	}
	return match
}

// findOutputs expands the globs among the arguments, and skips the matches that are not outputs.
func findOutputs(ctx context.Context, args []string, messages *messenger) (dirs []string, err error) {
	for _, arg := range args {
		matches := []string{arg}
		isGlob := strings.ContainsAny(arg, "*?[{") && !isLocalOutput(ctx, arg)
		if isGlob {
			var brokenLinks []string
			if matches, brokenLinks, err = inputs.Glob(ctx, arg); len(brokenLinks) > 0 {
				return nil, usage.Errorf("%s is a link to something that does not exist; restore or mount that, or delete the link", brokenLinks[0])
			} else if err != nil {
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
