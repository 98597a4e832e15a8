package parquetfile

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/neardup/neardup/internal/format/ranges"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
	"github.com/neardup/neardup/internal/parallel"
)

const writeBufferBytes = 64 << 10

// Copy writes the file without its removed rows.
func (Format) Copy(ctx context.Context, src table.Source, cp table.Copy, dst io.Writer) (table.Layout, error) {
	f, err := footers.load(src, cp.Layout.Detail)
	if err != nil {
		return table.Layout{}, table.InFile(src, err)
	}
	c := &copier{
		footer: f, in: ranges.NewReader(src), lookahead: ranges.NewReader(src), jobs: parallel.NewQueue(cp.IdleCores),
		removals: removals{copy: cp}, out: table.NewOutput(dst, writeBufferBytes),
		categoricals: f.categoricals(),
	}
	for _, column := range f.schema.leaves {
		c.statistics = append(c.statistics, f.columnStatistics(column))
	}
	defer c.in.Close()
	defer c.lookahead.Close()
	defer c.jobs.Stop()
	layout, err := c.copyAll(ctx)
	return layout, table.InFile(src, err)
}

// copier reads pages in file order and queues a job for each.
type copier struct {
	footer *footer
	in     *ranges.Reader
	// lookahead reads data pages early, to find which entries of their dictionary are kept.
	lookahead *ranges.Reader
	jobs      *parallel.Queue
	removals  removals
	// statistics has an entry for each leaf.
	statistics   []columnStatistics
	categoricals map[*node]bool

	out *table.Output
	// rowGroups and rows describe what has been written so far, for the new footer.
	rowGroups [][]byte
	rows      int64
}

func (c *copier) copyAll(ctx context.Context) (table.Layout, error) {
	if !c.removals.covers(c.footer.rows) {
		return table.Layout{}, table.ErrChanged
	}
	if err := c.out.Append([]byte(magic)); err != nil {
		return table.Layout{}, err
	}
	c.in.Limit = c.footer.dataEnd
	for i := range c.footer.rowGroups {
		if err := c.copyRowGroup(ctx, &c.footer.rowGroups[i]); err != nil {
			return table.Layout{}, err
		}
	}
	if err := c.jobs.Drain(); err != nil {
		return table.Layout{}, err
	}
	splits, err := c.removals.finish()
	if err != nil {
		return table.Layout{}, err
	}
	raw := c.metadata().Encode()
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(raw)))
	if err := c.out.Append(raw, length, []byte(magic)); err != nil {
		return table.Layout{}, err
	}
	if err := c.out.Flush(); err != nil {
		return table.Layout{}, err
	}
	return table.Layout{Splits: splits, Detail: layoutDetail(raw)}, nil
}

// metadata returns the FileMetaData of the copy.
func (c *copier) metadata() thrift.Struct {
	file := c.footer.metadata
	if c.rows < c.footer.rows {
		file = c.footer.withoutRangeIndex(c.removals.copy.LoseIndex)
	}
	file = file.With(thrift.I64(fileRows, c.rows), thrift.StructList(fileRowGroups, c.rowGroups))
	return editEach(file, fileRowGroups, func(_ int, group thrift.Struct) thrift.Struct {
		return editEach(group, groupColumns, func(column int, chunk thrift.Struct) thrift.Struct {
			if c.statistics[column].isUnbounded {
				return withoutBounds(chunk)
			}
			return chunk
		})
	})
}

func (c *copier) copyRowGroup(ctx context.Context, g *rowGroup) error {
	removed, count, err := c.removals.within(g)
	if err != nil {
		return err
	}
	if count == g.rows {
		return nil
	}
	var writers []*chunkWriter
	for _, column := range c.footer.schema.leaves {
		w := &chunkWriter{source: g.chunk(column), out: c.out, statistics: &c.statistics[column.index]}
		w.filtered = count > 0 || w.statistics.lacksBounds(w.source)
		if err := c.copyChunk(ctx, w, removed); err != nil {
			return err
		}
		writers = append(writers, w)
	}
	// The row group's metadata needs the offsets of its pages, so it is built by a job that finishes after theirs.
	return c.jobs.Add(&parallel.Job{Finish: func() error {
		c.addRowGroup(g, writers, g.rows-count)
		return nil
	}})
}

func (c *copier) addRowGroup(g *rowGroup, writers []*chunkWriter, rows int64) {
	var chunks [][]byte
	var uncompressed, compressed int64
	for _, w := range writers {
		chunks = append(chunks, w.metadata().Encode())
		uncompressed += w.uncompressedBytes
		compressed += w.compressedBytes
	}
	group := thrift.Fields(g.raw).Without(groupOrdinal).With(
		thrift.StructList(groupColumns, chunks),
		thrift.I64(groupUncompressedBytes, uncompressed),
		thrift.I64(groupRows, rows),
		thrift.I64(groupOffset, c.out.Offset-compressed),
		thrift.I64(groupCompressedBytes, compressed),
	)
	c.rowGroups = append(c.rowGroups, group.Encode())
	c.rows += rows
}

func (c *copier) copyChunk(ctx context.Context, w *chunkWriter, removed bitset) error {
	pages := newPageReader(c.in, w.source)
	filter := &chunkFilter{
		isVerbatim: !w.filtered, removed: removed, keepsDictionary: c.categoricals[w.source.column],
		summarizes: w.filtered && w.statistics.needsSummaries(w.source), order: w.statistics.order,
	}
	for pages.more() {
		if err := ctx.Err(); err != nil {
			return err
		}
		p, err := c.readPage(ctx, pages, filter)
		if err != nil {
			return w.source.explain(err)
		}
		if p == nil {
			continue
		}
		if err := c.jobs.Add(pageJob(p, filter, w)); err != nil {
			return err
		}
	}
	return nil
}

// readPage reads the next page. It returns nil if the whole page is removed.
func (c *copier) readPage(ctx context.Context, pages *pageReader, filter *chunkFilter) (*page, error) {
	p, err := pages.next()
	switch {
	case err != nil:
		return nil, err
	case filter.isVerbatim:
		return p, pages.load(p)
	case p.isDictionary():
		c.lookahead.Limit = pages.chunk.end
		// One request can serve many small chunks.
		if p.compressedBytes <= ranges.MaxGapBytes {
			c.lookahead.Limit = c.footer.dataEnd
		}
		ahead := &pageReader{in: c.lookahead, chunk: pages.chunk, at: pages.at}
		err = filter.findKeptEntries(ctx, p.count, ahead)
	default:
		err = pages.countRows(p)
	}
	if err != nil || filter.dropsAll(p) {
		p.release()
		return nil, err
	}
	return p, pages.load(p)
}

// pageJob returns a job that filters a page, if necessary, and then writes it.
func pageJob(p *page, filter *chunkFilter, w *chunkWriter) *parallel.Job {
	result := unchanged(p)
	j := &parallel.Job{Bytes: p.compressedBytes, Finish: func() error {
		defer p.release()
		return w.write(result)
	}}
	if filter.mustDecode(p) {
		j.Bytes += p.uncompressedBytes + p.count
		j.Work = func() (err error) {
			result, err = filter.apply(p)
			if err != nil {
				return w.source.explain(err)
			}
			return nil
		}
	}
	return j
}
