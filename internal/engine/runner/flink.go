package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/neardup/neardup/internal/parallel"
)

const flinkPollDelay = 250 * time.Millisecond

// flinkMaster is the address of a Flink cluster's REST API. It is needed to cancel a job, because Beam's job server
// only stops waiting for the job while Flink keeps running it.
type flinkMaster string

func (m flinkMaster) url() string {
	if strings.Contains(string(m), "://") {
		return strings.TrimSuffix(string(m), "/")
	}
	return "http://" + string(m)
}

// cancel waits for the job to appear in Flink first, because the job server may still be submitting it.
func (m flinkMaster) cancel(ctx context.Context, name string) error {
	for {
		var overview struct{ Jobs []struct{ JID, Name string } }
		err := m.call(ctx, http.MethodGet, "/jobs/overview", &overview)
		if err != nil && ctx.Err() == nil {
			return err
		}
		for _, job := range overview.Jobs {
			if job.Name == name {
				return m.call(ctx, http.MethodPatch, "/jobs/"+job.JID+"?mode=cancel", new(struct{}))
			}
		}
		if parallel.Sleep(ctx, flinkPollDelay) != nil {
			return errors.New("it has not reached Flink")
		}
	}
}

func (m flinkMaster) call(ctx context.Context, method, path string, reply any) error {
	request, err := http.NewRequestWithContext(ctx, method, m.url()+path, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s answered %s", m, response.Status)
	}
	return json.NewDecoder(response.Body).Decode(reply)
}
