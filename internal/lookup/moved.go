package lookup

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// PathNow returns the current path of a twin's file. clusters/ records the path that a file of an earlier output had
// during the run, but the folder that holds both outputs may have moved since.
func (o *Output) PathNow(ctx context.Context, file string) string {
	claim, err := output.ReadClaim(ctx, o.Dir)
	if claim == nil || err != nil {
		return file
	}
	for was, fingerprints := range o.outputsOf(ctx, claim, file) {
		for _, dir := range placesOf(was, o.Dir) {
			// A folder whose claim cannot be read is skipped.
			if earlier, _ := output.ReadClaim(ctx, dir); earlier != nil && slices.Contains(fingerprints, earlier.Fingerprint) {
				return dir + file[len(was):]
			}
		}
	}
	return file
}

// outputsOf yields the folders of the earlier outputs that may have held a file, each with its possible fingerprints.
func (o *Output) outputsOf(ctx context.Context, claim *output.Claim, file string) iter.Seq2[string, []string] {
	const data = "/" + output.DataFolder + "/"
	return func(yield func(string, []string) bool) {
		for i, dir := range claim.AgainstDirs {
			if i < len(claim.Against) && strings.HasPrefix(file, dir+data) && !yield(dir, claim.Against[i:i+1]) {
				return
			}
		}
		isReference := slices.ContainsFunc(o.References, func(r output.ExternalFile) bool { return r.Path == file })
		if len(claim.AgainstDirs) > 0 || len(claim.Against) == 0 || !isReference {
			return
		}
		// Format 1 did not record the folders, so if the file is missing, every folder above a data/ in its path is a candidate.
		if _, err := storage.Stat(ctx, file); err == nil {
			return
		}
		for end := strings.LastIndex(file, data); end > 0; end = strings.LastIndex(file[:end+1], data) {
			if !yield(file[:end], claim.Against) {
				return
			}
		}
	}
}

// placesOf lists where the folder was may be now, if it has moved together with the folder other. The old path comes
// first. Then each suffix of that path, longest first, is appended to each parent of other.
func placesOf(was, other string) []string {
	places := []string{was}
	names, above := strings.Split(was, "/"), strings.Split(other, "/")
	top := 1
	if storage.IsRemote(other) {
		top = len([]string{"gs:", "", "bucket"})
	}
	for length := len(names) - 1; length > 0; length-- {
		for depth := len(above) - 1; depth >= top; depth-- {
			places = append(places, strings.Join(slices.Concat(above[:depth], names[len(names)-length:]), "/"))
		}
	}
	return places
}
