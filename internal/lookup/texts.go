package lookup

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Field is one field of a removed row and of its twin.
type Field struct {
	// Label is empty for a row's only field.
	Label, Kept, Removed string
	Score                float64
}

// Fields returns the texts of a removed row and of its twin. The output's data/ does
// not hold the first, so this fails if the input has gone or changed.
func (o *Output) Fields(ctx context.Context, m output.Member) (all []Field, err error) {
	removed, err := o.inputText(ctx, m.Place)
	if err != nil {
		return nil, err
	}
	twin, err := o.keptText(ctx, m.Twin)
	if err != nil {
		return nil, err
	}
	// Copying a file changes its version, so the score is the better proof that these are the texts judged.
	verifier := o.metric.NewVerifier()
	if m.Scored && metric.Score(verifier, removed, twin) != m.Score {
		return nil, fmt.Errorf("%s or %s has changed since the run", m.File, m.Twin.File)
	}
	for _, f := range fields.Pairs(twin, removed) {
		field := Field{Kept: string(f.A), Removed: string(f.B), Score: metric.ScoreTexts(verifier, f.A, f.B)}
		if len(o.MoreColumns) > 0 || f.Role != "" {
			field.Label = f.Label(o.Names())
		}
		all = append(all, field)
	}
	return all, nil
}

// locate returns the file, the segment in it, and the row in that, of a place in an input.
func (o *Output) locate(place output.Place) (file, segment int, row uint32, found bool) {
	file = slices.IndexFunc(o.Files, func(f output.IndexedFile) bool { return validName(f.Name) == place.File })
	if file < 0 {
		return 0, 0, 0, false
	}
	for segment, counts := range o.Files[file].Splits {
		if place.Row < counts.Documents {
			return file, segment, uint32(place.Row), true
		}
		place.Row -= counts.Documents
	}
	return 0, 0, 0, false
}

func readText(ctx context.Context, c *corpus.Corpus, split int, row uint32) (text []byte, err error) {
	err = c.Values(ctx, split, []uint32{row}, nil, func(_ int, read *table.Row) error {
		text = bytes.Clone(read.Value)
		return nil
	})
	return text, err
}

func (o *Output) inputText(ctx context.Context, place output.Place) ([]byte, error) {
	file, segment, row, found := o.locate(place)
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
	return readText(ctx, &input, segment, row)
}

func (o *Output) keptText(ctx context.Context, place output.Place) ([]byte, error) {
	file, segment, row, found := o.locate(place)
	if !found {
		return o.referenceText(ctx, o.References, o.Compared, place)
	}
	if o.Files[file].Data == nil {
		return o.inputText(ctx, place)
	}
	split := o.kept.Files[file].FirstSplit + segment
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
	return readText(ctx, &o.kept.Corpus, split, keptBefore)
}

// referenceText reads a row of a file outside the output.
func (o *Output) referenceText(ctx context.Context, files []output.Reference, compared output.Compared, place output.Place) ([]byte, error) {
	at := slices.IndexFunc(files, func(r output.Reference) bool { return validName(r.Path) == place.File })
	if at < 0 {
		return nil, fmt.Errorf("the index does not know %s", place.File)
	}
	object, err := storage.Stat(ctx, o.PathNow(ctx, files[at].Path))
	if err != nil {
		return nil, err
	}
	var reference corpus.Corpus
	names := append([]string{files[at].Column}, files[at].MoreColumns...)
	file := o.File(object, compared.Named(names), files[at].Reading)
	layout, err := file.Cut(ctx, 256<<20)
	if err != nil {
		return nil, err
	}
	reference.Add(file, layout)
	for split := range reference.Splits {
		count, err := reference.Count(ctx, split)
		if err != nil {
			return nil, err
		}
		if place.Row < count {
			return readText(ctx, &reference, split, uint32(place.Row))
		}
		place.Row -= count
	}
	return nil, fmt.Errorf("%s has changed since the run", object.Path)
}
