package runner

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// reportDelay is how long to wait for the error message after a job is reported as failed.
const reportDelay = 2 * time.Second

// serverJob is a job on a Beam job server.
type serverJob struct {
	client   jobpb.JobServiceClient
	runner   string
	name, id string
	// flink is empty unless --flink_master was given.
	flink flinkMaster

	lastError     atomic.Pointer[string]
	messagesEnded chan struct{}
}

func (j *serverJob) String() string { return j.runner + " job " + j.name }

func (j *serverJob) state(ctx context.Context) (jobState, error) {
	reply, err := j.client.GetState(ctx, &jobpb.GetJobStateRequest{JobId: j.id})
	if status.Code(err) == codes.NotFound {
		return jobRunning, errJobUnknown
	}
	return endStates[reply.GetState().String()], err
}

// followMessages reads the job's messages until stop is called. The job's outcome comes from polling, so if this stream
// breaks, only the reason for a failure is lost.
func (j *serverJob) followMessages(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	j.messagesEnded = make(chan struct{})
	go func() {
		defer close(j.messagesEnded)
		stream, err := j.client.GetMessageStream(ctx, &jobpb.JobMessagesRequest{JobId: j.id})
		for err == nil {
			var update *jobpb.JobMessagesResponse
			update, err = stream.Recv()
			if message := update.GetMessageResponse(); message != nil {
				logVerbose(ctx, message.MessageText)
				if message.Importance == jobpb.JobMessage_JOB_MESSAGE_ERROR {
					j.lastError.Store(&message.MessageText)
				}
			}
		}
	}()
	return func() {
		cancel()
		<-j.messagesEnded
	}
}

func (j *serverJob) failure(context.Context) string {
	select {
	case <-j.messagesEnded:
	case <-time.After(reportDelay):
	}
	if report := j.lastError.Load(); report != nil {
		return *report
	}
	return ""
}

func (j *serverJob) cancel(ctx context.Context) (string, error) {
	_, err := j.client.Cancel(ctx, &jobpb.CancelJobRequest{JobId: j.id})
	if j.flink != "" {
		return fmt.Sprintf("cancelled %v", j), j.flink.cancel(ctx, j.name)
	}
	return fmt.Sprintf("asked the job server to cancel %v; if the cluster still runs it, %s", j, j.howToCancel()), err
}

func (j *serverJob) howToCancel() string {
	switch j.runner {
	case flinkRunner:
		return "find its name in `flink list` and use `flink cancel`"
	case sparkRunner:
		return "kill the application of that name in Spark's web page"
	}
	return "cancel the job " + j.id + " in the runner's console"
}
