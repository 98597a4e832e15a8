package plan

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/warning"
)

// An incremental run removes the rows whose twins earlier outputs kept. If one of those outputs is then replaced or deleted,
// such rows are in no output.

// Claimed is an output that --against matches.
type Claimed struct {
	Dir string
	*output.Claim
	// HasEvaluation is set if its run searched for evaluation items.
	HasEvaluation bool
}

// warnOfLostOutputs tells of the earlier outputs that were compared with ones that no longer exist.
func (r *planner) warnOfLostOutputs(ctx context.Context, earlier []Claimed) {
	exists := map[string]bool{}
	for _, n := range earlier {
		exists[n.Fingerprint] = true
	}
	// An output that --against leaves out may still be where it was, or beside those that it names.
	lookedIn := map[string]bool{}
	lookIn := func(dir string) {
		if !lookedIn[dir] {
			lookedIn[dir] = true
			if claim, _ := output.ReadClaim(ctx, dir); claim != nil { // one that cannot be read is as good as gone
				exists[claim.Fingerprint] = true
			}
		}
	}
	var orphans []string
	lost := map[string]bool{}
	for _, n := range earlier {
		for i, fingerprint := range n.Against {
			was := "an earlier output"
			if i < len(n.AgainstDirs) {
				was = n.AgainstDirs[i]
				if !exists[fingerprint] {
					lookIn(was)
				}
			}
			if beside := source.FolderOf(strings.TrimSuffix(n.Dir, "/")) + "*"; !exists[fingerprint] && !lookedIn[beside] {
				lookedIn[beside] = true
				siblings, _ := inputs.Glob(ctx, beside)
				for _, sibling := range siblings {
					lookIn(sibling)
				}
			}
			if !exists[fingerprint] {
				orphans = append(orphans, n.Dir)
				lost[was] = true
			}
		}
	}
	if len(orphans) > 0 {
		r.Warnf(warning.EarlierOutputChanged, "%s built on %s, which has since been replaced or deleted, so rows that were removed as duplicates of its rows may now be in no output",
			display.Some(slices.Compact(orphans)), display.Some(slices.Sorted(maps.Keys(lost))))
	}
}

// warnOfLaterOutputs tells of the outputs that built on what this run replaces.
func (p *Plan) warnOfLaterOutputs(claim *output.Claim) {
	var stale []string
	for _, n := range p.later {
		if !slices.ContainsFunc(n.Against, claim.IsJob) {
			stale = append(stale, n.Dir)
		}
	}
	if len(stale) > 0 {
		p.Warnf(warning.EarlierOutputChanged.WithRemedy("make the later ones again with --overwrite, in order"),
			"%s built on a previous version of this output, so rows that were removed as duplicates of its rows may now be in no output", display.Some(stale))
	}
}
