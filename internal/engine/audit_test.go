package engine

import (
	"strings"
	"testing"
)

func init() { Register(&faultyStep{}) }

// faultyStep breaks the rule that a task's output depends on its records alone.
type faultyStep struct {
	Fault string
	runs  int
}

func (s *faultyStep) Run(t *Task) error {
	s.runs++
	all := numbers.Take(t)
	switch s.Fault {
	case "order":
		numbers.Put(t, 0, all[0])
	case "state":
		t.Count("runs", s.runs)
	default:
		t.Count("numbers", len(all))
	}
	return nil
}

func TestAnAuditNoticesAStepThatCannotBeRepeated(t *testing.T) {
	for _, fault := range []string{"none", "order", "state"} {
		d := newDriver(t.TempDir(), "in process", new([]string))
		d.Env.Audit = true
		result, err := d.Stage(t.Context(), "audit", func(g *Graph) {
			g.Apply(&faultyStep{Fault: fault}, numbers.Of(g.Apply(&dealStep{}, g.Tasks(0, 1))))
		})
		if fault == "none" && (err != nil || result.Counts["numbers"] != 100_000) {
			t.Errorf("a sound step gave %+v, %v", result, err)
		}
		if fault != "none" && (err == nil || !strings.Contains(err.Error(), "engine.faultyStep on partition")) {
			t.Errorf("a step that depends on %s gave %v", fault, err)
		}
	}
}
