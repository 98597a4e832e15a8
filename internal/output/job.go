package output

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/storage"
)

// Job records the settings and files of a run. It is used only to tell the user how two jobs differ.
type Job struct {
	// Settings are as in summary.json. Flags maps the keys that a message may show to their flags.
	Flags    map[string]string          `json:"-"`
	Settings map[string]json.RawMessage `json:"settings"`
	Inputs   []storage.Object           `json:"inputs"`
	// Others are all other files that the run reads, except those of earlier outputs.
	Others []storage.Object `json:"others,omitempty"`
}

// earlierJob returns the job that owns the folder, or nil if that is unknown. A claim of format 1 has no job, so one is
// built from the summary and the manifest. Whatever those do not record is assumed to be the same as now.
func (s *State) earlierJob(ctx context.Context, now *Job) *Job {
	if s.Claim.Job != nil {
		return s.Claim.Job
	}
	summary, summaryErr := ReadSummary(ctx, s.dir)
	manifest, manifestErr := readManifest(ctx, s.dir)
	if summaryErr != nil || manifestErr != nil || summary.Settings == nil {
		return nil
	}
	job := &Job{Settings: summary.Settings, Others: now.Others}
	job.Settings["no_report_text"] = now.Settings["no_report_text"]
	for _, file := range manifest.Files {
		job.Inputs = append(job.Inputs, file.Input)
	}
	return job
}

// differences describes how a new job differs from the one that owns the folder, as far as that is known.
func (s *State) differences(ctx context.Context, now Claim) []string {
	was := s.earlierJob(ctx, now.Job)
	if was == nil {
		return nil
	}
	chosen, derived := differingFlags(was.byFlag(now.Job.Flags), now.Job.byFlag(now.Job.Flags))
	found := slices.Concat(chosen, differingFiles(was.Inputs, now.Job.Inputs), differingFiles(was.Others, now.Job.Others), differingEarlierOutputs(*s.Claim, now))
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

// differingFlags describes the flags that changed. It returns --bands and --rows separately, as derived, if other flags
// explain their change.
func differingFlags(before, after map[string]string) (chosen, derived []string) {
	all := maps.Clone(before)
	maps.Copy(all, after)
	if before["--metric"] != after["--metric"] {
		all = map[string]string{"--metric": ""} // the metric decides which other flags apply
	}
	// Explicit bands and rows change the recall in the summary. So if the recall differs, any of the three may be the cause.
	isBandingChosen := before["--recall"] != after["--recall"]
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

// byFlag maps each flag that was given to its value, formatted for a message.
func (j *Job) byFlag(flags map[string]string) map[string]string {
	given := map[string]string{}
	// The keys are sorted, so that "columns" replaces "column".
	for _, key := range slices.Sorted(maps.Keys(flags)) {
		switch value := string(j.Settings[key]); value {
		case "", "null", "false":
		case "true":
			given[flags[key]] = "given"
		default:
			given[flags[key]] = value
		}
	}
	return given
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

func differingEarlierOutputs(was, now Claim) []string {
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
