package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/metric"
)

// flagGroup is the flags for one task, as the help lists them.
type flagGroup struct {
	title string
	flags *pflag.FlagSet
}

func newFlagGroup(title string, declare func(*pflag.FlagSet)) flagGroup {
	flags := pflag.NewFlagSet(title, pflag.ContinueOnError)
	flags.SortFlags = false
	declare(flags)
	return flagGroup{title, flags}
}

func addFlagGroups(cmd *cobra.Command, groups []flagGroup) {
	cmd.Flags().SortFlags = false
	for _, group := range groups {
		cmd.Flags().AddFlagSet(group.flags)
	}
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		var text strings.Builder
		fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		for _, group := range groups {
			fmt.Fprintf(&text, "\n%s:\n%s", group.title, group.flags.FlagUsagesWrapped(helpWidth()))
		}
		_, err := io.WriteString(cmd.OutOrStderr(), text.String())
		return err
	})
}

// helpWidth is 0, for no wrapping, unless the help goes to a terminal.
func helpWidth() int {
	width, _, err := term.GetSize(int(os.Stdout.Fd()))
	if err != nil {
		return 0
	}
	return width
}

func beamTopic() *cobra.Command {
	return &cobra.Command{
		Use:   "beam",
		Short: "The flags of run for Flink, Spark and Dataflow",
		Long: "run passes these flags on to Apache Beam. Each lists the values of --runner that take it.\n\n" +
			newFlagGroup("Beam", declareBeamFlags).flags.FlagUsagesWrapped(helpWidth()),
	}
}

// refuseUnknownTopics makes them a wrong call, which Cobra's help command does not.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // it has just been added
	help.Args = func(_ *cobra.Command, topic []string) error {
		_, _, err := root.Find(topic)
		return err
	}
}

// completeValues lets a shell complete the flags that have few values.
func completeValues(root *cobra.Command) {
	values := map[string][]string{
		"metric":     {metric.Jaccard, metric.Cosine, metric.Euclidean, metric.Manhattan, metric.Hamming, metric.SimHash, metric.Exact},
		"family":     {metric.CrossPolytope, metric.Hyperplane},
		"keep":       {"first", "longest", "max:", "min:"},
		"shingle":    {"word", "char"},
		"format":     format.Names(),
		"on-bad-row": {"fail", "keep"},
		"log-format": {"text", "json"},
		"runner":     {"direct", "flink", "spark", "portable", "dataflow"},
	}
	for _, cmd := range root.Commands() {
		for name, choices := range values {
			if cmd.Flags().Lookup(name) != nil {
				cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, oneOf(choices)))
			}
		}
	}
}

func oneOf(choices []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) (fitting []string, directive cobra.ShellCompDirective) {
		directive = cobra.ShellCompDirectiveNoFileComp
		for _, choice := range choices {
			if !strings.HasPrefix(choice, typed) {
				continue
			}
			fitting = append(fitting, choice)
			if strings.HasSuffix(choice, ":") { // a column follows
				directive |= cobra.ShellCompDirectiveNoSpace
			}
		}
		return fitting, directive
	}
}
