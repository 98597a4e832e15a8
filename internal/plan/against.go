package plan

import (
	"context"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// references is what --against names.
type references struct {
	outputs []*output.Finished
	// files are those of corpora that are not outputs.
	files []source
	// earlier holds the claims of outputs, and later the outputs that are left out because they built on this run's.
	earlier, later []night
}

func (r references) fingerprints() (all []string) {
	for _, earlier := range r.outputs {
		all = append(all, earlier.Fingerprint)
	}
	return all
}

func (r references) dirs() (all []string) {
	for _, earlier := range r.outputs {
		all = append(all, earlier.Dir)
	}
	return all
}

func (r *planner) findReferences(ctx context.Context) (found references, err error) {
	if len(r.Against) == 0 {
		return found, nil
	}
	paths, matched, err := r.expandAgainst(ctx)
	if err != nil {
		return found, err
	}
	own, err := output.ReadClaim(ctx, r.dir)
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
	r.warnOfLostNights(ctx, found.earlier)
	if len(corpora) > 0 {
		found.files, _, err = r.findFiles(ctx, search{args: corpora, column: r.askedOrAdopted(found.outputs).Named(r.AgainstColumns).Column, matched: matched})
	}
	// Only a full path keeps a reference's name apart from those of the inputs.
	for i := range found.files {
		found.files[i].Name = found.files[i].Path
	}
	return found, err
}

// expandAgainst returns the paths that the patterns match, without the run's own output, and which of them a glob matched.
func (r *planner) expandAgainst(ctx context.Context) (paths []string, matched map[string]bool, err error) {
	var strays []storage.Object
	matched = map[string]bool{}
	for _, pattern := range r.Against {
		matches, err := inputs.Glob(ctx, pattern)
		if err != nil {
			return nil, nil, err
		}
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
			case resolveErr == nil && isWithin(resolved, r.dir):
				r.notifyf("--against %s matches this run's own output, which is left out", pattern)
			case isGlob && isFile && !r.isData(path.Base(match)):
				strays = append(strays, object)
			case isGlob && !isFile && isEmptyFolder(ctx, match):
				r.notifyf("--against %s matches %s, which is empty", pattern, match)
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
	r.notePassedOver(ctx, strays, r.askedOrAdopted(nil).Named(r.AgainstColumns).Column, smallBytes)
	return paths, matched, nil
}

// noteNoMatch warns unless the glob may be one of nights, of which this run can be the first.
func (r *planner) noteNoMatch(pattern string) {
	resolved, err := inputs.Resolve(pattern)
	names := strings.Split(resolved, "/")
	depth := min(len(names), strings.Count(r.dir, "/")+1)
	reachesOutput := err == nil && reaches(strings.Join(names[:depth], "/"), r.dir)
	// Under --no-dedup, the comparison is the point of the run.
	if reachesOutput || format.ByEnding(pattern) == "" && !r.NoDedup {
		r.notifyf("--against %s matches nothing to compare with yet", pattern)
	} else {
		r.warnf("against_matches_nothing", "--against %s matches no file, so no row was compared with those it was meant for; check the pattern", pattern)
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
	// Running an old night's command again must find its output finished, not made from other inputs.
	claim, err := output.ReadClaim(ctx, dir)
	if err != nil {
		return err
	}
	if claim != nil {
		claim.Data, claim.Removed, claim.Job = nil, nil, nil // a year of these would be large
	}
	switch {
	case own == nil || claim == nil:
	case claim.Fingerprint == own.Fingerprint || slices.Contains(own.Replaces, claim.Fingerprint):
		r.notifyf("%s is a copy of this run's own output, so it is left out", dir)
		return nil
	case claim.BuildsOn(own):
		r.notifyf("%s was made after this run's output and builds on it, so it is left out; if this output changes, make that one again", dir)
		found.later = append(found.later, night{dir, claim})
		return nil
	}
	finished, err := output.Open(ctx, dir)
	if err != nil {
		return err
	}
	// Each night lists the files of all nights before it, so these grow with the square of the nights.
	finished.References = nil
	if slices.Contains(found.fingerprints(), finished.Fingerprint) {
		return nil
	}
	if finished.Unicode != unicode.Version {
		r.notifyf("%s was signed with Unicode %s and this build has %s; twins that use characters of only one may be missed",
			dir, finished.Unicode, unicode.Version)
	}
	found.outputs = append(found.outputs, finished)
	if claim != nil {
		found.earlier = append(found.earlier, night{dir, claim})
	}
	return finished.Check(ctx)
}

func (r *planner) noteUninherited(earlier []*output.Finished) {
	at := slices.IndexFunc(earlier, func(f *output.Finished) bool { return len(f.Evaluation) > 0 })
	if at >= 0 && len(r.Decontaminate) == 0 {
		r.notifyf("%s was made with --decontaminate, which this run does not inherit; give the flag again to search these rows too", earlier[at].Dir)
	}
}

// warnOfRepeats tells of a file that an earlier run has read. That is right for a
// folder that grows, and a costly surprise for a night that is tried again under a new name.
func (r *planner) warnOfRepeats(earlier []*output.Finished, files []source) {
	readBy := map[storage.Object]string{}
	for _, finished := range earlier {
		for _, file := range finished.Files {
			readBy[file.Input] = finished.Dir
		}
	}
	if at := slices.IndexFunc(files, func(f source) bool { return readBy[f.Object] != "" }); at >= 0 {
		r.notifyf("%s was already an input of %s, so its rows will go as duplicates of the rows kept there", files[at].Path, readBy[files[at].Object])
	}
}
