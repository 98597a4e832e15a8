package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/storage"
)

const mostTop = 100_000

type queryFlags struct {
	text, file string
	top        int
	asJSON     bool
}

func queryCommand() *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query DIR (--text TEXT | --file PATH)",
		Short: "Find the kept documents most like a text",
		Long: "Find the kept documents most like a text, with exact scores.\n" +
			"Give a chat as a JSON list of turns, and a row of several columns as a JSON object.\n" +
			"Under a vector metric give a JSON array of numbers; under hamming, hex digits or an integer.",
		Example: `  neardup query out --text "The ferry leaves the north pier at nine" --top 3
  neardup query out --file question.txt --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.query(cmd, args[0]) },
	}
	cmd.Flags().StringVar(&f.text, "text", "", "the `text` to look for")
	cmd.Flags().StringVar(&f.file, "file", "", "a `file` that holds the text, or - for standard input")
	cmd.Flags().IntVar(&f.top, "top", 10, "`number` of matches to show")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print JSON")
	return cmd
}

func (f *queryFlags) read(cmd *cobra.Command) ([]byte, error) {
	switch {
	case cmd.Flags().Changed("text") == cmd.Flags().Changed("file"):
		return nil, errors.New("give either --text or --file")
	case f.top < 1 || f.top > mostTop:
		return nil, fmt.Errorf("--top must be from 1 to %d, not %d", mostTop, f.top)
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

func (f *queryFlags) query(cmd *cobra.Command, dir string) error {
	query, err := f.read(cmd)
	if err != nil {
		return usage(err)
	}
	o, err := lookup.Open(cmd.Context(), dir)
	if err != nil {
		return err
	}
	matches, err := o.Query(cmd.Context(), query, f.top)
	if errors.Is(err, lookup.ErrBadQuery) {
		return usage(err)
	} else if err != nil {
		return err
	}
	spec := o.Metric
	w := cmd.OutOrStdout()
	side := "below"
	if spec.IsDistance() {
		side = "beyond"
	}
	note := fmt.Sprintf("Scores are exact. Matches far %s the run's %s of %g may be missed.", side, spec.LimitName(), spec.Limit)
	if f.asJSON {
		listed := []map[string]any{}
		for _, m := range matches {
			listed = append(listed, map[string]any{
				"id": m.ID, "file": m.File, "row": m.Row, spec.ScoreName(): m.Score, "duplicate": !spec.Closer(spec.Limit, m.Score), "preview": m.Preview,
			})
		}
		return printJSON(w, map[string]any{"matches": listed, "note": note})
	}
	if len(matches) == 0 {
		fmt.Fprintln(w, "No kept document is like it.")
	}
	for _, m := range matches {
		fmt.Fprintf(w, "%.4f  %s\n", m.Score, describe(m.Place))
		if m.Preview != "" {
			fmt.Fprintf(w, "        %s\n", m.Preview)
		}
	}
	_, err = fmt.Fprintln(w, note)
	return err
}
