package output

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/storage"
)

// Claim is _neardup.json, the first file that a run writes. It says which job owns the folder, and which files --overwrite may delete.
type Claim struct {
	FormatVersion int    `json:"format_version"`
	Fingerprint   string `json:"fingerprint"`
	// Data holds the names of the files under data/, and Removed of those under removed/.
	Data    []string `json:"data"`
	Removed []string `json:"removed,omitempty"`
	// Evidence holds the name of each pass's folder of evidence.
	Evidence []string `json:"evidence,omitempty"`
	// Against holds the fingerprints of the earlier outputs that the run compares with.
	Against []string `json:"against,omitempty"`
	// AgainstDirs holds the paths that those outputs had during the run. Format 1 did not record them.
	AgainstDirs []string `json:"against_dirs,omitempty"`
	// Replaces holds the fingerprints of the outputs that were overwritten here.
	Replaces []string `json:"replaces,omitempty"`
	// Job is nil in format 1.
	Job *Job `json:"job,omitempty"`
	// Aliases holds the other fingerprints that earlier releases gave the same job.
	Aliases []string `json:"-"`
}

// IsJob reports whether a fingerprint is that of the claim's job, in this release or an earlier one.
func (c *Claim) IsJob(fingerprint string) bool {
	return fingerprint == c.Fingerprint || slices.Contains(c.Aliases, fingerprint)
}

// BuildsOn reports whether the run was compared with the output of other, or with one that other has replaced.
func (c *Claim) BuildsOn(other *Claim) bool {
	return slices.ContainsFunc(c.Against, func(f string) bool { return f == other.Fingerprint || slices.Contains(other.Replaces, f) })
}

// ReadClaim returns the claim in a folder, or nil if it is missing or invalid.
func ReadClaim(ctx context.Context, dir string) (*Claim, error) {
	encoded, err := storage.ReadFile(ctx, storage.Join(dir, claimFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	claim := &Claim{Evidence: []string{ClustersFolder, ContaminatedFolder}} // older claims do not list them
	if json.Unmarshal(encoded, claim) == nil && claim.Fingerprint != "" {
		if claim.FormatVersion == 1 {
			claim.Evidence = []string{ClustersFolder}
		}
		return claim, nil
	}
	return nil, nil
}

const (
	claimFolder = WorkFolder + "/neardup-claim"
	// beingReplaced is the fingerprint of a folder whose old output is being deleted. It matches no job.
	beingReplaced = "being replaced"
)

// copies returns the paths, relative to the output, of the files in data/ and removed/.
func (c *Claim) copies() (names []string) {
	for _, name := range c.Data {
		names = append(names, DataFolder+"/"+name)
	}
	for _, name := range c.Removed {
		names = append(names, RemovedFolder+"/"+name)
	}
	return names
}

// matcher returns a function that reports whether the claim's job writes a file, given its path relative to the output.
func (c *Claim) matcher() func(name string) bool {
	names := map[string]bool{SuccessFile: true, SummaryFile: true, ReportFile: true, manifestFile: true}
	for _, name := range c.copies() {
		names[name] = true
	}
	return func(name string) bool {
		if parts := evidenceFile.FindStringSubmatch(name); parts != nil && slices.Contains(c.Evidence, parts[1]) {
			return true
		}
		return names[name] || indexFile.MatchString(name) || strings.HasPrefix(name, WorkFolder+"/")
	}
}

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
