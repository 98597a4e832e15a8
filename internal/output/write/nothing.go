package write

import (
	"bytes"
	"context"
	"errors"
	"os"

	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Nothing is Run for no input file. It needs no runner.
func Nothing(ctx context.Context, to Destination) (Result, error) {
	result := Result{Manifest: to.manifest(Findings{}), Overview: output.NewOverview(to.Metric, 0)}
	var clusters, leaks bytes.Buffer
	if err := errors.Join(output.NewClustersWriter(&clusters, to.Metric.IsDistance()).Close(), output.NewLeaksWriter(&leaks).Close()); err != nil {
		return result, err
	}
	options := storage.CreateOptions{TempDir: storage.Join(to.Dir, output.WorkFolder), Sync: true}
	err := storage.WriteFile(ctx, output.ClustersPath(to.Dir, 0), clusters.Bytes(), options)
	if err == nil && result.Manifest.LeakFiles > 0 {
		err = storage.WriteFile(ctx, output.LeaksPath(to.Dir, 0), leaks.Bytes(), options)
	}
	for _, folder := range to.Folders {
		if err == nil && !storage.IsRemote(to.Dir) {
			err = os.MkdirAll(storage.Join(to.Dir, folder), 0o777)
		}
	}
	return result, err
}
