package parquetfile

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/ranges"
	"github.com/neardup/neardup/internal/format/thrift"
)

// position is a place between two pages of a chunk.
type position struct {
	offset int64
	// values and rows count the entries and rows that start before this position.
	values, rows int64
}

// pageReader walks the pages of a chunk. Bodies are read only on demand.
type pageReader struct {
	in    *ranges.Reader
	chunk *chunk
	at    position
}

func newPageReader(in *ranges.Reader, c *chunk) *pageReader {
	return &pageReader{in: in, chunk: c, at: position{offset: c.start}}
}

func (r *pageReader) more() bool { return r.at.values < r.chunk.values }

// next returns the next dictionary or data page, which the caller releases.
func (r *pageReader) next() (*page, error) {
	for {
		if !r.more() {
			return nil, damaged("the pages hold fewer rows than the footer says")
		}
		raw, header, err := r.readHeader()
		if err != nil {
			return nil, err
		}
		isFirst := r.at.offset == r.chunk.start
		bodyAt := r.at.offset + int64(len(raw))
		compressed := header.Int(pageCompressedBytes)
		uncompressed := header.Int(pageUncompressedBytes)
		if compressed < 0 || uncompressed < 0 || compressed > r.chunk.end-bodyAt {
			return nil, damaged("the page at byte %d has an impossible size", r.at.offset)
		}
		if size := max(compressed, uncompressed); size > maxPageBytes {
			return nil, pageLimitError(size, "bytes", maxPageBytes)
		}
		r.at.offset = bodyAt + compressed
		kind := format.PageType(header.Int(pageType))
		if kind == format.IndexPage {
			continue
		}
		p := newPage(r.chunk, kind, raw)
		p.bodyAt = bodyAt
		p.compressedBytes, p.uncompressedBytes = int(compressed), int(uncompressed)
		p.hasChecksum = header.Has(pageChecksum)
		p.checksum = uint32(header.Int(pageChecksum))
		if err := p.describe(header); err != nil {
			return nil, err
		}
		if p.isDictionary() {
			if !isFirst {
				return nil, damaged("a dictionary follows other pages")
			}
			return p, nil
		}
		r.at.values += int64(p.count)
		if r.at.values > r.chunk.values {
			return nil, damaged("the pages hold more values than the footer says")
		}
		return p, nil
	}
}

func pageLimitError(size int64, unit string, limit int64) error {
	return fmt.Errorf("a page has %d %s, past the limit of %d; write the file with smaller pages", size, unit, limit)
}

// readHeader retries with more and more bytes, because a header has no length and its statistics may hold whole documents.
func (r *pageReader) readHeader() ([]byte, thrift.Struct, error) {
	left := min(r.chunk.end-r.at.offset, maxPageBytes)
	size := min(int64(len(r.in.Buffered(r.at.offset))), left)
	for {
		data, err := r.in.Peek(r.at.offset, int(size))
		if err != nil {
			return nil, nil, err
		}
		header, length, err := thrift.Parse(data)
		if err == nil {
			return data[:length], header, nil
		}
		if !errors.Is(err, thrift.ErrShort) || size == left {
			return nil, nil, damaged("there is no page header at byte %d", r.at.offset)
		}
		size = min(max(2*size, ranges.ReadAheadBytes), left)
	}
}

// load reads the body of the page that next returned last.
func (r *pageReader) load(p *page) error {
	if p.body != nil {
		return nil
	}
	p.body = newBuffer(p.compressedBytes)
	if err := r.in.Read(p.body.bytes, p.bodyAt); err != nil {
		return err
	}
	if p.hasChecksum && crc32.ChecksumIEEE(p.body.bytes) != p.checksum {
		return damaged("the page at byte %d fails its checksum", p.bodyAt-int64(len(p.header)))
	}
	return nil
}

// countRows sets firstRow and rows of the data page that next returned last. In a repeated column
// it must decode the levels, because some writers split a row across pages, even in version 2.
func (r *pageReader) countRows(p *page) error {
	p.firstRow = r.at.rows
	p.rows = p.count
	if r.chunk.column.repetition > 0 {
		if err := r.load(p); err != nil {
			return err
		}
		if err := p.decodeLevels(); err != nil {
			return err
		}
		p.rows = countLevel(p.repetitions, 0)
		if p.firstRow == 0 && p.continuesRow() {
			return damaged("the first page starts inside a row")
		}
	}
	r.at.rows += int64(p.rows)
	if r.at.rows > r.chunk.rows || !r.more() && r.at.rows < r.chunk.rows {
		return damaged("the pages do not hold the %d rows that the footer says", r.chunk.rows)
	}
	return nil
}
