package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/lookup"
)

// detailedMatches limits how many rows with the same id are shown with their texts.
const detailedMatches = 20

func explainCommand(messages *messenger) *cobra.Command {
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
			o, err := lookup.Open(cmd.Context(), args[0], messages.notify)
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
				fate.Print(w, i < detailedMatches)
			}
			return nil
		},
	}
}
