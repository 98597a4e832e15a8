package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

// settingsOf returns those settings of the structs that the command takes as flags.
func settingsOf(command string, configs ...any) (all []setting.Setting) {
	for _, config := range configs {
		all = append(all, setting.Of(config)...)
	}
	return slices.DeleteFunc(all, func(s setting.Setting) bool {
		return s.Is("nocli") || command != "run" && !slices.Contains(s.List("commands"), command)
	})
}

// declare gives a command a flag for each setting. Before the command runs, the given values are checked and stored.
func declare(cmd *cobra.Command, settings []setting.Setting) {
	flags := cmd.Flags()
	flags.SortFlags = false
	afterParsing := map[string]func() error{}
	for _, s := range settings {
		afterParsing[s.Name] = declareOne(flags, s)
		if choices := choicesOf(s); len(choices) > 0 {
			cobra.CheckErr(cmd.RegisterFlagCompletionFunc(s.Name, oneOf(choices)))
		}
	}
	cmd.PreRunE = func(*cobra.Command, []string) (err error) {
		for _, s := range settings {
			if s.Is("positive") {
				err = cmp.Or(err, checkPositive(flags, s.Name))
			}
			if store := afterParsing[s.Name]; store != nil && flags.Changed(s.Name) {
				err = cmp.Or(err, store())
			}
		}
		return err
	}
}

func choicesOf(s setting.Setting) []string {
	if s.Tag.Get("choices") == "formats" {
		return format.Names()
	}
	return s.List("choices")
}

// declareOne adds the flag of one setting. It returns a function that stores the parsed value, or nil if pflag stores it.
func declareOne(flags *pflag.FlagSet, s setting.Setting) (store func() error) {
	name, short, choices := s.Name, s.Tag.Get("short"), choicesOf(s)
	help := strings.NewReplacer("<", "`", ">", "`", "{choices}", strings.Join(choices, ", ")).Replace(s.Tag.Get("help"))
	switch target := s.Target.(type) {
	case *bool:
		if s.Is("inverted") {
			given := flags.Bool(name, true, help)
			return func() error {
				*target = !*given
				return nil
			}
		}
		if len(choices) == 0 {
			flags.BoolVarP(target, name, short, false, help)
			break
		}
		text := flags.String(name, choices[0], help)
		return func() error {
			if *target = *text == choices[1]; !slices.Contains(choices, *text) {
				return usage.Errorf("--%s is %s or %s, not %q", name, choices[0], choices[1], *text)
			}
			return nil
		}
	case *string:
		if s.Tag.Get("once") == "" {
			flags.StringVarP(target, name, short, s.Tag.Get("default"), help)
			break
		}
		flags.Func(name, help, func(text string) error {
			if *target != "" {
				return errors.New(s.Tag.Get("once"))
			}
			*target = text
			return nil
		})
	case *[]string:
		if s.Is("commas") {
			flags.StringSliceVar(target, name, nil, help)
		} else {
			flags.StringArrayVar(target, name, nil, help)
		}
	case *int:
		flags.IntVar(target, name, 0, help)
	case *float64:
		flags.Float64Var(target, name, 0, help)
	case *time.Duration:
		flags.DurationVar(target, name, *target, help)
	case **float64:
		return storePointer(target, flags.Float64(name, 0, help))
	case **uint64:
		return storePointer(target, flags.Uint64(name, 0, help))
	case *int64:
		text := flags.String(name, "", help)
		return func() error {
			bytes, err := humanize.ParseBytes(*text)
			if *target = int64(bytes); err != nil || bytes < 1e6 || bytes > math.MaxInt64 {
				return usage.Errorf("--%s takes a size with its unit, such as 512MiB or 8GiB, not %q", name, *text)
			}
			return nil
		}
	case *map[string]string:
		*target = map[string]string{}
		pairs := flags.StringArray(name, nil, help)
		return func() error {
			for _, pair := range *pairs {
				bucket, value, _ := strings.Cut(pair, "=")
				(*target)[strings.TrimSuffix(bucket, "/")] = value
			}
			return nil
		}
	default:
		panic(fmt.Sprintf("--%s has the type %T, for which there is no flag", name, target))
	}
	return nil
}

func storePointer[T any](target **T, value *T) func() error {
	return func() error {
		*target = value
		return nil
	}
}

// checkPositive rejects an explicit 0 too, because later code would read 0 as "not given".
func checkPositive(flags *pflag.FlagSet, name string) error {
	value, err := strconv.ParseFloat(flags.Lookup(name).Value.String(), 64)
	if flags.Changed(name) && (err != nil || !(value > 0)) {
		return usage.Errorf("--%s must be above 0, not %v", name, value)
	}
	return nil
}

// withStoreFlags adds the flags for object stores to a command that reads an output.
func withStoreFlags(cmd *cobra.Command) *cobra.Command {
	var c pipeline.Config
	declare(cmd, settingsOf(cmd.Name(), &c))
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings := storage.Settings{Endpoints: c.StoreEndpoints, Profiles: c.StoreProfiles, Payers: c.RequesterPays}
		if err := settings.Check(); err != nil {
			return usage.Wrap(err)
		}
		cmd.SetContext(storage.WithSettings(cmd.Context(), settings))
		return run(cmd, args)
	}
	return cmd
}

func declareBeamFlags(flags *pflag.FlagSet) {
	for _, beamFlag := range runner.BeamFlags() {
		if value, ok := beamFlag.Value.(interface{ IsBoolFlag() bool }); ok && value.IsBoolFlag() {
			flags.Bool(beamFlag.Name, false, beamFlag.Usage)
		} else {
			flags.String(beamFlag.Name, "", beamFlag.Usage)
		}
	}
}

// eitherSpelling accepts dashes and underscores alike, since Beam's flags have underscores and the others dashes.
func eitherSpelling() func(*pflag.FlagSet, string) pflag.NormalizedName {
	ofBeam := map[string]string{}
	for _, beamFlag := range runner.BeamFlags() {
		ofBeam[strings.ReplaceAll(beamFlag.Name, "_", "-")] = beamFlag.Name
	}
	return func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		name = strings.ReplaceAll(name, "_", "-")
		return pflag.NormalizedName(cmp.Or(ofBeam[name], name))
	}
}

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
				for trait, has := range map[string]bool{"repeatable": s.IsRepeatable(), "path": s.Is("path"), "column": s.Is("column")} {
					if has {
						described[trait] = append(described[trait], s.Name)
					}
				}
			}
			return printJSON(cmd.OutOrStdout(), described)
		},
	}
}
