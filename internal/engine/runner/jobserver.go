package runner

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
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
