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

// runOnJobServer takes the steps of Beam's universal runner one by one, since
// that runner gives no job id to cancel and takes a cancelled job for a success.
func runOnJobServer(ctx context.Context, o Options, stage string, p *beam.Pipeline) error {
	config := o.flag("environment_config")
	if o.environment() == loopbackWorkers {
		pool, err := startLoopbackPool(o.Verbose)
		if err != nil {
			return err
		}
		defer pool.Stop(ctx) //nolint:errcheck // It has no failure.
		config = pool.EnvironmentConfig(ctx)
	}
	binary, err := o.workerBinary()
	if err != nil {
		return err
	}
	request, err := prepareRequest(ctx, o, o.jobName(stage), p, config, binary)
	if err != nil {
		return err
	}

	endpoint := o.flag("endpoint")
	conn, err := grpcx.Dial(ctx, endpoint, dialTimeout)
	if err != nil {
		return fmt.Errorf("no Beam job server answers at --endpoint %s; start one, or check the address", endpoint)
	}
	defer conn.Close()
	j := &serverJob{client: jobpb.NewJobServiceClient(conn), runner: o.Name, name: request.JobName, flink: flinkMaster(o.flag("flink_master"))}
	if j.id, err = submit(ctx, j.client, request, endpoint, binary); err != nil {
		return fmt.Errorf("the job server at %s did not take the job: %w", endpoint, shorten(ctx, err))
	}
	o.notify("submitted %v", j)
	defer j.followMessages(ctx)()
	return await(ctx, o, j, jobServerPollDelay)
}

// startLoopbackPool serves workers from this process. Like any other workers,
// they do not see the values of the driver's context.
func startLoopbackPool(verbose bool) (*extworker.Loopback, error) {
	// The hook would send this whole process's log to the runner, for good.
	hooks.DisableHook(harness.DefaultRemoteLoggingHook)
	ctx := context.Background()
	if verbose {
		ctx = withVerboseLog(ctx)
	}
	return extworker.StartLoopback(ctx, 0)
}

func prepareRequest(ctx context.Context, o Options, name string, p *beam.Pipeline, config, binary string) (*jobpb.PrepareJobRequest, error) {
	model, err := marshal(ctx, o.environment(), p, config, binary)
	if err != nil {
		return nil, shorten(ctx, err)
	}
	options, err := pipelineOptions(o, name, binary)
	return &jobpb.PrepareJobRequest{Pipeline: model, PipelineOptions: options, JobName: name}, err
}

func marshal(ctx context.Context, environmentType string, p *beam.Pipeline, config, binary string) (*pipepb.Pipeline, error) {
	urn, sendBinary := graphx.URNEnvExternal, environmentType != loopbackWorkers
	switch environmentType {
	case dockerWorkers:
		urn, config = graphx.URNEnvDocker, cmp.Or(config, core.DefaultDockerImage)
	case processWorkers:
		urn = graphx.URNEnvProcess
		if config == "" {
			command, err := json.Marshal(map[string]string{"command": binary})
			if err != nil {
				return nil, err
			}
			config, sendBinary = string(command), false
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
	for _, option := range []string{"parallelism", "sdk_worker_parallelism"} {
		if n, err := strconv.Atoi(o.flag(option)); err == nil && (n > 0 || option != "parallelism") {
			set(option, n)
		}
	}
	for _, option := range []string{"flink_master", "execution_mode_for_batch"} {
		if value := o.flag(option); value != "" {
			set(option, value)
		}
	}
	return structpb.NewStruct(fields)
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
	// Interrupting this call could start a job whose id is never learnt.
	ctx, done := context.WithTimeout(context.WithoutCancel(ctx), submitTimeout)
	defer done()
	return runnerlib.Submit(ctx, client, prepared.GetPreparationId(), token)
}
