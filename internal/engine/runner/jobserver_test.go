package runner

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// jobServer is a mock job server that accepts jobs and does not run them.
type jobServer struct {
	jobpb.UnimplementedJobServiceServer
	jobpb.UnimplementedArtifactStagingServiceServer
	address string

	mu sync.Mutex
	// polls are the answers to successive GetState calls, each a state or an error. The last one is repeated.
	polls       []any
	report      string
	onRun       func()
	cancelError error

	prepared  *jobpb.PrepareJobRequest
	staged    []byte
	cancelled string
}

func serveGRPC(t *testing.T, register func(server *grpc.Server, address string)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	server := grpc.NewServer()
	register(server, listener.Addr().String())
	go server.Serve(listener) //nolint:errcheck // It ends with the test.
	t.Cleanup(server.Stop)
}

func startJobServer(t *testing.T) *jobServer {
	s := &jobServer{polls: []any{jobpb.JobState_DONE}, onRun: func() {}}
	serveGRPC(t, func(server *grpc.Server, address string) {
		s.address = address
		jobpb.RegisterJobServiceServer(server, s)
		jobpb.RegisterArtifactStagingServiceServer(server, s)
	})
	return s
}

func (s *jobServer) Prepare(_ context.Context, request *jobpb.PrepareJobRequest) (*jobpb.PrepareJobResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.prepared = request
	return &jobpb.PrepareJobResponse{PreparationId: "p", ArtifactStagingEndpoint: &pipepb.ApiServiceDescriptor{Url: s.address}}, nil
}

func (s *jobServer) environment() *pipepb.Environment {
	return s.prepared.GetPipeline().GetComponents().GetEnvironments()["go"]
}

func (s *jobServer) ReverseArtifactRetrievalService(stream jobpb.ArtifactStagingService_ReverseArtifactRetrievalServiceServer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := stream.Recv(); err != nil {
		return err
	}
	for _, artifact := range s.environment().GetDependencies() {
		request := &jobpb.ArtifactRequestWrapper_GetArtifact{GetArtifact: &jobpb.GetArtifactRequest{Artifact: artifact}}
		if err := stream.Send(&jobpb.ArtifactRequestWrapper{Request: request}); err != nil {
			return err
		}
		for last := false; !last; {
			chunk, err := stream.Recv()
			if err != nil {
				return err
			}
			s.staged = append(s.staged, chunk.GetGetArtifactResponse().GetData()...)
			last = chunk.IsLast
		}
	}
	return nil
}

func (s *jobServer) Run(context.Context, *jobpb.RunJobRequest) (*jobpb.RunJobResponse, error) {
	s.onRun()
	return &jobpb.RunJobResponse{JobId: "id-7"}, nil
}

func (s *jobServer) GetState(context.Context, *jobpb.GetJobStateRequest) (*jobpb.JobStateEvent, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	answer := nextAnswer(&s.polls)
	if err, ok := answer.(error); ok {
		return nil, err
	}
	return &jobpb.JobStateEvent{State: answer.(jobpb.JobState_Enum)}, nil
}

func (s *jobServer) GetMessageStream(_ *jobpb.JobMessagesRequest, stream jobpb.JobService_GetMessageStreamServer) error {
	message := &jobpb.JobMessage{Importance: jobpb.JobMessage_JOB_MESSAGE_ERROR, MessageText: s.report}
	return stream.Send(&jobpb.JobMessagesResponse{Response: &jobpb.JobMessagesResponse_MessageResponse{MessageResponse: message}})
}

func (s *jobServer) Cancel(_ context.Context, request *jobpb.CancelJobRequest) (*jobpb.CancelJobResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cancelled = request.JobId
	return &jobpb.CancelJobResponse{State: jobpb.JobState_CANCELLING}, s.cancelError
}

func (s *jobServer) options(flags string) Options {
	return optionsOf(flags + " endpoint=" + s.address)
}

