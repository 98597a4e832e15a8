package engine

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// latestFile holds the name of a stage's latest attempt. Only drivers write it, so a job that outlives its driver cannot
// affect any attempt but its own.
func (d *Driver) latestFile(stage string) workfile.Ref { return d.Env.Ref(stage + "/latest") }

func (d *Driver) readResult(ctx context.Context, attempt string) (*Result, error) {
	encoded, err := workfile.ReadAll(ctx, d.Env.Ref(resultFile(attempt)), nil)
	if err != nil {
		return nil, err
	}
	result := new(Result)
	return result, json.Unmarshal(encoded, result)
}

// reusable returns the stage's earlier result, or nil if the stage has to run.
func (d *Driver) reusable(ctx context.Context, stage string) (result *Result, err error) {
	attempt, err := workfile.ReadAll(ctx, d.latestFile(stage), nil)
	if err == nil {
		result, err = d.readResult(ctx, string(attempt))
	}
	if errors.Is(err, workfile.ErrDamaged) || err == nil && result.After != d.last {
		return nil, nil
	} else if err != nil {
		return nil, err
	}

	var files []workfile.Ref
	for _, dataset := range result.Datasets {
		files = append(files, dataset.files(d.Env)...)
	}
	if d.InProcess {
		err = parallel.Each(ctx, parallel.Requests, len(files), func(i int) error {
			return workfile.Each(ctx, files[i], 1, func([][]byte) error { return nil })
		})
	} else {
		err = findAll(ctx, d.Env.Ref(result.Attempt).Path(), files)
	}
	isDamaged := errors.Is(err, workfile.ErrDamaged)
	if err != nil && !isDamaged {
		return nil, err
	}
	if d.Reused != nil {
		d.Reused(stage, !isDamaged)
	}
	if isDamaged {
		return nil, nil
	}
	return result, nil
}

// findAll checks only that the files exist, because on a cluster they may be terabytes. Their checksums are verified when they are read.
func findAll(ctx context.Context, folder string, files []workfile.Ref) error {
	found := map[string]bool{}
	if err := storage.Walk(ctx, folder, func(object storage.Object) { found[object.Path] = true }); err != nil {
		return err
	}
	for _, file := range files {
		if !found[file.Path()] {
			return &workfile.DamageError{Path: file.Path()}
		}
	}
	return nil
}

// discardDamagedStage prevents the reuse of a stage if err says that one of its work files is damaged. It reports whether it did so.
func (d *Driver) discardDamagedStage(ctx context.Context, err error) bool {
	damage, isDamage := errors.AsType[*workfile.DamageError](err)
	if !isDamage {
		return false
	}
	name, isWork := strings.CutPrefix(damage.Path, d.Env.Work+"/")
	stage, _, _ := strings.Cut(name, "/")
	return isWork && storage.Remove(ctx, d.latestFile(stage).Path()) == nil
}
