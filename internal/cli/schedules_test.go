package cli

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

type cronJob struct {
	Spec struct {
		JobTemplate struct {
			Spec struct {
				Deadline int `yaml:"activeDeadlineSeconds"`
				Template struct {
					Spec struct {
						Containers []struct {
							Command, Args []string
							Env           []struct{ Name, Value string }
						}
					}
				}
			}
		} `yaml:"jobTemplate"`
	}
}

// runSchedule runs the very command of a CronJob on the sample, with its bucket on an emulator.
func runSchedule(t *testing.T, file string, more ...string) (string, error) {
	if runtime.GOOS != "linux" {
		t.Skip("the command needs the date of its Linux image")
	}
	var job cronJob
	text, err := os.ReadFile(file)
	if err != nil || yaml.Unmarshal(text, &job) != nil {
		t.Fatalf("cannot read %s: %v", file, err)
	}
	if deadline := job.Spec.JobTemplate.Spec.Deadline; deadline <= 0 || deadline >= 24*60*60 {
		t.Errorf("a run may take %d seconds, and block the next", deadline)
	}
	gcs := storagetest.StartGCS(t)
	sample, err := os.ReadFile("../../testdata/sample/mirror.jsonl")
	for days := range 2 { // midnight may pass
		day := time.Now().UTC().AddDate(0, 0, -days).Format(time.DateOnly)
		if err != nil || storage.WriteFile(t.Context(), gcs.URL+"/incoming/"+day+"/0.jsonl", sample, storage.CreateOptions{}) != nil {
			t.Fatalf("cannot upload the sample: %v", err)
		}
	}
	container := job.Spec.JobTemplate.Spec.Template.Spec.Containers[0]
	for _, variable := range container.Env {
		t.Setenv(variable.Name, strings.NewReplacer("gs://my-bucket", gcs.URL, "/scratch", t.TempDir()).Replace(variable.Value))
	}
	line := slices.Concat(container.Command, container.Args, more)
	printed, err := exec.CommandContext(t.Context(), line[0], line[1:]...).CombinedOutput()
	return string(printed), err
}

func TestTheCronJobsCommandCleansOneDay(t *testing.T) {
	printed, err := runSchedule(t, "../../jobs/cronjob.yaml")
	if err != nil || !strings.Contains(printed, `"documents":11`) || !strings.Contains(printed, "nothing to compare with yet") {
		t.Errorf("got %v: %s", err, printed)
	}
}

func TestTheDataflowSchedulesCommandSubmitsItsFirstStage(t *testing.T) {
	submitted := make(chan string, 1)
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.Method == http.MethodPost {
			submitted <- r.URL.Path + " " + string(body)
		}
		fmt.Fprint(w, `{"id": "7", "currentState": "JOB_STATE_CANCELLED"}`)
	}))
	defer mock.Close()
	printed, err := runSchedule(t, "../../jobs/dataflow-cronjob.yaml", "--dataflow_endpoint", mock.URL)
	if err == nil || err.Error() != "exit status 1" || !strings.Contains(printed, "was cancelled") || len(submitted) == 0 {
		t.Fatalf("got %v: %s", err, printed)
	}
	request := <-submitted
	for _, want := range []string{"/projects/my-project/locations/europe-west1/jobs", "neardup-sign-", `"maxNumWorkers":50`, `"machineType":"n2-standard-4"`} {
		if !strings.Contains(request, want) {
			t.Errorf("the request lacks %s", want)
		}
	}
}
