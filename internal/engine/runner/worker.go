package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness/init" // Makes beam.Init serve --worker.
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
)

// digestOption is the pipeline option that holds the SHA-256 of the worker binary.
const digestOption = "worker_binary_sha256"

// MaybeWork acts as a Beam worker, and never returns, if the process was started as one. Beam's boot loader, a worker
// pool and a runner with a PROCESS environment all start workers. Call it first in main.
func MaybeWork() {
	args := os.Args[1:]
	if len(args) == 0 {
		return
	}
	if args[0] == "--worker=true" {
		flag.Parse()
		beam.Init()
		os.Exit(0)
	}
	if !strings.HasPrefix(args[0], "--id=") || argument(args, "provision_endpoint") == "" {
		return
	}
	if err := workWithoutBootLoader(args); err != nil {
		fmt.Fprintln(os.Stderr, "neardup worker:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

func argument(args []string, name string) string {
	for _, arg := range args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

// workWithoutBootLoader does the set-up of Beam's boot loader, except for fetching the binary, and then runs the
// worker.
func workWithoutBootLoader(args []string) error {
	ctx := grpcx.WriteWorkerID(context.Background(), argument(args, "id"))
	info, err := tools.ProvisionInfo(ctx, argument(args, "provision_endpoint"))
	if err != nil {
		return err
	}
	encoded, err := tools.ProtoToJSON(info.GetPipelineOptions())
	if err != nil {
		return err
	}
	var options runtime.RawOptionsWrapper
	if err := json.Unmarshal([]byte(encoded), &options); err != nil {
		return err
	}
	if err := checkOwnDigest(options.Options.Options[digestOption]); err != nil {
		return err
	}
	runtime.GlobalOptions.Import(options.Options)
	beam.Init()
	return harness.MainWithOptions(ctx,
		cmp.Or(info.GetLoggingEndpoint().GetUrl(), argument(args, "logging_endpoint")),
		cmp.Or(info.GetControlEndpoint().GetUrl(), argument(args, "control_endpoint")),
		harness.Options{StatusEndpoint: info.GetStatusEndpoint().GetUrl(), RunnerCapabilities: info.GetRunnerCapabilities()})
}

// checkOwnDigest prevents an outdated installation on one machine from changing the results.
func checkOwnDigest(want string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	got, err := digestOf(self)
	if err == nil && got != want {
		return errors.New(self + " is not the binary that the job was submitted with; install the same one here, or name this one in --worker_binary")
	}
	return err
}
