package cli

import (
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/engine/runner"
)

func poolCommand(messages *messenger) *cobra.Command {
	var port uint16
	cmd := &cobra.Command{
		Use:   "worker-pool",
		Short: "Serve workers to the task manager beside it",
		Long: "Serve workers to a Flink task manager or Spark executor on the same host or in the same pod.\n" +
			"Runs use it with --environment_type EXTERNAL --environment_config localhost:PORT.\n" +
			"It has no authentication, so it listens on loopback only.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			program, err := os.Executable()
			if err != nil {
				return err
			}
			listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
			if err != nil {
				return fmt.Errorf("%w; choose another --port", err)
			}
			messages.notify(fmt.Sprint("serving workers at ", listener.Addr()))
			return runner.ServePool(cmd.Context(), listener, program)
		},
	}
	cmd.Flags().Uint16Var(&port, "port", 50000, "`number` of the port to listen on")
	return cmd
}
