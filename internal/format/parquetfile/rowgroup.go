package parquetfile

import (
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// rowGroup is a range of rows, stored as a chunk for each column.
type rowGroup struct {
	raw []byte
	// chunks stay encoded, since a scan needs few of them.
	chunks      [][]byte
	first, rows int64 // first counts from the start of the file
	start, end  int64 // offsets in the file
}

// chunk is one column of one row group.
type chunk struct {
	column       *node
	meta         thrift.Struct
	codec        format.CompressionCodec
	start, end   int64
	rows, values int64
}

func (g *rowGroup) chunk(column *node) *chunk {
	meta := thrift.Fields(g.chunks[column.index]).Struct(chunkMeta)
	start := meta.Int(metaDataOffset)
	// Some writers give 0 for the offset of a dictionary that is not there.
	if dictionary := meta.Int(metaDictionaryOffset); dictionary > 0 && (dictionary < start || start == 0) {
		start = dictionary
	}
	return &chunk{
		column: column, meta: meta, codec: format.CompressionCodec(meta.Int(metaCodec)),
		start: start, end: start + meta.Int(metaCompressedBytes), rows: g.rows, values: meta.Int(metaValues),
	}
}

// explain adds the column's name to an error.
func (c *chunk) explain(err error) error {
	return fmt.Errorf("column %q: %w", c.column.path(), err)
}
