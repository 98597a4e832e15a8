package lookup

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/table"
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
	err = c.EachRow(ctx, 1, func(int) (int, uint32) { return split, row }, func(_ int, read *table.Row) { value = bytes.Clone(read.Value) })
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
		columns := o.Named(append([]string{reference.Column}, reference.MoreColumns...)).Columns(o.Metric)
		read, err := o.ExternalRow(ctx, reference, columns, place.Row)
		return read.Value, err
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

// InputFile describes the input file of a place, so that ExternalRow can read other columns of it.
func (o *Output) InputFile(place output.Place) (output.ExternalFile, error) {
	file, _, _, found := o.locate(place)
	if !found {
		return output.ExternalFile{}, fmt.Errorf("the index has no row %d of %s", place.Row, place.File)
	}
	return output.ExternalFile{Path: o.Files[file].Input.Path, Reading: o.Files[file].Reading}, nil
}

// ExternalRow reads the value or the items of a row in a file outside the output.
func (o *Output) ExternalRow(ctx context.Context, external output.ExternalFile, columns table.Columns, row int64) (read table.Row, err error) {
	object, err := storage.Stat(ctx, o.PathNow(ctx, external.Path))
	if err != nil {
		return read, err
	}
	columns.Decimal, columns.NoHeader, columns.Within = external.Decimal, external.NoHeader, ""
	file := corpus.File{Object: object, Format: external.Format, Columns: columns}
	file.Expand(ctx)
	layout, err := file.Cut(ctx, 256<<20)
	if err != nil {
		return read, err
	}
	var one corpus.Corpus
	one.Add(file, layout)
	for split := range one.Splits {
		count, err := one.Count(ctx, split)
		if err != nil {
			return read, err
		}
		if row < count {
			err := one.Values(ctx, split, []uint32{uint32(row)}, nil, func(_ int, found *table.Row) error {
				read = table.Row{Value: bytes.Clone(found.Value), Items: found.Items}
				return nil
			})
			return read, err
		}
		row -= count
	}
	return read, fmt.Errorf("%s has changed since the run", object.Path)
}
