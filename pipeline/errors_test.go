package pipeline

import (
	"errors"
	"strings"
	"testing"
)

// The scripts of internal/plan and internal/source have the messages. This is about what a Go program gets.
func TestTheKindsOfError(t *testing.T) {
	good, _ := jobWith(t, "a.jsonl", `{"text": "owl"}`, "b.orc", "ORC")
	_, sets := jobWith(t, "eval.jsonl", `{"text": "one two three four five six seven eight nine ten"}`)
	for want, change := range map[string]func(*Config){
		"at least one input":         func(c *Config) { c.Inputs = nil },
		"--output":                   func(c *Config) { c.Output = "" },
		"--threshold":                func(c *Config) { c.Threshold = 1.5 },
		"--column":                   func(c *Config) { c.Column = "body" },
		"did not write":              func(c *Config) { c.Output = sets },
		"eval.jsonl, row 0|9 tokens": func(c *Config) { c.Decontaminate, c.limits.itemTokens = []string{sets}, 9 },
	} {
		config := good
		change(&config)
		wantUsageError(t, config, strings.Split(want, "|")...)
	}
	// The first warning is found while planning, and the second by a stage.
	nulls, _ := jobWith(t, "a.jsonl", `{"text": null}`)
	for _, config := range []Config{good, nulls} {
		for _, isStrict := range []bool{true, false, true} {
			config.FailOnWarning = isStrict
			result, err := Run(t.Context(), config)
			if errors.Is(err, ErrWarned) != isStrict || errors.As(err, new(*UsageError)) || !isStrict && len(result.Warnings()) != 1 {
				t.Errorf("strict is %v: got %+v, %v", isStrict, result, err)
			}
		}
	}
}
