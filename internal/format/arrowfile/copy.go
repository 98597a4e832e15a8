package arrowfile

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/pandas"
	"github.com/neardup/neardup/internal/format/table"
)

const copyBufferBytes = 256 << 10

// Copy implements table.Format. A batch that loses all its rows is written empty, so that the footer can be edited in place.
func (Format) Copy(ctx context.Context, src table.Source, cp table.Copy, dst io.Writer) (layout table.Layout, err error) {
	err = withFile(src, func(d *decoder) error {
		c := &copier{decoder: d, request: cp, out: table.NewOutput(dst, copyBufferBytes)}
		layout, err = c.copyAll(ctx)
		return table.InFile(src, err)
	})
	return layout, err
}

type copier struct {
	*decoder
	request table.Copy
	out     *table.Output
	buffer  []byte
	// footer is the new file's footer, and blocks are its entries for the messages that are not written yet.
	footer []byte
	blocks []arrowmeta.Block
	// editSchema applies any change of the schema to bytes that contain it: the start of the file, or the footer.
	editSchema func([]byte) []byte
}

func (c *copier) copyAll(ctx context.Context) (layout table.Layout, err error) {
	f := c.file
	f.in.Limit = f.dataEnd
	if err := c.copyStart(); err != nil {
		return layout, err
	}
	var start int64
	for i, split := range c.request.Layout.Splits {
		if err := c.copySplit(ctx, i); err != nil {
			return layout, err
		}
		share := float64(c.out.Offset-start) / float64(max(split.End-split.Start, 1))
		layout.Splits = append(layout.Splits, table.Split{Start: start, End: c.out.Offset, Bytes: int64(float64(split.Bytes) * share)})
		start = c.out.Offset
	}
	if err := c.copyEnd(); err != nil {
		return layout, err
	}
	return layout, c.out.Flush()
}

// copyStart copies the schema and, for a file with a footer, its dictionaries.
func (c *copier) copyStart() error {
	f := c.file
	if err := c.planSchemaEdit(); err != nil {
		return err
	}
	if f.dataStart > 2*maxMetadataBytes {
		return damaged("its first batch is too far from its schema")
	}
	start := make([]byte, f.dataStart)
	if err := f.in.Read(start, 0); err != nil {
		return err
	}
	if err := c.out.Append(c.editSchema(start)); err != nil {
		return err
	}
	if f.rawFooter != nil {
		c.footer = bytes.Clone(f.rawFooter)
		listed, _ := arrowmeta.ParseFooter(c.footer) // readFooter has checked it
		c.blocks = slices.Concat(listed.Dictionaries, listed.Batches)
	}
	for m, err := range f.dictionariesFor(table.Split{}) {
		if err != nil {
			return err
		}
		if err := cmp.Or(c.addDictionary(m), c.copyVerbatim(m)); err != nil {
			return err
		}
	}
	return nil
}

// planSchemaEdit sets editSchema, which drops a pandas RangeIndex if any row is removed.
func (c *copier) planSchemaEdit() error {
	c.editSchema = func(schema []byte) []byte { return schema }
	metadata := bytes.Clone(c.file.schema.Schema.Metadata[pandas.Key])
	index, found := pandas.FindRangeIndex(metadata)
	if !found {
		return nil
	}
	if keepsAll, err := c.request.KeepsEveryRow(); keepsAll || err != nil {
		return err
	}
	c.request.LoseIndex(index.Name)
	c.editSchema = func(schema []byte) []byte { return bytes.Replace(schema, metadata, index.Without, 1) }
	return nil
}

func (c *copier) copyEnd() error {
	f := c.file
	// If a file has no batches or dictionaries, copyStart has already copied its end marker.
	if f.rawFooter == nil || f.dataStart < f.dataEnd {
		if err := c.out.Append([]byte(endOfStream)); err != nil || f.rawFooter == nil {
			return err
		}
	}
	if len(c.blocks) > 0 {
		return table.ErrChanged
	}
	return c.out.Append(c.editSchema(c.footer), binary.LittleEndian.AppendUint32(nil, uint32(len(c.footer))), []byte(magic))
}

func (c *copier) copySplit(ctx context.Context, number int) error {
	removed, err := c.request.Removed(number)
	if err != nil {
		return err
	}
	split := c.request.Layout.Splits[number]
	var first int64
	for m, err := range c.file.messages(split.Start, split.End) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if m.Kind == arrowmeta.Dictionary {
			if err := cmp.Or(c.addInStream(m, split.End), c.copyVerbatim(m)); err != nil {
				return err
			}
			continue
		}
		var kept []span
		var next int64
		for ; len(removed) > 0 && int64(removed[0])-first < m.Rows; removed = removed[1:] {
			kept = appendSpan(kept, next, int64(removed[0])-first)
			next = int64(removed[0]) - first + 1
		}
		if err := c.copyBatch(ctx, m, appendSpan(kept, next, m.Rows)); err != nil {
			return err
		}
		first += m.Rows
	}
	if len(removed) > 0 {
		return table.ErrChanged
	}
	return nil
}

func (c *copier) copyBatch(ctx context.Context, m *message, kept []span) error {
	if total(kept) < m.Rows {
		return c.withBatch(ctx, m, func(batch arrow.RecordBatch) error { return c.encode(batch, kept, m.Codec) })
	}
	if !c.canSkipBatch() {
		if err := c.withBatch(ctx, m, func(arrow.RecordBatch) error { return nil }); err != nil {
			return err
		}
	}
	return c.copyVerbatim(m)
}

func (c *copier) copyVerbatim(m *message) error {
	c.recordBlock(c.out.Offset, int64(len(m.head)), m.BodyBytes)
	if err := c.out.Append(m.head); err != nil {
		return err
	}
	for at := m.bodyStart(); at < m.end(); at += copyBufferBytes {
		size := int(min(m.end()-at, copyBufferBytes))
		c.buffer = slices.Grow(c.buffer[:0], size)[:size]
		if err := c.file.in.Read(c.buffer, at); err != nil {
			return err
		}
		if err := c.out.Append(c.buffer); err != nil {
			return err
		}
	}
	return nil
}

var codecOptions = map[arrowmeta.Codec][]ipc.Option{arrowmeta.LZ4: {ipc.WithLZ4()}, arrowmeta.Zstd: {ipc.WithZstd()}}

func (c *copier) encode(batch arrow.RecordBatch, kept []span, codec arrowmeta.Codec) error {
	start := c.out.Offset
	err := catchPanics(func() error {
		payload, err := ipc.GetRecordBatchPayload(takeRows(batch, kept), codecOptions[codec]...)
		if err != nil {
			return err
		}
		defer payload.Release()
		headBytes, err := payload.WritePayload(c.out)
		c.recordBlock(start, int64(headBytes), c.out.Offset-start-int64(headBytes))
		return err
	})
	return cmp.Or(err, c.out.Append())
}

// recordBlock stores a message's position in the footer, if there is one.
func (c *copier) recordBlock(start, headBytes, bodyBytes int64) {
	if len(c.blocks) > 0 {
		c.blocks[0].Set(start, headBytes, bodyBytes)
		c.blocks = c.blocks[1:]
	}
}
