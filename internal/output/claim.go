package output

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"
	"strings"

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
