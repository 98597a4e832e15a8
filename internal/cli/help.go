package cli

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/pipeline"
)

// listBySection makes the help list only the flags of the settings, each under the heading of its section.
func listBySection(cmd *cobra.Command, settings []setting.Setting) {
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		var text strings.Builder
		fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		for rest := settings; len(rest) > 0; {
			section := pflag.NewFlagSet(rest[0].Section, pflag.ContinueOnError)
			section.SortFlags = false
			for ; len(rest) > 0 && rest[0].Section == section.Name(); rest = rest[1:] {
				section.AddFlag(cmd.Flags().Lookup(rest[0].Name))
			}
			fmt.Fprintf(&text, "\n%s:\n%s", section.Name(), section.FlagUsagesWrapped(helpWidth()))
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
	flags := pflag.NewFlagSet("beam", pflag.ContinueOnError)
	flags.SortFlags = false
	declareBeamFlags(flags)
	return &cobra.Command{
		Use:   "beam",
		Short: "The flags of run for Flink, Spark and Dataflow",
		Long: "run passes these flags on to Apache Beam. Each lists the values of --runner that take it.\n\n" +
			flags.FlagUsagesWrapped(helpWidth()),
	}
}

// refuseUnknownTopics makes an unknown help topic a usage error. Cobra's help command would exit with status 0.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // it has just been added
	help.Args = func(_ *cobra.Command, topic []string) error {
		_, _, err := root.Find(topic)
		return err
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

// flagsCommand describes the flags of run for the Python package, which turns keywords into flags.
func flagsCommand() *cobra.Command {
	return &cobra.Command{
		Use: "__flags", Hidden: true, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			described := map[string][]string{}
			for _, s := range setting.Of(new(pipeline.Config)) {
				for trait, has := range map[string]bool{"repeatable": s.IsRepeatable(), "path": s.Is("path")} {
					if has {
						described[trait] = append(described[trait], s.Name)
					}
				}
			}
			return printJSON(cmd.OutOrStdout(), described)
		},
	}
}
