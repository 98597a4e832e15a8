package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// CheckUnchanged catches a change to a file after it was last read.
func (p *Plan) CheckUnchanged(ctx context.Context) error {
	files := slices.Concat(p.unsignedFiles(), p.Evaluation.Files)
	return parallel.Each(ctx, parallel.Requests, len(files), func(i int) error {
		now, err := storage.Stat(ctx, files[i].Path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && now != files[i].Object {
			return fmt.Errorf("%s: %w; run again with --overwrite once nothing writes to it", files[i].Path, storage.ErrChanged)
		}
		return err
	})
}
