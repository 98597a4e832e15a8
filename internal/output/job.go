package output

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/storage"
)

// Job is what a fingerprint was made from, as a user gave it. It serves only to say how two jobs differ.
type Job struct {
	Settings Settings         `json:"settings"`
	Inputs   []storage.Object `json:"inputs"`
	// Others are all other files that are read, but for those of earlier outputs.
	Others []storage.Object `json:"others,omitempty"`
}

// earlierJob falls back on the summary and the index, since the claims of format 1 have no job.
// What those do not tell is taken to be as it is now. It returns nil if it learns nothing.
func (s *State) earlierJob(ctx context.Context, now *Job) *Job {
	if s.Claim.Job != nil {
		return s.Claim.Job
	}
	summary, summaryErr := ReadSummary(ctx, s.dir)
	manifest, manifestErr := readManifest(ctx, s.dir)
	if summaryErr != nil || manifestErr != nil {
		return nil
	}
	job := &Job{Settings: summary.Settings, Others: now.Others}
	job.Settings.NoReportText = now.Settings.NoReportText
	for _, file := range manifest.Files {
		job.Inputs = append(job.Inputs, file.Input)
	}
	return job
}

// differences says how a claim differs from the one on the folder, as far as that is known.
func (s *State) differences(ctx context.Context, now Claim) []string {
	was := s.earlierJob(ctx, now.Job)
	if was == nil {
		return nil
	}
	chosen, derived := differingFlags(was.Settings, now.Job.Settings)
	found := slices.Concat(chosen, differingFiles(was.Inputs, now.Job.Inputs), differingFiles(was.Others, now.Job.Others), differingNights(*s.Claim, now))
	switch {
	case len(found) > 0:
		return found
	case !slices.Equal(was.Inputs, now.Job.Inputs) || !slices.Equal(was.Others, now.Job.Others) || !slices.Equal(s.Claim.Against, now.Against):
		return []string{"the same files are given in another order"}
	case !slices.Equal(s.Claim.Data, now.Data):
		return []string{"the same files get other names in data/, which start at the deepest folder that holds all INPUT arguments"}
	}
	return derived
}

// differingFlags sets apart the bands and rows, which follow from other flags unless they are given.
func differingFlags(was, now Settings) (chosen, derived []string) {
	before, after := was.flags(), now.flags()
	all := maps.Clone(before)
	maps.Copy(all, after)
	if was.Metric != now.Metric {
		all = map[string]string{"--metric": ""} // it decides which others there are
	}
	// The summary states the recall that given bands reach, so either may be the cause of the other.
	isBandingChosen := was.Recall != now.Recall
	for _, flag := range slices.Sorted(maps.Keys(all)) {
		if before[flag] == after[flag] {
			continue
		}
		change := fmt.Sprintf("%s was %s and is now %s", flag, cmp.Or(before[flag], "not given"), cmp.Or(after[flag], "not given"))
		if (flag == "--bands" || flag == "--rows") && !isBandingChosen {
			derived = append(derived, change)
		} else {
			chosen = append(chosen, change)
		}
	}
	return chosen, derived
}

// flags spells the settings by the names of their flags. Paths are left out, since one file has many.
func (s Settings) flags() map[string]string {
	s.Inputs, s.Against, s.Decontaminate = nil, nil, nil
	var values map[string]json.RawMessage
	encoded, _ := json.Marshal(s) // its types always encode and decode
	_ = json.Unmarshal(encoded, &values)
	flags := map[string]string{}
	// In order, so that "columns" replaces "column".
	for _, name := range slices.Sorted(maps.Keys(values)) {
		flag := "--" + strings.NewReplacer("_", "-", "columns", "column").Replace(name)
		switch value := string(values[name]); value {
		case "null", "false":
		case "true":
			flags[flag] = "given"
		default:
			flags[flag] = value
		}
	}
	return flags
}

func differingFiles(was, now []storage.Object) []string {
	unmatched := map[string]storage.Object{}
	for _, file := range was {
		unmatched[file.Path] = file
	}
	var added, changed []string
	for _, file := range now {
		if earlier, wasRead := unmatched[file.Path]; !wasRead {
			added = append(added, file.Path)
		} else if earlier != file {
			changed = append(changed, file.Path)
		}
		delete(unmatched, file.Path)
	}
	return slices.Concat(labelled("changed in size or time", changed), labelled("new", added), labelled("no longer read", slices.Sorted(maps.Keys(unmatched))))
}

func differingNights(was, now Claim) []string {
	onlyIn := func(a, b Claim) (dirs []string) {
		for i, fingerprint := range a.Against {
			if slices.Contains(b.Against, fingerprint) {
				continue
			}
			dir := "an earlier output"
			if i < len(a.AgainstDirs) {
				dir = a.AgainstDirs[i]
			}
			dirs = append(dirs, dir)
		}
		return dirs
	}
	return slices.Concat(labelled("new or made again in --against", onlyIn(now, was)), labelled("no longer in --against as it was", onlyIn(was, now)))
}

func labelled(label string, paths []string) []string {
	if len(paths) == 0 {
		return nil
	}
	return []string{label + ": " + display.Some(paths)}
}
