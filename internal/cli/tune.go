package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

type tuned struct {
	Metric      string   `json:"metric"`
	Threshold   *float64 `json:"threshold,omitempty"`
	MaxDistance *float64 `json:"max_distance,omitempty"`
	metric.Choice
	Curve  []metric.Point  `json:"curve"`
	Nearby []metric.Choice `json:"nearby"`
}

func tuneCommand() *cobra.Command {
	var c pipeline.Config
	var asJSON bool
	var dimension int
	cmd := &cobra.Command{
		Use:   "tune",
		Short: "Show the bands and rows that a threshold and a recall lead to",
		Example: `  neardup tune --threshold 0.7
  neardup tune --bands 20 --rows 5 --json
  neardup tune --metric cosine --threshold 0.95 --dimension 384`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkPositive(cmd.Flags(), "dimension"); err != nil {
				return err
			}
			request := metric.Request{Name: c.Metric, Family: c.Family, Threshold: c.Threshold, MaxDistance: c.MaxDistance, Recall: c.Recall, Bands: c.Bands, Rows: c.Rows}
			return usage.Wrap(tune(cmd.OutOrStdout(), request, dimension, asJSON))
		},
	}
	declare(cmd, settingsOf("tune", &c))
	cmd.Flags().IntVar(&dimension, "dimension", 0, "`length` of a vector, or bits of a hash (default 384 or 64)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func tune(w io.Writer, request metric.Request, dimension int, asJSON bool) error {
	unfitted, err := request.Spec()
	if err != nil {
		return err
	}
	if unfitted.Name == metric.Exact {
		return errors.New("--metric exact has no bands, and misses no pair")
	}
	if unfitted.Kind() == table.Text && dimension != 0 {
		return fmt.Errorf("--dimension is for vectors and hashes, not for --metric %s", unfitted.Name)
	}
	unfitted.Dimension = cmp.Or(dimension, map[table.Kind]int{table.Vector: 384, table.Bits: 64}[unfitted.Kind()])
	spec, err := metric.Fit(unfitted, nil)
	if err != nil {
		return err
	}
	curve, err := metric.NewCurve(spec)
	if err != nil {
		return err
	}
	t := tuned{Metric: spec.Name, Choice: curve.Choice(), Curve: curve.Points(20), Nearby: curve.Nearby(unfitted)}
	if spec.IsDistance() {
		t.MaxDistance = &spec.Limit
	} else {
		t.Threshold = &spec.Limit
	}
	if asJSON {
		return printJSON(w, t)
	}
	fmt.Fprintf(w, "%d bands of %d rows find a pair at the %s, %g, with probability %.4f.\n", t.Bands, t.Rows, spec.LimitName(), spec.Limit, t.Recall)
	if spec.Kind() == table.Vector {
		fmt.Fprintln(w, "A run also looks at its first vectors, and may choose otherwise.")
	}
	fmt.Fprintf(w, "\nChance that a pair becomes a candidate, by %s:\n\n", spec.ScoreName())
	drawCurve(w, curve, spec)
	printChoices(w, t)
	return nil
}

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func drawCurve(w io.Writer, curve metric.Curve, spec metric.Spec) {
	const width, height, labelEvery = 60, 10, 6
	points := curve.Points(width)
	limitAt := int(math.Round(width * spec.Limit / curve.Span()))
	for level := height; level >= 0; level-- {
		line := []rune(strings.Repeat(" ", width+1))
		line[limitAt] = '┊'
		for x, point := range points {
			if int(math.Round(point.Chance*height)) == level {
				line[x] = '•'
			}
		}
		fmt.Fprintf(w, "   %3.1f ┤%s\n", float64(level)/height, strings.TrimRight(string(line), " "))
	}
	var scores, chances string
	for x := 0; x <= width; x += labelEvery {
		scores += fmt.Sprintf("%-5.3g ", points[x].Score)
		chances += fmt.Sprintf("%-6.3f", points[x].Chance)
	}
	fmt.Fprintf(w, "       └%s┬\n        %s\n chance %s\n\n", strings.Repeat("┬─────", width/labelEvery),
		strings.TrimSpace(scores), strings.TrimSpace(chances))
}

func printChoices(w io.Writer, t tuned) {
	choices := append([]metric.Choice{t.Choice}, t.Nearby...)
	slices.SortStableFunc(choices, func(a, b metric.Choice) int { return cmp.Compare(a.Rows, b.Rows) })
	fmt.Fprintln(w, "Each band costs a key for every row; each candidate that is no duplicate costs a comparison.")
	fmt.Fprint(w, "\n  bands  rows  recall")
	for _, point := range t.Below {
		fmt.Fprintf(w, "  %8s", fmt.Sprintf("at %.3g", point.Score))
	}
	for _, c := range choices {
		mark := " "
		if c.Bands == t.Bands && c.Rows == t.Rows {
			mark = ">"
		}
		fmt.Fprintf(w, "\n%s %5d  %4d  %.4f", mark, c.Bands, c.Rows, c.Recall)
		for _, point := range c.Below {
			fmt.Fprintf(w, "  %8.4f", point.Chance)
		}
	}
	fmt.Fprintln(w)
}
