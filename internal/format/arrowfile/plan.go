package arrowfile

import (
	"bytes"
	"cmp"
	"context"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

const (
	// maxPlannedMessages limits the reads that Plan makes. All later messages belong to the last split.
	maxPlannedMessages = 1 << 12
	// usualSplitRows keeps a split's list of removed rows small.
	usualSplitRows = 1 << 18
)

// Plan implements table.Format.
func (Format) Plan(ctx context.Context, src table.Source, columns table.Columns, splitBytes int64) (layout table.Layout, err error) {
	err = withFile(src, func(d *decoder) error {
		top := fieldsOf(d.reader.Schema().Fields(), false)
		chosen, err := cell.Choose(src.Name(), top, columns)
		if err != nil {
			return err
		}
		if layout, err = d.file.cut(ctx, splitBytes); err != nil {
			return table.InFile(src, err)
		}
		if layout.LacksEnd, err = d.file.lacksEnd(); err != nil {
			return table.InFile(src, err)
		}
		if columns.Kind != table.Vector || columns.Value == "" || !isString(chosen[0].Path.Last().valueType()) {
			return nil
		}
		return cell.CheckVectors(ctx, Format{}, src, layout, top, columns.Value)
	})
	return layout, err
}

func (f *file) cut(ctx context.Context, splitBytes int64) (table.Layout, error) {
	layout := table.Layout{Splits: []table.Split{{}}}
	expansion := 0.0 // decoded bytes per stored byte, measured on the first batch
	var rows int64
	walked := 0
	for m, err := range f.messages(0, f.dataEnd) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return layout, err
		}
		walked++
		isLateDictionary := m.Kind == arrowmeta.Dictionary && expansion > 0
		if isLateDictionary || walked > maxPlannedMessages {
			break
		}
		if m.Kind == arrowmeta.Dictionary {
			continue
		}
		if expansion == 0 {
			decoded, err := f.decodedBytes(m)
			if err != nil {
				return layout, err
			}
			expansion = float64(decoded+1) / float64(m.BodyBytes+1)
		}
		layout.Memory = max(layout.Memory, int64(2*expansion*float64(m.BodyBytes)))
		last := &layout.Splits[len(layout.Splits)-1]
		if rows > 0 && (expansion*float64(m.end()-last.Start) > float64(splitBytes) || m.Rows > usualSplitRows-rows) {
			last.End = m.start
			layout.Splits = append(layout.Splits, table.Split{Start: m.start})
			rows = 0
		}
		rows += min(m.Rows, usualSplitRows)
	}
	layout.Splits[len(layout.Splits)-1].End = f.dataEnd
	for i, split := range layout.Splits {
		layout.Splits[i].Bytes = int64(expansion * float64(split.End-split.Start))
	}
	return layout, nil
}

// lacksEnd reports whether a stream has no end marker, as when it is truncated between batches.
// Streams in the format from before Arrow 0.15 are not checked.
func (f *file) lacksEnd() (bool, error) {
	if f.rawFooter != nil || !bytes.HasPrefix(f.schema.head, []byte(streamMarker)) {
		return false, nil
	}
	end := make([]byte, len(endOfStream))
	err := f.in.Read(end, f.dataEnd-int64(len(end)))
	return string(end) != endOfStream, err
}
