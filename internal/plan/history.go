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
	// HasEvaluation is set if the output was made with --decontaminate.
	HasEvaluation bool
}

// warnOfLostOutputs warns about earlier outputs that were compared with an output that no longer exists.
func (r *planner) warnOfLostOutputs(ctx context.Context, earlier []Claimed) {
	exists := map[string]bool{}
	for _, n := range earlier {
		exists[n.Fingerprint] = true
	}
	// An output that --against does not name may still exist, at its old path or next to those that are named.
	lookedIn := map[string]bool{}
	lookIn := func(dir string) {
		if !lookedIn[dir] {
			lookedIn[dir] = true
			if claim, _ := output.ReadClaim(ctx, dir); claim != nil { // an unreadable claim counts as missing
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

// warnOfLaterOutputs warns about the outputs that were compared with the output that this run replaces.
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
