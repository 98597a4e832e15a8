package write

import (
	"bytes"
	"cmp"
	"context"
	"os"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Evidence describes the folder of Parquet files in which a pass explains its changes.
type Evidence struct {
	Folder string
	Schema *parquet.Schema
	// Rows is an upper bound on the rows in the folder. It decides the number of files.
	Rows int64
	// AddSteps adds the steps that write the files. Every file must be written, even if it has no rows.
	AddSteps func(g *engine.Graph, to EvidenceFolder)
}

// files returns the number of files. It depends only on the result, so that the files are the same on every runner.
func (e Evidence) files() int {
	const rowsInFile = 200_000
	return int(1 + e.Rows/rowsInFile)
}

// EvidenceFolder is what the steps of a pass need to write its evidence.
type EvidenceFolder struct {
	target
	Name  string
	Files int
}

// Write writes the file whose number is the task's partition.
func (f EvidenceFolder) Write(t *engine.Task, schema *parquet.Schema, fill func(*index.Index, *output.RowWriter) error) error {
	file, err := storage.Create(t.Context, output.EvidencePath(f.Dir, f.Name, t.Partition), f.Create)
	if err != nil {
		return err
	}
	defer file.Abort()
	rows := output.NewRowWriter(file, schema)
	if err := cmp.Or(fill(f.Index.Get(t), rows), rows.Close()); err != nil {
		return err
	}
	_, err = file.Commit()
	return err
}

// Nothing replaces Run if there is no input file. It writes empty evidence, and needs no runner.
func Nothing(ctx context.Context, to Destination) (Result, error) {
	var errs []error
	for _, evidence := range to.Evidence {
		var empty bytes.Buffer
		errs = append(errs, output.NewRowWriter(&empty, evidence.Schema).Close())
		options := storage.CreateOptions{TempDir: storage.Join(to.Dir, output.WorkFolder), Sync: true}
		errs = append(errs, storage.WriteFile(ctx, output.EvidencePath(to.Dir, evidence.Folder, 0), empty.Bytes(), options))
	}
	for _, folder := range to.Folders {
		if !storage.IsRemote(to.Dir) {
			errs = append(errs, os.MkdirAll(storage.Join(to.Dir, folder), 0o777))
		}
	}
	return Result{Manifest: to.manifest(), Stage: new(engine.Result)}, cmp.Or(errs...)
}
