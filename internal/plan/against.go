package plan

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// references holds the outputs and other files that --against names.
type references struct {
	outputs []*output.Finished
	// corpora are the files that are not in outputs.
	corpora source.Found
	// earlier has an entry for each of the outputs. later holds the outputs that are skipped because they were compared with this run's.
	earlier, later []Claimed
}

func (r *planner) findReferences(ctx context.Context) (found references, err error) {
	if len(r.Against.Paths) == 0 {
		return found, nil
	}
	paths, matched, err := r.expandAgainst(ctx)
	if err != nil {
		return found, err
	}
	own, err := output.ReadClaim(ctx, r.finder.Output)
	if err != nil {
		return found, err
	}
	var corpora []string
	for _, path := range paths {
		isOutput, err := output.IsOutput(ctx, path)
		if err != nil {
			return found, err
		}
		if !isOutput {
			corpora = append(corpora, path)
			continue
		}
		if err := r.addEarlier(ctx, &found, path, own); err != nil {
			return found, err
		}
	}
	r.warnOfLostOutputs(ctx, found.earlier)
	against := r.Against.Or(SourceOf(r.askedOrAdopted(found.outputs)))
	if against.Paths = corpora; len(corpora) > 0 {
		found.corpora, err = r.finder.Find(ctx, source.Search{Source: against, FromGlob: matched})
	}
	return found, err
}

// expandAgainst returns the paths that --against matches, without the run's own output. matched says which came from a glob.
func (r *planner) expandAgainst(ctx context.Context) (paths []string, matched map[string]bool, err error) {
	var skipped []storage.Object
	matched = map[string]bool{}
	for _, pattern := range r.Against.Paths {
		matches, brokenLinks, err := inputs.Glob(ctx, pattern)
		if err != nil {
			return nil, nil, err
		}
		r.finder.WarnOfBrokenLinks(brokenLinks)
		isGlob := strings.ContainsAny(pattern, "*?[{")
		if len(matches) == 0 && !isGlob {
			return nil, nil, usage.Errorf("--against %s does not exist; only a glob, such as 'out/*', may match nothing", pattern)
		}
		others := 0
		for _, match := range matches {
			resolved, resolveErr := inputs.Resolve(match)
			object, statErr := storage.Stat(ctx, match)
			isFile := statErr == nil
			switch {
			case resolveErr == nil && source.IsInside(resolved, r.finder.Output):
				r.Notifyf("--against %s matches this run's own output, which is left out", pattern)
			case isGlob && isFile && !r.Against.IsData(path.Base(match)):
				skipped = append(skipped, object)
			case isGlob && !isFile && isEmptyFolder(ctx, match):
				r.Notifyf("--against %s matches %s, which is empty", pattern, match)
			default:
				others++
				if _, isListed := matched[match]; !isListed {
					matched[match] = isGlob
					paths = append(paths, match)
				}
			}
		}
		if others == 0 {
			r.noteNoMatch(pattern)
		}
	}
	r.finder.NoteSkipped(ctx, r.Against.Or(SourceOf(r.askedOrAdopted(nil))), skipped)
	return paths, matched, nil
}

// noteNoMatch warns about a glob with no match. It gives only a notice if this run may be the first of a series of outputs.
func (r *planner) noteNoMatch(pattern string) {
	resolved, err := inputs.Resolve(pattern)
	names := strings.Split(resolved, "/")
	depth := min(len(names), strings.Count(r.finder.Output, "/")+1)
	reachesOutput := err == nil && source.Reaches(strings.Join(names[:depth], "/"), r.finder.Output)
	// Under --no-dedup, the comparison is the point of the run.
	if reachesOutput || format.ByExtension(pattern) == "" && !r.OnlyAgainst {
		r.Notifyf("--against %s matches nothing to compare with yet", pattern)
	} else {
		r.Warnf(warning.AgainstMatchesNothing, "--against %s matches no file, so no row was compared with those it was meant for", pattern)
	}
}

func isEmptyFolder(ctx context.Context, dir string) bool {
	if isOutput, _ := output.IsOutput(ctx, dir); isOutput { // so it need not be listed
		return false
	}
	state, err := output.Inspect(ctx, dir)
	return err == nil && state.IsEmpty()
}

func (r *planner) addEarlier(ctx context.Context, found *references, dir string, own *output.Claim) error {
	// Repeating the command of an older output must give the same fingerprint, so outputs that were made later are skipped.
	claim, err := output.ReadClaim(ctx, dir)
	if err != nil {
		return err
	}
	if claim != nil {
		claim.Data, claim.Removed, claim.Job = nil, nil, nil // these would take much memory for a year of daily outputs
	}
	switch {
	case own == nil || claim == nil:
	case claim.Fingerprint == own.Fingerprint || slices.Contains(own.Replaces, claim.Fingerprint):
		r.Notifyf("%s is a copy of this run's own output, so it is left out", dir)
		return nil
	case claim.BuildsOn(own):
		r.Notifyf("%s was made after this run's output and builds on it, so it is left out; if this output changes, make that one again", dir)
		found.later = append(found.later, Claimed{Dir: dir, Claim: claim})
		return nil
	}
	finished, err := output.Open(ctx, dir)
	if err != nil {
		return err
	}
	// Each output lists the files of all outputs before it, so together these lists grow with the square of their number.
	finished.References = nil
	if slices.ContainsFunc(found.earlier, func(c Claimed) bool { return c.Fingerprint == finished.Fingerprint }) {
		return nil
	}
	claim = cmp.Or(claim, new(output.Claim))
	claim.Fingerprint = finished.Fingerprint
	found.outputs = append(found.outputs, finished)
	found.earlier = append(found.earlier, Claimed{Dir: dir, Claim: claim, HasEvaluation: len(finished.Evaluation) > 0})
	return finished.Check(ctx)
}

// noteRepeats gives a notice about an input that an earlier run has already read. That is normal for a folder that
// grows, but it removes every row of a run that is repeated under a new --output.
func (r *planner) noteRepeats(earlier []*output.Finished, files []source.File) {
	readBy := map[storage.Object]string{}
	for _, finished := range earlier {
		for _, file := range finished.Files {
			readBy[file.Input] = finished.Dir
		}
	}
	if at := slices.IndexFunc(files, func(f source.File) bool { return readBy[f.Object] != "" }); at >= 0 {
		r.Notifyf("%s was already an input of %s, so its rows will be removed as duplicates of the rows kept there", files[at].Path, readBy[files[at].Object])
	}
}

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
				siblings, _, _ := inputs.Glob(ctx, beside)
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
	// When a series is made again in order, the later outputs are outdated already, and this run is part of the remedy.
	isRemedy := slices.ContainsFunc(p.Earlier, func(earlier Claimed) bool {
		return slices.ContainsFunc(p.later, func(later Claimed) bool {
			return slices.ContainsFunc(later.Against, func(f string) bool { return f != earlier.Fingerprint && slices.Contains(earlier.Replaces, f) })
		})
	})
	if len(stale) > 0 && isRemedy {
		p.Notifyf("next, make %s again with --overwrite, in order", display.Some(stale))
	} else if len(stale) > 0 {
		p.Warnf(warning.EarlierOutputChanged.WithRemedy("make the later ones again with --overwrite, in order"),
			"%s built on a previous version of this output, so rows that were removed as duplicates of its rows may now be in no output", display.Some(stale))
	}
}
