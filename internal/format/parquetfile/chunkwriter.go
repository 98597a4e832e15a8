package parquetfile

import (
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
)

// chunkWriter writes the pages of one chunk, and then builds the chunk's metadata.
type chunkWriter struct {
	source *chunk
	out    *table.Output
	// filtered is set if the chunk's pages pass through the filter, so that its statistics are recomputed.
	filtered   bool
	statistics *columnStatistics
	total      summary

	hasDictionary, hasData                     bool
	dictionaryAt, dataAt                       int64
	values, uncompressedBytes, compressedBytes int64
	encodings                                  []format.Encoding
	pageCounts                                 []pageCount
}

type pageCount struct {
	kind     format.PageType
	encoding format.Encoding
	pages    int
}

func (w *chunkWriter) write(p *outputPage) error {
	defer p.owned.release()
	if p.kind == format.DictionaryPage {
		w.dictionaryAt = w.out.Offset
		w.hasDictionary = true
	} else {
		if !w.hasData {
			w.dataAt = w.out.Offset
			w.hasData = true
		}
		w.values += int64(p.count)
	}
	w.uncompressedBytes += int64(len(p.header) + p.uncompressedBytes)
	w.compressedBytes += int64(len(p.header) + len(p.body))
	w.total.add(p.summary, w.statistics.order)
	w.countEncodings(p)
	return w.out.Append(p.header, p.body)
}

func (w *chunkWriter) countEncodings(p *outputPage) {
	for _, encoding := range []format.Encoding{p.encoding, p.levelEncodings[0], p.levelEncodings[1]} {
		if !slices.Contains(w.encodings, encoding) {
			w.encodings = append(w.encodings, encoding)
		}
	}
	i := slices.IndexFunc(w.pageCounts, func(c pageCount) bool { return c.kind == p.kind && c.encoding == p.encoding })
	if i < 0 {
		i = len(w.pageCounts)
		w.pageCounts = append(w.pageCounts, pageCount{kind: p.kind, encoding: p.encoding})
	}
	w.pageCounts[i].pages++
}

// metadata returns the ColumnChunk. It points to no page index or Bloom filter, as these are not copied.
func (w *chunkWriter) metadata() thrift.Struct {
	meta := w.source.meta.Without(metaIndexOffset, metaDictionaryOffset, metaBloomOffset, metaBloomLength)
	if w.filtered {
		meta = meta.Only(metaType, metaPath, metaCodec, metaKeyValues).With(w.encodingFields()...)
		if statistics := w.statistics.describe(w.source, w.total, w.values); len(statistics) > 0 {
			meta = meta.With(thrift.Nested(metaStatistics, statistics))
		}
	}
	if w.hasDictionary {
		meta = meta.With(thrift.I64(metaDictionaryOffset, w.dictionaryAt))
	}
	meta = meta.With(thrift.I64(metaValues, w.values), thrift.I64(metaUncompressedBytes, w.uncompressedBytes),
		thrift.I64(metaCompressedBytes, w.compressedBytes), thrift.I64(metaDataOffset, w.dataAt))
	return thrift.Struct{thrift.I64(chunkFileOffset, 0), thrift.Nested(chunkMeta, meta)}
}

func (w *chunkWriter) encodingFields() []thrift.Field {
	var counts [][]byte
	for _, c := range w.pageCounts {
		count := thrift.Struct{thrift.I32(countPageType, c.kind), thrift.I32(countEncoding, c.encoding), thrift.I32(countPages, c.pages)}
		counts = append(counts, count.Encode())
	}
	return []thrift.Field{thrift.I32List(metaEncodings, w.encodings), thrift.StructList(metaPageCounts, counts)}
}
