package runner

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"sync"
	"time"

	gcs "cloud.google.com/go/storage"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow/dataflowlib"
	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/api/googleapi"

	"github.com/neardup/neardup/internal/usage"
)

const (
	dataflowPollDelay = 10 * time.Second
	// firstSubmitDelay doubles to make about four minutes in all.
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
	// The client fetches tokens under this context, and must still do so to cancel a job.
	service, err := dataflowlib.NewClient(context.WithoutCancel(ctx), o.flag("dataflow_endpoint"))
	if err != nil {
		return nil, fmt.Errorf("cannot use Dataflow: %w; run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS", err)
	}
	return service.Projects.Locations.Jobs, nil
}

// runOnDataflow lets Beam submit the job but not wait for it: Beam's wait
// cannot be interrupted, and takes a cancelled job for a success.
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

// dataflowPermissions names what a refusal leaves out.
const dataflowPermissions = "the driver needs roles/dataflow.developer, roles/iam.serviceAccountUser on the workers' account, " +
	"and storage.buckets.get and storage.objects.create on the bucket of --staging_location"

// submitToDataflow tries again, which Beam does neither for staging nor for the job. Every attempt has
// the same job name, so if one took effect and lost its reply, Beam finds that job and starts no other.
func submitToDataflow(ctx context.Context, o Options, flags map[string]string, p *beam.Pipeline) (submitted beam.PipelineResult, err error) {
	const mostAttempts = 10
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
		if attempt == mostAttempts || !gcs.ShouldRetry(err) {
			return nil, fmt.Errorf("could not submit to Dataflow: %w", short)
		}
		o.notify("could not submit to Dataflow (%v); trying again", short)
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(firstSubmitDelay << attempt):
		}
	}
}

var globalFlags sync.Mutex

// withBeamFlags sets the process's own flags while use runs, since Beam's
// Dataflow runner looks nowhere else.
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
	var refused *googleapi.Error
	if errors.As(err, &refused) && refused.Code == http.StatusNotFound {
		return jobRunning, errJobUnknown
	}
	if err != nil {
		return jobRunning, err
	}
	switch reply.CurrentState {
	case "JOB_STATE_DONE":
		return jobDone, nil
	case "JOB_STATE_FAILED":
		return jobFailed, nil
	case "JOB_STATE_CANCELLED", "JOB_STATE_DRAINED", "JOB_STATE_UPDATED":
		return jobCancelled, nil
	}
	return jobRunning, nil
}

// failure prefers a DoFn's own words to the service's summary, which comes last.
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
