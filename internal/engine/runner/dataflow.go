package runner

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	gcs "cloud.google.com/go/storage"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow/dataflowlib"
	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/api/googleapi"

	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/usage"
)

const (
	dataflowPollDelay = 10 * time.Second
	// firstSubmitDelay is doubled before each retry, so the retries take about four minutes in total.
	firstSubmitDelay = 250 * time.Millisecond
)

func checkDataflow(ctx context.Context, o Options) error {
	if endpoint := o.flag("dataflow_endpoint"); endpoint != "" {
		if err := reach(ctx, addressOf(endpoint)); err != nil {
			return fmt.Errorf("nothing answers at --dataflow_endpoint %s (%w); check the address", endpoint, err)
		}
	}
	_, err := dataflowJobs(ctx, o)
	return err
}

func dataflowJobs(ctx context.Context, o Options) (*df.ProjectsLocationsJobsService, error) {
	initBeam()
	// The client fetches tokens with this context, and still needs them to cancel a job after ctx has ended.
	service, err := dataflowlib.NewClient(context.WithoutCancel(ctx), o.flag("dataflow_endpoint"))
	if err != nil {
		return nil, fmt.Errorf("cannot use Dataflow: %w; run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS", err)
	}
	return service.Projects.Locations.Jobs, nil
}

// runOnDataflow uses Beam to submit the job, but waits for it itself. Beam's own wait cannot be interrupted, and
// reports a cancelled job as a success.
func runOnDataflow(ctx context.Context, o Options, stage string, p *beam.Pipeline) error {
	binary, err := o.workerBinary()
	if err != nil {
		return err
	}
	jobs, err := dataflowJobs(ctx, o)
	if err != nil {
		return err
	}
	flags := map[string]string{}
	for name := range o.Flags {
		flags[name] = o.flag(name)
	}
	flags["async"] = "true"
	flags["worker_binary"] = binary
	flags["job_name"] = o.jobName(stage)

	submitted, err := submitToDataflow(ctx, o, flags, p)
	if err != nil {
		return err
	}
	j := dataflowJob{jobs, o.flag("project"), o.flag("region"), submitted.JobID()}
	o.notify("submitted %v: https://console.cloud.google.com/dataflow/jobs/%s/%s?project=%s", j, j.region, j.id, j.project)
	return await(ctx, o, j, dataflowPollDelay)
}

// dataflowPermissions is added to a 403 error, which does not say which permissions are needed.
const dataflowPermissions = "the driver needs roles/dataflow.developer, roles/iam.serviceAccountUser on the workers' account, " +
	"and storage.buckets.get and storage.objects.create on the bucket of --staging_location"

// submitToDataflow retries, because Beam retries neither the staging nor the creation of the job. Every attempt uses
// the same job name, so if the reply to a successful attempt is lost, Beam finds that job and does not start another.
func submitToDataflow(ctx context.Context, o Options, flags map[string]string, p *beam.Pipeline) (submitted beam.PipelineResult, err error) {
	const maxAttempts = 10
	for attempt := 1; ; attempt++ {
		err = withBeamFlags(flags, func() (err error) {
			submitted, err = dataflow.Execute(ctx, p)
			return err
		})
		if err == nil {
			return submitted, nil
		}
		short := shorten(ctx, err)
		if refused, is := errors.AsType[*googleapi.Error](err); is && refused.Code == http.StatusForbidden {
			return nil, fmt.Errorf("could not submit to Dataflow: %w; %s", short, dataflowPermissions)
		}
		if attempt == maxAttempts || !gcs.ShouldRetry(err) {
			return nil, fmt.Errorf("could not submit to Dataflow: %w", short)
		}
		o.notify("could not submit to Dataflow (%v); trying again", short)
		if err := parallel.Sleep(ctx, firstSubmitDelay<<attempt); err != nil {
			return nil, err
		}
	}
}

var globalFlags sync.Mutex

// withBeamFlags sets the process's global flags while use runs, because Beam's Dataflow runner reads only those.
func withBeamFlags(values map[string]string, use func() error) error {
	globalFlags.Lock()
	defer globalFlags.Unlock()
	for name, value := range values {
		global := flag.Lookup(name).Value
		defer global.Set(global.String()) //nolint:errcheck // A flag accepts its own value.
		if err := flag.Set(name, value); err != nil {
			return usage.Errorf("--%s cannot be %q", name, value)
		}
	}
	return use()
}

type dataflowJob struct {
	jobs                *df.ProjectsLocationsJobsService
	project, region, id string
}

func (j dataflowJob) String() string { return "Dataflow job " + j.id }

func (j dataflowJob) state(ctx context.Context) (jobState, error) {
	reply, err := j.jobs.Get(j.project, j.region, j.id).Context(ctx).Do()
	if refused, is := errors.AsType[*googleapi.Error](err); is && refused.Code == http.StatusNotFound {
		return jobRunning, errJobUnknown
	}
	if err != nil {
		return jobRunning, err
	}
	return endStates[strings.TrimPrefix(reply.CurrentState, "JOB_STATE_")], nil
}

// failure returns the last error from a DoFn if there is one, and otherwise the service's summary, which comes last.
func (j dataflowJob) failure(ctx context.Context) string {
	ctx, done := context.WithTimeout(ctx, pollTimeout)
	defer done()
	reply, err := j.jobs.Messages.List(j.project, j.region, j.id).MinimumImportance("JOB_MESSAGE_ERROR").Context(ctx).Do()
	if err != nil {
		return ""
	}
	report := ""
	for _, message := range reply.JobMessages {
		if doFnFailure.MatchString(message.MessageText) || !doFnFailure.MatchString(report) {
			report = message.MessageText
		}
	}
	return report
}

func (j dataflowJob) cancel(ctx context.Context) (string, error) {
	_, err := j.jobs.Update(j.project, j.region, j.id, &df.Job{RequestedState: "JOB_STATE_CANCELLED"}).Context(ctx).Do()
	return fmt.Sprintf("cancelled %v; its workers take a few minutes to stop", j), err
}

func (j dataflowJob) howToCancel() string {
	return fmt.Sprintf("run `gcloud dataflow jobs cancel %s --project %s --region %s`", j.id, j.project, j.region)
}