func TestJobServerGetsOptionsAndBinary(t *testing.T) {
	server := startJobServer(t)
	binary := linuxBinary(t)
	o := server.options("flink parallelism=3 sdk_worker_parallelism=2 job_name=Web_Crawl worker_binary=" + binary)
	check(t, Check(t.Context(), o, []string{"s3://bucket/in"}))
	check(t, runJob(t.Context(), o))

	wantText(t, server.prepared.JobName, "web-crawl-sign-")
	wantText(t, string(server.environment().Payload), "beam_go_sdk")
	options := server.prepared.PipelineOptions.AsMap()
	if options["beam:option:parallelism:v1"] != 3.0 || options["beam:option:sdk_worker_parallelism:v1"] != 2.0 {
		t.Errorf("options are %v", options)
	}
	if want, _ := os.ReadFile(binary); string(server.staged) != string(want) {
		t.Errorf("staged %q", server.staged)
	}
}

func TestProcessWorkersAreThisBinary(t *testing.T) {
	server := startJobServer(t)
	check(t, runJob(t.Context(), server.options("spark environment_type=PROCESS")))
	var process pipepb.ProcessPayload
	check(t, proto.Unmarshal(server.environment().Payload, &process))
	if self, _ := os.Executable(); process.Command != self || len(server.staged) > 0 {
		t.Errorf("the command is %s, and %d bytes were staged", process.Command, len(server.staged))
	}
}

func TestLoopbackPoolServesWhileTheJobRuns(t *testing.T) {
	server := startJobServer(t)
	server.onRun = func() {
		var external pipepb.ExternalPayload
		err := proto.Unmarshal(server.environment().Payload, &external)
		if err := errors.Join(err, reach(t.Context(), external.GetEndpoint().GetUrl())); err != nil {
			t.Error(err)
		}
	}
	check(t, runJob(t.Context(), server.options("portable environment_type=LOOPBACK")))
}

func TestJobServerOutcomes(t *testing.T) {
	const report = "java.lang.RuntimeException: DoFn[UID:1, PID:e, Name: f] failed:\n" + rowError + "\n\tat a.B.c(B.java:1)"
	for want, last := range map[string]any{
		"":                    jobpb.JobState_DONE,
		"failed: " + rowError: jobpb.JobState_FAILED,
		"was cancelled":       jobpb.JobState_CANCELLED,
		"no longer knows it":  status.Error(codes.NotFound, "restarted"),
	} {
		server := startJobServer(t)
		server.polls = []any{jobpb.JobState_RUNNING, status.Error(codes.Unavailable, "busy"), last}
		server.report = report
		err := runJob(t.Context(), server.options("flink worker_binary="+linuxBinary(t)))
		if want == "" {
			check(t, err)
		} else {
			wantError(t, err, "flink job neardup-sign-", want)
		}
	}
}

// startInterruptingServer returns a server whose job never ends, and a context that is cancelled when the job starts.
func startInterruptingServer(t *testing.T) (*jobServer, context.Context) {
	ctx, interrupt := context.WithCancel(t.Context())
	server := startJobServer(t)
	server.polls = []any{jobpb.JobState_RUNNING}
	server.onRun = interrupt
	return server, ctx
}

func TestInterruptDuringSubmissionCancelsTheJob(t *testing.T) {
	for want, cancelError := range map[string]error{"asked the job server to cancel": nil, "could not cancel": errors.New("down")} {
		server, ctx := startInterruptingServer(t)
		server.cancelError = cancelError
		o := server.options("portable worker_binary=" + linuxBinary(t))
		notices := collectNotices(&o)
		if err := runJob(ctx, o); !errors.Is(err, context.Canceled) || server.cancelled != "id-7" {
			t.Errorf("got %v, and cancelled %q", err, server.cancelled)
		}
		wantText(t, *notices, want, "id-7")
	}
}

func TestInterruptCancelsTheJobOnFlinkItself(t *testing.T) {
	server, ctx := startInterruptingServer(t)
	var requests []string
	flink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		server.mu.Lock()
		defer server.mu.Unlock()
		name := server.prepared.JobName
		requests = append(requests, r.Method+" "+r.URL.Path)
		if len(requests) == 1 {
			name = "not there yet"
		}
		fmt.Fprintf(w, `{"jobs": [{"jid": "theirs", "name": "other"}, {"jid": "ours", "name": %q}]}`, name)
	}))
	o := server.options("flink worker_binary=" + linuxBinary(t) + " flink_master=" + flink.Listener.Addr().String())
	wantError(t, runJob(ctx, o), "canceled")
	flink.Close()
	if got := strings.Join(requests, ", "); got != "GET /jobs/overview, GET /jobs/overview, PATCH /jobs/ours" {
		t.Errorf("Flink was sent %s", got)
	}
}
