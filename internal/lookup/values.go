package lookup

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// locate finds a place in the inputs. It returns the number of the file, of the split in that file, and of the row in that split.
func (o *Output) locate(place output.Place) (file, split int, row uint32, found bool) {
	file = slices.IndexFunc(o.Files, func(f output.IndexedFile) bool { return validName(f.Name) == place.File })
	if file < 0 {
		return 0, 0, 0, false
	}
	for split, counts := range o.Files[file].Splits {
		if place.Row < counts.Documents {
			return file, split, uint32(place.Row), true
		}
		place.Row -= counts.Documents
	}
	return 0, 0, 0, false
}

func readValue(ctx context.Context, c *corpus.Corpus, split int, row uint32) (value []byte, err error) {
	err = c.EachValue(ctx, 1, func(int) (int, uint32) { return split, row }, func(_ int, read []byte) { value = bytes.Clone(read) })
	return value, err
}

// InputValue reads a row from its input file. It fails if that file is missing or its size has changed.
func (o *Output) InputValue(ctx context.Context, place output.Place) ([]byte, error) {
	file, split, row, found := o.locate(place)
	if !found {
		return nil, fmt.Errorf("the index has no row %d of %s", place.Row, place.File)
	}
	now, err := storage.Stat(ctx, o.Files[file].Input.Path)
	if err != nil {
		return nil, err
	}
	if now.Size != o.Files[file].Input.Size {
		return nil, fmt.Errorf("%s has changed since the run", now.Path)
	}
	var input corpus.Corpus
	input.Add(o.File(now, o.Compared, o.Files[file].Reading), o.Files[file].Layout)
	return readValue(ctx, &input, split, row)
}

// KeptValue reads a kept row from data/, or a reference from its file.
func (o *Output) KeptValue(ctx context.Context, place output.Place) ([]byte, error) {
	file, split, row, found := o.locate(place)
	if !found {
		reference, err := FileAt(o.References, place)
		if err != nil {
			return nil, err
		}
		return o.ExternalValue(ctx, reference, o.Named(append([]string{reference.Column}, reference.MoreColumns...)), place.Row)
	}
	if o.Files[file].Data == nil {
		return o.InputValue(ctx, place)
	}
	split += o.kept.Files[file].FirstSplit
	var keptBefore uint32
	err := new(index.Reader).Each(ctx, o.kept, o.kept.ShardOf(split), index.WithoutSignatures, func(d *index.Document) error {
		if origin := o.kept.LocateOrigin(d); origin.Split == split && origin.RowInSplit < row {
			keptBefore++
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return readValue(ctx, &o.kept.Corpus, split, keptBefore)
}

// FileAt returns the file that a place names.
func FileAt(files []output.ExternalFile, place output.Place) (output.ExternalFile, error) {
	at := slices.IndexFunc(files, func(f output.ExternalFile) bool { return validName(f.Path) == place.File })
	if at < 0 {
		return output.ExternalFile{}, fmt.Errorf("the index does not know %s", place.File)
	}
	return files[at], nil
}

// ExternalValue reads a row of a file outside the output.
func (o *Output) ExternalValue(ctx context.Context, external output.ExternalFile, compared output.Compared, row int64) ([]byte, error) {
	object, err := storage.Stat(ctx, o.PathNow(ctx, external.Path))
	if err != nil {
		return nil, err
	}
	var one corpus.Corpus
	file := o.File(object, compared, external.Reading)
	layout, err := file.Cut(ctx, 256<<20)
	if err != nil {
		return nil, err
	}
	one.Add(file, layout)
	for split := range one.Splits {
		count, err := one.Count(ctx, split)
		if err != nil {
			return nil, err
		}
		if row < count {
			return readValue(ctx, &one, split, uint32(row))
		}
		row -= count
	}
	return nil, fmt.Errorf("%s has changed since the run", object.Path)
}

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
