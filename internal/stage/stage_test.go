package stage

import (
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
)

func TestTheLargestClusterIsAsDocumented(t *testing.T) {
	env, bytes := engine.Env{Memory: 1 << 30}, int64(record.Size[Edge]())
	var step engine.Limited = &resolveStep{}
	if err := step.CheckSize(env, 7_500_000*bytes); err != nil {
		t.Error(err)
	}
	if err := step.CheckSize(env, 8_000_000*bytes); err == nil || !strings.Contains(err.Error(), "larger --memory") {
		t.Errorf("got %v", err)
	}
}
