package output

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// State is what an output folder holds before a run.
type State struct {
	// Claim is nil if no run has written here.
	Claim    *Claim
	Finished bool
	// own holds the names of the files that the claim covers, and foreign those of all others.
	own, foreign []string
	dir          string
}

// Inspect looks at a folder, which need not exist.
func Inspect(ctx context.Context, dir string) (*State, error) {
	listed, err := storage.List(ctx, dir)
	if err != nil {
		return nil, err
	}
	s := &State{dir: dir}
	if s.Claim, err = ReadClaim(ctx, dir); err != nil {
		return nil, err
	}
	if s.Claim != nil && s.Claim.FormatVersion > FormatVersion {
		return nil, newerFormat(dir, s.Claim.FormatVersion)
	}
	isOwn := func(string) bool { return false }
	if s.Claim != nil {
		isOwn = s.Claim.matcher()
	}
	for _, object := range listed {
		name := strings.TrimPrefix(filepath.ToSlash(object.Path), strings.TrimSuffix(dir, "/")+"/")
		switch {
		case name == storage.LockName && storage.IsRemote(dir), name == claimFile && s.Claim != nil, isUnfinishedClaim(name):
		case isOwn(name):
			s.own = append(s.own, name)
			s.Finished = s.Finished || name == SuccessFile
		default:
			s.foreign = append(s.foreign, name)
		}
	}
	return s, nil
}

// isUnfinishedClaim recognises the temporary file that a run leaves if it is killed while it writes its claim.
func isUnfinishedClaim(name string) bool { return strings.HasPrefix(name, claimFolder+"/") }

// IsEmpty reports whether the folder holds nothing, as after a run that was killed before it wrote its claim.
func (s *State) IsEmpty() bool { return s.Claim == nil && len(s.foreign) == 0 }

// Holds reports whether the folder is claimed by the same job, in this format or an older one.
func (s *State) Holds(c Claim) bool {
	return s.Claim != nil && c.IsJob(s.Claim.Fingerprint)
}

// CanResume reports whether the folder is claimed by the same job in this format.
func (s *State) CanResume(c Claim) bool {
	return s.Claim != nil && s.Claim.Fingerprint == c.Fingerprint
}

// isWorthKeeping is false for the files that a run leaves if it fails in its first stage, for example on an unreadable
// row. The user can then follow the error's advice without --overwrite.
func isWorthKeeping(name string) bool {
	return !strings.HasPrefix(name, WorkFolder+"/") || path.Base(name) == workfile.ResultName || name == workNote
}

// CheckCopies checks that every file of data/ and removed/ exists. Finished.Check covers only the files that later runs read.
func (s *State) CheckCopies() error {
	present := slices.Sorted(slices.Values(s.own))
	for _, name := range s.Claim.copies() {
		if _, found := slices.BinarySearch(present, name); !found {
			return damaged(s.dir, storage.Join(s.dir, name)+" is missing")
		}
	}
	return nil
}

// Disown makes Take delete the existing output, even if the same job made it.
func (s *State) Disown() {
	s.Claim.Fingerprint = beingReplaced
	s.Finished = false
}

// Admit returns a usage error if the job of a claim may not use the folder.
func (s *State) Admit(ctx context.Context, c Claim, overwrite bool) error {
	switch {
	case s.Claim == nil && len(s.foreign) > 0:
		return usage.Errorf("%s holds files that neardup did not write, such as %s; choose a new or empty folder for --output", s.dir, s.foreign[0])
	case s.Claim != nil && !s.Holds(c) && !overwrite && slices.ContainsFunc(s.own, isWorthKeeping):
		problem := "holds the output of other inputs or settings"
		if differences := s.differences(ctx, c); len(differences) > 0 {
			problem += " (" + strings.Join(differences, "; ") + ")"
		}
		return usage.Errorf("%s %s; choose another --output, or pass --overwrite to replace it", s.dir, problem)
	}
	// A file or link in the place of a folder would make the run fail, or write outside the output.
	folders := map[string]bool{".": true, DataFolder: true, IndexFolder: true, WorkFolder: true}
	for _, folder := range c.Evidence {
		folders[folder] = true
	}
	for _, name := range c.copies() {
		for folder := path.Dir(name); !folders[folder]; folder = path.Dir(folder) {
			folders[folder] = true
		}
	}
	writes := c.matcher()
	for _, name := range s.foreign {
		if writes(name) || folders[name] {
			return usage.Errorf("%s holds %s, which neardup did not write and would have to replace; move it away", s.dir, name)
		}
	}
	return nil
}

