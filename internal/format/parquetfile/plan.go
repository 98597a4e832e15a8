package parquetfile

import (
	"context"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/ranges"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
)

const (
	maxSplitRows = 1 << 18
	// cheapPageBytes is the page size up to which it is cheap for two splits to decompress the same page.
	cheapPageBytes = 1 << 20
)

// Plan cuts the file into ranges of rows.
func (Format) Plan(ctx context.Context, src table.Source, columns table.Columns, splitBytes int64) (table.Layout, error) {
	if err := ctx.Err(); err != nil {
		return table.Layout{}, table.InFile(src, err)
	}
	f, err := readFooter(src)
	if err != nil {
		return table.Layout{}, table.InFile(src, err)
	}
	chosen, err := f.choose(src.Name(), columns)
	if err != nil {
		return table.Layout{}, err
	}
	var compared []*node
	for _, c := range chosen {
		if c.Role == cell.Value {
			compared = c.Path.Last().appendLeaves(compared)
		}
	}
	p := planner{src: src, columns: compared, splitBytes: max(splitBytes, 1), splits: []table.Split{{}}}
	for i := range f.rowGroups {
		if err := p.add(&f.rowGroups[i]); err != nil {
			return table.Layout{}, table.InFile(src, err)
		}
	}
	layout := table.Layout{Splits: p.splits, Detail: layoutDetail(f.raw)}
	if columns.Kind != table.Vector || len(compared) == 0 || compared[0].meaning != meansString {
		return layout, nil
	}
	return layout, cell.CheckVectors(ctx, Format{}, src, layout, f.schema.root.children, columns.Value)
}

type planner struct {
	src table.Source
	// columns are the leaves that are compared.
	columns    []*node
	splitBytes int64
	// pageBytes is the size of the one page that was sampled.
	pageBytes int64
	// splits starts with an empty one, so that a file without rows has a split.
	splits []table.Split
}

// add cuts a large row group into several splits, or joins a small one to the last split.
func (p *planner) add(g *rowGroup) error {
	size := plausibleSize(g, thrift.Fields(g.raw).Int(groupUncompressedBytes))
	pieces := int64(1)
	if len(p.columns) > 0 {
		var largest *chunk
		size = 0
		for _, column := range p.columns {
			c := g.chunk(column)
			size += plausibleSize(g, max(c.meta.Int(metaUncompressedBytes), c.meta.Struct(metaSizes).Int(sizesValueBytes)))
			if largest == nil || c.end-c.start > largest.end-largest.start {
				largest = c
			}
		}
		var err error
		if pieces, err = p.pieces(largest, size); err != nil {
			return largest.explain(err)
		}
	}
	pieces = min(max(pieces, (g.rows-1)/maxSplitRows+1), g.rows)
	rows := (g.rows-1)/pieces + 1
	for start := int64(0); start < g.rows; start += rows {
		end := min(start+rows, g.rows)
		next := table.Split{Start: g.first + start, End: g.first + end, Bytes: prorate(size, end-start, g.rows)}
		last := &p.splits[len(p.splits)-1]
		lastIsEmpty := last.End == 0
		groupFitsInLast := pieces == 1 && last.Bytes+size <= p.splitBytes && next.End-last.Start <= maxSplitRows
		if lastIsEmpty || groupFitsInLast {
			last.End = next.End
			last.Bytes += next.Bytes
		} else {
			p.splits = append(p.splits, next)
		}
	}
	return nil
}

// plausibleSize caps a size from the footer, so that a damaged one cannot cause billions of splits.
func plausibleSize(g *rowGroup, claimed int64) int64 {
	const maxRatio = 10_000
	return max(0, min(claimed, (g.end-g.start)*maxRatio))
}

// prorate returns size * part / whole. It uses floats because the product could overflow.
func prorate(size, part, whole int64) int64 {
	if whole == 0 {
		return 0
	}
	return int64(float64(size) * float64(part) / float64(whole))
}

// pieces returns the number of splits for a chunk. Pages are decompressed whole, so splits that
// are smaller than a large page would only repeat each other's work.
func (p *planner) pieces(c *chunk, size int64) (int64, error) {
	if size <= p.splitBytes {
		return 1, nil
	}
	uncompressed := min(size, c.meta.Int(metaUncompressedBytes))
	if p.pageBytes == 0 && uncompressed > cheapPageBytes {
		in := ranges.NewReader(p.src)
		defer in.Close()
		in.Limit = min(c.end, c.start+ranges.ReadAheadBytes)
		first, err := newPageReader(in, c).next()
		if err != nil {
			return 0, err
		}
		p.pageBytes = int64(first.uncompressedBytes)
		first.release()
	}
	pieces := (size-1)/p.splitBytes + 1
	dictionary := prorate(uncompressed, c.meta.Int(metaDataOffset)-c.start, c.end-c.start)
	if largest := max(p.pageBytes, dictionary); largest > cheapPageBytes {
		pieces = min(pieces, size/(2*largest))
	}
	return pieces, nil
}
