package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
)

const flinkPollDelay = 250 * time.Millisecond

// flinkMaster is the address of a Flink cluster's REST API. Cancelling needs
// it: Beam's job server only stops waiting for the job, and Flink keeps running it.
type flinkMaster string

func (m flinkMaster) url() string {
	if strings.Contains(string(m), "://") {
		return strings.TrimSuffix(string(m), "/")
	}
	return "http://" + string(m)
}

// cancel waits for the job to appear, since it may still be on its way from the job server.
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
		select {
		case <-ctx.Done():
			return errors.New("it has not reached Flink")
		case <-time.After(flinkPollDelay):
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