// Take deletes what another job wrote, and claims the folder. If it is interrupted, the same command can finish it.
func (s *State) Take(ctx context.Context, c Claim) error {
	if s.CanResume(c) {
		return nil
	}
	if s.Claim != nil {
		if err := s.removeFence(ctx); err != nil {
			return err
		}
		c.Replaces = append(slices.Clone(s.Claim.Replaces), s.Claim.Fingerprint)
		c.Replaces = slices.DeleteFunc(c.Replaces, func(f string) bool { return f == beingReplaced })
		// While it is partly deleted, the old output must not look finished or resumable.
		if err := storage.Remove(ctx, storage.Join(s.dir, SuccessFile)); err != nil {
			return err
		}
		interim := Claim{FormatVersion: FormatVersion, Fingerprint: beingReplaced, Data: s.Claim.Data, Removed: s.Claim.Removed, Evidence: s.Claim.Evidence, Replaces: c.Replaces}
		if err := s.writeClaim(ctx, interim); err != nil {
			return err
		}
		if err := s.removeOwn(ctx); err != nil {
			return err
		}
	}
	return s.writeClaim(ctx, c)
}

func (s *State) writeClaim(ctx context.Context, c Claim) error {
	encoded, err := json.Marshal(c)
	if err != nil {
		return err
	}
	options := storage.CreateOptions{TempDir: storage.Join(s.dir, claimFolder), Sync: true}
	return storage.WriteFile(ctx, storage.Join(s.dir, claimFile), append(encoded, '\n'), options)
}

func (s *State) removeOwn(ctx context.Context) error {
	err := parallel.Each(ctx, parallel.Requests, len(s.own), func(i int) error { return storage.Remove(ctx, storage.Join(s.dir, s.own[i])) })
	if err != nil || storage.IsRemote(s.dir) {
		return err
	}
	for _, name := range s.own {
		for folder := path.Dir(name); folder != "."; folder = path.Dir(folder) {
			if os.Remove(filepath.Join(s.dir, folder)) != nil {
				break // it is not empty
			}
		}
	}
	return nil
}

// Finish removes the work files and writes _SUCCESS, after which nothing changes.
func Finish(ctx context.Context, dir string) error {
	if err := storage.RemoveAll(ctx, storage.Join(dir, WorkFolder)); err != nil {
		return err
	}
	return storage.Touch(ctx, storage.Join(dir, SuccessFile))
}

// workNote is a file that holds the path of --work-dir, once a stage has finished there.
const workNote = WorkFolder + "/elsewhere"

// NoteWork records where a run's finished stages are, if that is outside the output. Another job then needs --overwrite.
func NoteWork(ctx context.Context, dir, work string) error {
	if work == storage.Join(dir, WorkFolder) {
		return nil
	}
	return WriteFile(ctx, dir, workNote, []byte(work))
}

// NotedWork returns the path that NoteWork recorded, or "".
func NotedWork(ctx context.Context, dir string) (string, error) {
	work, err := storage.ReadFile(ctx, storage.Join(dir, workNote))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(work), err
}

// fenceFolder holds the fence: a file that must exist for a job's tasks to write to the output. It is inside the output
// even with --work-dir, because the next run may use another --work-dir.
const fenceFolder = WorkFolder + "/fence"

// NewFence replaces the fence, so that tasks of earlier jobs that have outlived their drivers can no longer write. It
// returns the options with which the new job's tasks must create their files.
func NewFence(ctx context.Context, dir string) (storage.CreateOptions, error) {
	if err := storage.RemoveAll(ctx, storage.Join(dir, fenceFolder)); err != nil {
		return storage.CreateOptions{}, err
	}
	folder := storage.Join(dir, fenceFolder, rand.Text())
	options := storage.CreateOptions{Fence: storage.Join(folder, "fence"), TempDir: folder, Sync: true}
	text := "While this file exists, the tasks of one job may write to this output.\n"
	return options, storage.WriteFile(ctx, options.Fence, []byte(text), storage.CreateOptions{})
}

// removeFence stops the tasks of an earlier job from writing, and then lists the folder again to find all that they wrote.
func (s *State) removeFence(ctx context.Context) error {
	if !slices.ContainsFunc(s.own, func(name string) bool { return strings.HasPrefix(name, fenceFolder+"/") }) {
		return nil
	}
	if err := storage.RemoveAll(ctx, storage.Join(s.dir, fenceFolder)); err != nil {
		return err
	}
	now, err := Inspect(ctx, s.dir)
	if err == nil {
		s.own = now.own
	}
	return err
}
