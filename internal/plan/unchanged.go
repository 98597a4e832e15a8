package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/storage"
)

// CheckUnchanged catches a change to a file after its last reading.
func (p *Plan) CheckUnchanged(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for _, file := range slices.Concat(p.unsignedFiles(), p.Evaluation.Files) {
		group.Go(func() error {
			now, err := storage.Stat(ctx, file.Path)
			if errors.Is(err, fs.ErrNotExist) || err == nil && now != file.Object {
				return fmt.Errorf("%s: %w; run again with --overwrite once it is left alone", file.Path, storage.ErrChanged)
			}
			return err
		})
	}
	return group.Wait()
}
