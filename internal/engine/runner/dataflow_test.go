package runner

import (
	"context"
	"debug/elf"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/protobuf/proto"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

// linuxBinary writes only the header of a linux/amd64 program, which is faster to stage than a real one.
func linuxBinary(t *testing.T) string {
	header := elf.Header64{Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: uint32(elf.EV_CURRENT)}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	data, err := binary.Append(nil, binary.LittleEndian, header)
	check(t, err)
	return tempFile(t, string(data))
}

// dataflowService is a mock of the Dataflow API.
type dataflowService struct {
	sync.Mutex
	// states are the answers to successive polls, where "" is an outage. The last one is repeated.
	states []string
	onPoll func()
	// refuse is the HTTP method that is answered with 403.
	refuse string
	// lostReplies is how many jobs are created and then answered with 503.
	lostReplies, jobs int
	store             *storagetest.Server

	created, updated df.Job
}

// startDataflow returns the mock, and the runner and flags that reach it.
func startDataflow(t *testing.T) (*dataflowService, string) {
	gcs := storagetest.StartGCS(t)
	s := &dataflowService{states: []string{"JOB_STATE_DONE"}, onPoll: func() {}, store: gcs}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	return s, fmt.Sprintf("dataflow project=p region=r staging_location=%s/staging worker_binary=%s dataflow_endpoint=%s ",
		gcs.URL, linuxBinary(t), server.URL)
}

func (s *dataflowService) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Lock()
	defer s.Unlock()
	if r.Method == s.refuse || r.Header.Get("Authorization") == "" {
		http.Error(w, `{"error": {"code": 403, "message": "Permission denied"}}`, http.StatusForbidden)
		return
	}
	var reply any = df.Job{Id: "id-7"}
	switch r.Method + " " + strings.TrimPrefix(r.URL.Path, "/v1b3/projects/p/locations/r/") {
	case "POST jobs":
		running := s.created.Name
		_ = json.NewDecoder(r.Body).Decode(&s.created)
		if s.created.Name == running {
			http.Error(w, `{"error": {"code": 409}}`, http.StatusConflict)
			return
		}
		s.jobs++
		if s.jobs <= s.lostReplies {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	case "GET jobs":
		reply = df.ListJobsResponse{Jobs: []*df.Job{{Id: "id-7", Name: s.created.Name}}}
	case "PUT jobs/id-7":
		_ = json.NewDecoder(r.Body).Decode(&s.updated)
	case "GET jobs/id-7":
		s.onPoll()
		state := nextAnswer(&s.states)
		if state == "" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		reply = df.Job{Id: "id-7", CurrentState: state}
	case "GET jobs/id-7/messages":
		reply = df.ListJobMessagesResponse{JobMessages: []*df.JobMessage{
			{MessageText: "generic::unknown: process bundle failed\n\tcaused by:\nDoFn[UID:1, PID:e, Name: f] failed:\n" + rowError},
			{MessageText: "Workflow failed."},
		}}
	default:
		w.WriteHeader(http.StatusNotFound)
	}
	_ = json.NewEncoder(w).Encode(reply)
}

func TestDataflowSubmission(t *testing.T) {
	service, flags := startDataflow(t)
	o := optionsOf(flags + "num_workers=5 no_use_public_ips=true autoscaling_algorithm=none")
	check(t, Check(t.Context(), o, []string{"gs://bucket/in"}))
	check(t, runJob(t.Context(), o))

	wantText(t, service.created.Name, "neardup-sign-")
	pool := service.created.Environment.WorkerPools[0]
	if service.created.Type != "JOB_TYPE_BATCH" || pool.NumWorkers != 5 || pool.IpConfiguration != "WORKER_IP_PRIVATE" {
		t.Errorf("job of type %s with pool %+v", service.created.Type, pool)
	}
	staged, err := storage.ReadFile(t.Context(), pool.Packages[0].Location)
	check(t, err)
	if want, _ := os.ReadFile(o.Flags["worker_binary"]); string(staged) != string(want) {
		t.Errorf("staged %q", staged)
	}
	var sdk struct{ Options struct{ PipelineURL string } }
	check(t, json.Unmarshal(service.created.Environment.SdkPipelineOptions, &sdk))
	model, err := storage.ReadFile(t.Context(), sdk.Options.PipelineURL)
	check(t, err)
	var pipeline pipepb.Pipeline
	check(t, proto.Unmarshal(model, &pipeline))
	wantText(t, pipeline.String(), "runner.obey")
}

func TestDataflowFlagsDoNotOutliveARun(t *testing.T) {
	service, flags := startDataflow(t)
	check(t, runJob(t.Context(), optionsOf(flags+"num_workers=5")))
	first := service.created.Name
	check(t, runJob(t.Context(), optionsOf(flags)))
	if workers := service.created.Environment.WorkerPools[0].NumWorkers; workers != 1 || service.created.Name == first {
		t.Errorf("after %s came %s with %d workers", first, service.created.Name, workers)
	}
}

func TestDataflowOutcomes(t *testing.T) {
	for last, want := range map[string]string{
		"JOB_STATE_DONE": "", "JOB_STATE_FAILED": "id-7 failed: " + rowError, "JOB_STATE_CANCELLED": "id-7 was cancelled",
	} {
		t.Run(last, func(t *testing.T) {
			service, flags := startDataflow(t)
			service.states = []string{"JOB_STATE_PENDING", "", "JOB_STATE_RUNNING", last}
			if err := runJob(t.Context(), optionsOf(flags)); want == "" {
				check(t, err)
			} else {
				wantError(t, err, want)
			}
		})
	}
}

func TestDataflowRefusesTheJob(t *testing.T) {
	service, flags := startDataflow(t)
	service.refuse = http.MethodPost
	wantError(t, runJob(t.Context(), optionsOf(flags)), "could not submit", "Permission denied", "roles/dataflow.developer")
}

func TestStagingThatIsRefusedNamesThePermission(t *testing.T) {
	service, flags := startDataflow(t)
	service.store.Fail(storagetest.Stat, http.StatusForbidden, 100)
	wantError(t, runJob(t.Context(), optionsOf(flags)), "storage.buckets.get")
}

func TestStagingAndSubmissionAreTriedAgainAndStartOneJob(t *testing.T) {
	service, flags := startDataflow(t)
	service.store.Fail(storagetest.Stat, http.StatusServiceUnavailable, 1)
	service.lostReplies = 1
	check(t, runJob(t.Context(), optionsOf(flags)))
	if service.jobs != 1 {
		t.Errorf("%d jobs were started", service.jobs)
	}
}

func TestDataflowMachinesAreSizedForTheJobUnlessGiven(t *testing.T) {
	const gibibyte = 1 << 30
	for _, c := range []struct {
		flags string
		job   Job
		want  string
	}{
		{"", Job{Bytes: 1e9, Splits: 100}, "1 n2-standard-4 78: 4 slots of 4 GiB"},
		{"", Job{Bytes: 1e12, Splits: 20_000}, "21 n2-standard-4 78: 84 slots of 4 GiB"},
		{"", Job{Bytes: 100e12, Splits: 100_000}, "100 n2-highmem-4 78: 400 slots of 22 GiB"},
		{"max_num_workers=10", Job{Bytes: 1e12, Memory: 40 * gibibyte}, "10 n2-highmem-8 126: 80 slots of 40 GiB"},
		{"num_workers=3 worker_machine_type=custom-16-65536 disk_size_gb=50", Job{Bytes: 100e12}, "3 custom-16-65536 50: 48 slots of 4 GiB"},
	} {
		o, cluster := optionsOf("dataflow " + c.flags).Fit(c.job)
		got := fmt.Sprintf("%s %s %s: %d slots of %d GiB", o.Flags["num_workers"], o.Flags["worker_machine_type"], o.Flags["disk_size_gb"], cluster.Slots, cluster.Memory/gibibyte)
		if got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestInterruptCancelsDataflowJobOrSaysHow(t *testing.T) {
	for refuse, want := range map[string]string{
		"": "cancelled Dataflow job id-7", http.MethodPut: "gcloud dataflow jobs cancel id-7 --project p --region r",
	} {
		t.Run(refuse, func(t *testing.T) {
			service, flags := startDataflow(t)
			ctx, interrupt := context.WithCancel(t.Context())
			service.states = []string{"JOB_STATE_RUNNING"}
			service.onPoll = interrupt
			service.refuse = refuse
			o := optionsOf(flags)
			notices := collectNotices(&o)
			if err := runJob(ctx, o); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
			wantText(t, *notices, want)
			if refuse == "" {
				wantText(t, service.updated.RequestedState, "JOB_STATE_CANCELLED")
			}
		})
	}
}
