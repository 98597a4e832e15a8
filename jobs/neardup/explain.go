package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/output"
)

const (
	// detailedMatches bounds the rows of a repeated id for which texts are read.
	detailedMatches = 20
	diffBytes       = 16 << 10
)

func explainCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "explain DIR (ID | FILE:ROW)",
		Short: "Say whether a row was kept or removed, and why",
		Example: `  neardup explain out doc-17
  neardup explain out part-0.parquet:1203    # any row, counted from 0`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("give an output, and the id of a row or its FILE:ROW")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			o, err := lookup.Open(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			fates, err := o.Explain(cmd.Context(), args[1])
			if err != nil {
				return err
			}
			w := cmd.OutOrStdout()
			if len(fates) > 1 {
				fmt.Fprintf(w, "%s have this id.\n", display.Count(len(fates), "row"))
			}
			for i, fate := range fates {
				if len(fates) > 1 {
					fmt.Fprintln(w)
				}
				explain(cmd.Context(), w, o, fate, i < detailedMatches)
			}
			return nil
		},
	}
}

func describe(p output.Place) string {
	return fmt.Sprintf("%s (%s, row %d)", display.Line(p.ID), display.Line(p.File), p.Row)
}

func describeScore(o *lookup.Output, m output.Member) string {
	if !m.Scored {
		return "linked only through other rows (--transitive)"
	}
	return fmt.Sprintf("%s %.4f", o.Metric.ScoreName(), m.Score)
}

func explain(ctx context.Context, w io.Writer, o *lookup.Output, fate lookup.Fate, inDetail bool) {
	switch {
	case fate.Items > 0:
		explainLeaks(ctx, w, o, fate, inDetail)
	case fate.Unjudged:
		fmt.Fprintf(w, "%s was kept unjudged: its value is null, unreadable or matches nothing.\n", describe(fate.Place))
	case o.Summary.Settings.NoDedup && fate.InCluster == nil:
		fmt.Fprintf(w, "%s was kept: nothing of --against or --decontaminate took it, and under --no-dedup the inputs were not compared with each other.\n", describe(fate.Place))
	case fate.InCluster == nil:
		fmt.Fprintf(w, "%s was kept: no duplicate of it was found.\n", describe(fate.Place))
	case fate.Kept:
		fmt.Fprintf(w, "%s was kept: no better row that is kept is like it.\n", describe(fate.Place))
	default:
		twin := fate.Twin
		if inDetail {
			twin.File = o.PathNow(ctx, twin.File)
		}
		fmt.Fprintf(w, "%s was removed.\nIts kept twin is %s: %s, %s %g.\n", describe(fate.Place), describe(twin),
			describeScore(o, fate.Member), o.Metric.LimitName(), o.Metric.Limit)
	}
	if fate.InCluster == nil || !inDetail {
		return
	}
	if !fate.Kept && o.Metric.HasFields() {
		fields, err := o.Fields(ctx, fate.Member)
		if err != nil {
			fmt.Fprintf(w, "\nThe texts cannot be compared: %s\n", display.Line(err.Error()))
		}
		for _, field := range fields {
			if field.Label != "" {
				fmt.Fprintf(w, "\n%s: %s %.4f", display.Line(field.Label), o.Metric.ScoreName(), field.Score)
			}
			printDiff(w, field.Kept, field.Removed)
		}
	}
	printCluster(w, o, fate)
}

func printDiff(w io.Writer, kept, removed string) {
	if kept == removed {
		fmt.Fprintf(w, "\nThe texts are identical:\n  %s\n", display.Start(kept, 400))
		return
	}
	fmt.Fprintf(w, "\n[-Only in the kept twin-], {+only in the removed row+}:\n  %s\n", spell(w, display.Diff(kept, removed, diffBytes), "\n  "))
}

// spell writes pieces out between marks, in colour if w is a terminal.
func spell(w io.Writer, pieces []display.Piece, lineBreak string) string {
	marks := map[display.Kind][2]string{
		display.OnlyA: {"[-", "-]"}, display.OnlyB: {"{+", "+}"}, display.Elided: {"[… ", " …] "}, display.Marked: {"[[", "]]"},
		display.ElidedA: {"[-[… ", " …]-] "}, display.ElidedB: {"{+[… ", " …]+} "},
	}
	if isTerminal(w) && os.Getenv("NO_COLOR") == "" {
		for kind, colour := range map[display.Kind]string{display.OnlyA: "31", display.OnlyB: "32", display.Elided: "2", display.Marked: "33"} {
			marks[kind] = [2]string{"\x1b[" + colour + "m" + marks[kind][0], marks[kind][1] + "\x1b[0m"}
		}
	}
	var spelt strings.Builder
	for _, piece := range pieces {
		text := display.Lines(piece.Text)
		words := strings.TrimRight(text, " \n\t")
		spelt.WriteString(marks[piece.Kind][0] + words + marks[piece.Kind][1] + text[len(words):])
	}
	return strings.ReplaceAll(spelt.String(), "\n", lineBreak)
}

func spellPassages(w io.Writer, passages []lookup.Passage, lineBreak string) string {
	var lines []string
	for _, passage := range passages {
		line := spell(w, passage.Pieces, lineBreak)
		if passage.Label != "" {
			line = display.Line(passage.Label) + ": " + line
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, lineBreak)
}

func explainLeaks(ctx context.Context, w io.Writer, o *lookup.Output, fate lookup.Fate, inDetail bool) {
	const detailedItems, itemCharacters = 3, 1000
	fmt.Fprintf(w, "%s was removed: it contains %s of --decontaminate.\n", describe(fate.Place), display.Count(fate.Items, "item"))
	for i, leak := range fate.Leaks {
		name := describe(leak.Item)
		if leak.Item.IsNamedByPlace() {
			name = display.Line(leak.Item.ID)
		}
		fmt.Fprintf(w, "\nItem %s, column %s: coverage %.4f.\n", name, display.Line(leak.ItemColumn), leak.Coverage)
		if !inDetail || i >= detailedItems {
			continue
		}
		item, passages, err := o.Passages(ctx, leak, diffBytes)
		if err != nil {
			fmt.Fprintf(w, "The texts cannot be shown: %s\n", display.Line(err.Error()))
			continue
		}
		fmt.Fprintf(w, "  %s\nThe row, with the [[words that cover it]]:\n  %s\n", display.Start(item, itemCharacters), spellPassages(w, passages, "\n  "))
	}
	if more := fate.Items - len(fate.Leaks); more > 0 {
		fmt.Fprintf(w, "\nAnd %s, in contaminated/.\n", display.Count(more, "more item"))
	}
}

func printCluster(w io.Writer, o *lookup.Output, fate lookup.Fate) {
	c := fate.InCluster
	fmt.Fprintf(w, "\nCluster %d has %s of the input, %d kept:\n", fate.Cluster, display.Count(c.Size, "row"), c.Kept)
	for _, m := range c.First {
		if m.Kept {
			fmt.Fprintf(w, "  kept     %s\n", describe(m.Place))
		} else {
			fmt.Fprintf(w, "  removed  %s for %s, %s\n", describe(m.Place), display.Line(m.Twin.ID), describeScore(o, m))
		}
	}
	if more := c.Size - int64(len(c.First)); more > 0 {
		fmt.Fprintf(w, "  and %s, in clusters/ under cluster = %d\n", display.Count(more, "more row"), fate.Cluster)
	}
}
