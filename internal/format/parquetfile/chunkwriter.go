package parquetfile

import (
	"encoding/binary"
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

// chunkWriter writes the pages of one chunk and then describes them.
type chunkWriter struct {
	source *chunk
	out    *output
	// filtered is set if the row group loses rows, so that its old statistics no longer hold.
	filtered   bool
	statistics chunkStatistics

	dictionaryAt, dataAt            int64
	values, plainBytes, storedBytes int64
	encodings                       []format.Encoding
	pageCounts                      []pageCount
}

type pageCount struct {
	kind     format.PageType
	encoding format.Encoding
	pages    int
}

func newChunkWriter(source *chunk, out *output, filtered bool) *chunkWriter {
	w := &chunkWriter{source: source, out: out, filtered: filtered}
	if filtered {
		w.statistics = newChunkStatistics(source)
	}
	return w
}

func (w *chunkWriter) write(p *outputPage) error {
	defer p.owned.release()
	if p.kind == format.DictionaryPage {
		w.dictionaryAt = w.out.offset
	} else if w.values += int64(p.count); w.dataAt == 0 {
		w.dataAt = w.out.offset
	}
	w.plainBytes += int64(len(p.header) + p.plainBytes)
	w.storedBytes += int64(len(p.header) + len(p.body))
	w.statistics.add(p.summary)
	w.countEncodings(p)
	return w.out.write(p.header, p.body)
}

func (w *chunkWriter) countEncodings(p *outputPage) {
	for _, encoding := range []format.Encoding{p.encoding, p.levelEncodings[0], p.levelEncodings[1]} {
		if !slices.Contains(w.encodings, encoding) {
			w.encodings = append(w.encodings, encoding)
		}
	}
	i := slices.IndexFunc(w.pageCounts, func(c pageCount) bool { return c.kind == p.kind && c.encoding == p.encoding })
	if i < 0 {
		i, w.pageCounts = len(w.pageCounts), append(w.pageCounts, pageCount{kind: p.kind, encoding: p.encoding})
	}
	w.pageCounts[i].pages++
}

// metadata returns the ColumnChunk. It points to no page index or Bloom filter, as these are not copied.
func (w *chunkWriter) metadata() record {
	meta := w.source.meta.without(metaIndexOffset, metaDictionaryOffset, metaBloomOffset, metaBloomLength)
	if w.filtered {
		meta = meta.only(metaType, metaPath, metaCodec, metaKeyValues).with(w.encodingFields()...)
		if statistics := w.statistics.record(); len(statistics) > 0 {
			meta = meta.with(structField(metaStatistics, statistics))
		}
	}
	if w.dictionaryAt > 0 {
		meta = meta.with(i64Field(metaDictionaryOffset, w.dictionaryAt))
	}
	meta = meta.with(i64Field(metaValues, w.values), i64Field(metaPlainBytes, w.plainBytes),
		i64Field(metaStoredBytes, w.storedBytes), i64Field(metaDataOffset, w.dataAt))
	return record{i64Field(chunkFileOffset, 0), structField(chunkMeta, meta)}
}

func (w *chunkWriter) encodingFields() []field {
	var encodings, counts [][]byte
	for _, encoding := range w.encodings {
		encodings = append(encodings, binary.AppendVarint(nil, int64(encoding)))
	}
	for _, c := range w.pageCounts {
		counts = append(counts, record{i32Field(countPageType, c.kind), i32Field(countEncoding, c.encoding), i32Field(countPages, c.pages)}.encode())
	}
	return []field{listField(metaEncodings, thriftI32, encodings), listField(metaPageCounts, thriftStruct, counts)}
}
