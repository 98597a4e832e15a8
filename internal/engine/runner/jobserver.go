package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/protobuf/types/known/structpb"
)

const (
	jobServerPollDelay = 250 * time.Millisecond
	submitTimeout      = time.Minute
)

// runOnJobServer repeats the steps of Beam's universal runner instead of calling it, because that runner returns no job
// id to cancel and reports a cancelled job as a success.
func runOnJobServer(ctx context.Context, o Options, stage string, p *beam.Pipeline) error {
	config := o.flag("environment_config")
	if o.environment() == loopbackWorkers {
		pool, err := startLoopbackPool(o.Verbose)
		if err != nil {
			return err
		}
		defer pool.Stop(ctx) //nolint:errcheck // It never fails.
		config = pool.EnvironmentConfig(ctx)
	}
	binary, err := o.workerBinary()
	if err != nil {
		return err
	}
	request := &jobpb.PrepareJobRequest{JobName: o.jobName(stage)}
	if request.Pipeline, err = marshal(ctx, o.environment(), p, config, binary); err != nil {
		return shorten(ctx, err)
	}
	if request.PipelineOptions, err = pipelineOptions(o, request.JobName, binary); err != nil {
		return err
	}

	endpoint := o.flag("endpoint")
	conn, err := grpcx.Dial(ctx, endpoint, dialTimeout)
	if err != nil {
		return fmt.Errorf("no Beam job server answers at --endpoint %s; start one, or check the address", endpoint)
	}
	defer conn.Close()
	j := &serverJob{client: jobpb.NewJobServiceClient(conn), runner: o.Name, name: request.JobName, flink: flinkMaster(o.flag("flink_master"))}
	j.id, err = submit(ctx, j.client, request, endpoint, binary)
	if err != nil {
		return fmt.Errorf("the job server at %s did not accept the job: %w", endpoint, shorten(ctx, err))
	}
	o.notify("submitted %v", j)
	stopFollowing := j.followMessages(ctx)
	defer stopFollowing()
	return await(ctx, o, j, jobServerPollDelay)
}

// startLoopbackPool runs the workers inside this process. Like remote workers, they do not see the values of the
// driver's context.
func startLoopbackPool(verbose bool) (*extworker.Loopback, error) {
	// The hook would permanently redirect this whole process's log to the runner.
	hooks.DisableHook(harness.DefaultRemoteLoggingHook)
	ctx := context.Background()
	if verbose {
		ctx = withVerboseLog(ctx)
	}
	return extworker.StartLoopback(ctx, 0)
}

func submit(ctx context.Context, client jobpb.JobServiceClient, request *jobpb.PrepareJobRequest, endpoint, binary string) (id string, err error) {
	prepared, err := client.Prepare(ctx, request)
	if err != nil {
		return "", err
	}
	staging := cmp.Or(prepared.GetArtifactStagingEndpoint().GetUrl(), endpoint)
	token, err := runnerlib.Stage(ctx, prepared.GetPreparationId(), staging, binary, prepared.GetStagingSessionToken())
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return "", err
	}
	// This call ignores cancellation, because interrupting it could start a job whose id we never receive.
	ctx, done := context.WithTimeout(context.WithoutCancel(ctx), submitTimeout)
	defer done()
	return runnerlib.Submit(ctx, client, prepared.GetPreparationId(), token)
}

func marshal(ctx context.Context, environmentType string, p *beam.Pipeline, config, binary string) (*pipepb.Pipeline, error) {
	urn := graphx.URNEnvExternal
	sendBinary := environmentType != loopbackWorkers
	switch environmentType {
	case dockerWorkers:
		urn = graphx.URNEnvDocker
		config = cmp.Or(config, core.DefaultDockerImage)
	case processWorkers:
		urn = graphx.URNEnvProcess
		if config == "" {
			command, err := json.Marshal(map[string]string{"command": binary})
			if err != nil {
				return nil, err
			}
			config = string(command)
			sendBinary = false // The workers run the binary at this same path.
		}
	}
	environment, err := graphx.CreateEnvironment(ctx, urn, func(context.Context) string { return config })
	if err != nil {
		return nil, err
	}
	if !sendBinary {
		environment.Dependencies = nil
	}
	edges, _, err := p.Build()
	if err != nil {
		return nil, err
	}
	model, err := graphx.Marshal(edges, &graphx.Options{Environment: environment})
	if err == nil && sendBinary {
		err = runnerlib.UpdateGoEnvironmentWorker(binary, model)
	}
	return model, err
}

func pipelineOptions(o Options, name, binary string) (*structpb.Struct, error) {
	digest, err := digestOf(binary)
	if err != nil {
		return nil, err
	}
	hooks.SerializeHooksToOptions()
	goOptions := map[string]any{digestOption: digest}
	for key, value := range beam.PipelineOptions.Export().Options {
		goOptions[key] = value
	}
	experiments := []any{"beam_fn_api"}
	for experiment := range strings.FieldsFuncSeq(o.flag("experiments"), func(r rune) bool { return r == ',' }) {
		experiments = append(experiments, experiment)
	}

	fields := map[string]any{}
	set := func(option string, value any) { fields["beam:option:"+option+":v1"] = value }
	set("go_options", map[string]any{"options": goOptions})
	set("app_name", name)
	set("job_name", name)
	set("experiments", experiments)
	if n := o.count("parallelism"); n > 0 {
		set("parallelism", n)
	}
	if n, err := strconv.Atoi(o.flag("sdk_worker_parallelism")); err == nil {
		set("sdk_worker_parallelism", n)
	}
	if o.Name == flinkRunner {
		// Otherwise Flink stores each branch of the graph, which takes 16 MB of network buffers per slot, more than a
		// task manager with four slots has. Pipelining cannot deadlock here, because branches meet only in a sort,
		// which accepts all of its input.
		set("execution_mode_for_batch", "PIPELINED_FORCED")
	}
	for _, option := range []string{"flink_master", "execution_mode_for_batch"} {
		if value := o.flag(option); value != "" {
			set(option, value)
		}
	}
	return structpb.NewStruct(fields)
}
