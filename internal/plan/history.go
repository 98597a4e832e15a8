package plan

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
)

// A night drops the rows whose twins earlier nights kept. If one of those is then redone or deleted, such rows are in no output.

// night is an output that --against matches.
type night struct {
	dir   string
	claim *output.Claim
}

// warnOfLostNights tells of the earlier outputs that were compared with ones that no longer exist.
func (r *planner) warnOfLostNights(ctx context.Context, earlier []night) {
	exists := map[string]bool{}
	for _, n := range earlier {
		exists[n.claim.Fingerprint] = true
	}
	// A night that --against leaves out may still be where it was, or beside those that it names.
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
		for i, fingerprint := range n.claim.Against {
			was := "an earlier output"
			if i < len(n.claim.AgainstDirs) {
				was = n.claim.AgainstDirs[i]
				if !exists[fingerprint] {
					lookIn(was)
				}
			}
			if beside := folderOf(strings.TrimSuffix(n.dir, "/")) + "*"; !exists[fingerprint] && !lookedIn[beside] {
				lookedIn[beside] = true
				siblings, _ := inputs.Glob(ctx, beside)
				for _, sibling := range siblings {
					lookIn(sibling)
				}
			}
			if !exists[fingerprint] {
				orphans = append(orphans, n.dir)
				lost[was] = true
			}
		}
	}
	if len(orphans) > 0 {
		r.warnf("night_changed", "%s built on %s, which has since been redone or is gone, so rows that were removed for twins there may now be in no output; "+
			"restore it, or make the later ones again with --overwrite, in order", display.Some(slices.Compact(orphans)), display.Some(slices.Sorted(maps.Keys(lost))))
	}
}

// warnOfLaterNights tells of the outputs that built on what this run replaces.
func (r *planner) warnOfLaterNights(later []night, claim output.Claim) {
	var stale []string
	for _, n := range later {
		if !slices.Contains(n.claim.Against, claim.Fingerprint) && !slices.Contains(n.claim.Against, claim.Format1) {
			stale = append(stale, n.dir)
		}
	}
	if len(stale) > 0 {
		r.warnf("night_changed", "%s built on an earlier making of this output, so rows that were removed for twins here may now be in no output; "+
			"make the later ones again with --overwrite, in order", display.Some(stale))
	}
}
