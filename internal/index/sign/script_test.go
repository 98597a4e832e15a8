package sign_test

import (
	"encoding/json"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/neardup/neardup/internal/cli/scripttest"
	"github.com/neardup/neardup/internal/output"
)

func TestMain(m *testing.M) { scripttest.Main(m) }

func TestScripts(t *testing.T) {
	// This command overwrites keys of an output's manifest, and keeps its checksum valid: manifest OUTPUT JSON
	scripttest.Commands["manifest"] = func(ts *testscript.TestScript, _ bool, args []string) {
		finished, err := output.Open(t.Context(), ts.MkAbs(args[0]))
		ts.Check(err)
		ts.Check(json.Unmarshal([]byte(args[1]), finished.Manifest))
		ts.Check(output.WriteManifest(t.Context(), finished.Dir, finished.Manifest))
	}
	scripttest.Run(t)
}
