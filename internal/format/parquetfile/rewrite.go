package parquetfile

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/snappy"
	"github.com/neardup/neardup/internal/format/thrift"
)

// outputPage is a page ready to be written.
type outputPage struct {
	header, body []byte
	// owned, unless nil, is the memory of body.
	owned             *buffer
	kind              format.PageType
	encoding          format.Encoding
	count             int
	uncompressedBytes int
	// levelEncodings are the encodings of the levels in an unchanged version 1 page, and otherwise RLE.
	levelEncodings [2]format.Encoding
	summary        summary
}

var rleLevels = [2]format.Encoding{format.RLE, format.RLE}

func unchanged(p *page) *outputPage {
	out := &outputPage{
		header: p.header, body: p.body.bytes, kind: p.kind, encoding: p.encoding,
		count: p.count, uncompressedBytes: p.uncompressedBytes, levelEncodings: rleLevels,
	}
	if p.kind == format.DataPage {
		out.levelEncodings = [2]format.Encoding{p.repetitionEncoding, p.definitionEncoding}
	}
	return out
}

// rewritePage builds a page from the kept entries of a decoded one, with the same version, encoding and codec.
func (f *chunkFilter) rewritePage(p *page, entries, values []span) (*outputPage, error) {
	out := &outputPage{kind: p.kind, encoding: p.encoding, count: spanTotal(entries), levelEncodings: rleLevels}
	repetitions, definitions, rows, err := keptLevels(p, entries, spanTotal(values))
	if err != nil {
		return nil, err
	}
	// Version 2 stores its levels before the compressed part, and version 1 inside it.
	var outside, inside []byte
	for _, levels := range [][]byte{repetitions, definitions} {
		switch {
		case p.kind == format.DataPageV2:
			outside = append(outside, levels...)
		case len(levels) > 0:
			inside = binary.LittleEndian.AppendUint32(inside, uint32(len(levels)))
			inside = append(inside, levels...)
		}
	}
	// The compressed part will be the bytes of inside, then these spans of the old page's uncompressed bytes.
	var reused []span
	switch {
	case len(values) == 0 && (!p.usesDictionary() || !f.keepsDictionary):
		// With PLAIN, a page without values needs no bytes for them and no dictionary.
		out.encoding = format.Plain
	case p.isPlain() && p.chunk.column.physical != format.Boolean:
		for _, s := range values {
			reused = append(reused, span{Start: p.valuesAt + p.values.offset(s.Start), End: p.valuesAt + p.values.offset(s.End)})
		}
	default:
		inside, err = appendEncoded(inside, p, values, f.renumbered)
		if err != nil {
			return nil, err
		}
	}
	size := len(inside) + spanTotal(reused)
	compressed := p.isCompressed && size > 0
	out.uncompressedBytes = len(outside) + size
	out.owned = emptyBuffer(len(outside) + compressedBound(size))
	out.body = append(out.owned.bytes, outside...)
	if compressed {
		out.body, err = appendRecompressed(out.body, inside, p, reused)
		if err != nil {
			return nil, err
		}
	} else {
		out.body = append(out.body, inside...)
		out.body = gather(out.body, p.uncompressed, reused)
	}

	var detail thrift.Field
	switch p.kind {
	case format.DictionaryPage:
		old := thrift.Fields(p.header).Struct(pageDictionary)
		detail = thrift.Nested(pageDictionary, old.With(thrift.I32(dictionaryValues, out.count)))
	case format.DataPage:
		detail = thrift.Nested(pageV1, thrift.Struct{
			thrift.I32(v1Values, out.count), thrift.I32(v1Encoding, out.encoding),
			thrift.I32(v1DefinitionEncoding, format.RLE), thrift.I32(v1RepetitionEncoding, format.RLE),
		})
	default:
		detail = thrift.Nested(pageV2, thrift.Struct{
			thrift.I32(v2Values, out.count), thrift.I32(v2Nulls, out.count-spanTotal(values)), thrift.I32(v2Rows, rows),
			thrift.I32(v2Encoding, out.encoding), thrift.I32(v2DefinitionBytes, len(definitions)),
			thrift.I32(v2RepetitionBytes, len(repetitions)), thrift.Bool(v2Compressed, compressed),
		})
	}
	out.header = out.encodeHeader(detail, p.hasChecksum)
	return out, nil
}

// encodeHeader makes the PageHeader. detail is its part that depends on the kind of page.
func (p *outputPage) encodeHeader(detail thrift.Field, withChecksum bool) []byte {
	header := thrift.Struct{
		thrift.I32(pageType, p.kind),
		thrift.I32(pageUncompressedBytes, p.uncompressedBytes),
		thrift.I32(pageCompressedBytes, len(p.body)),
	}
	if withChecksum {
		header = append(header, thrift.I32(pageChecksum, int32(crc32.ChecksumIEEE(p.body))))
	}
	return append(header, detail).Encode()
}

// keptLevels encodes the levels of the kept entries and counts their rows. present is the number of them that have a value.
func keptLevels(p *page, entries []span, present int) (repetitions, definitions []byte, rows int, err error) {
	column := p.chunk.column
	count := spanTotal(entries)
	if p.isDictionary() || column.definition == 0 {
		return nil, nil, count, nil
	}
	scratch := emptyBuffer(count)
	defer scratch.release()
	rows = count
	if column.repetition > 0 {
		levels := gather(scratch.bytes, p.repetitions, entries)
		rows = countLevel(levels, 0)
		repetitions, err = encodeLevels(levels, column.repetition)
		if err != nil {
			return nil, nil, 0, err
		}
	}
	if present == count {
		// Without nulls, write the levels as exactly one RLE run, because fastparquet assumes that.
		definitions = binary.AppendUvarint(nil, uint64(count)<<1)
		return repetitions, append(definitions, column.definition), rows, nil
	}
	definitions, err = encodeLevels(gather(scratch.bytes, p.definitions, entries), column.definition)
	return repetitions, definitions, rows, err
}

func encodeLevels(levels []byte, highest byte) ([]byte, error) {
	return (&rle.Encoding{BitWidth: levelWidth(highest)}).EncodeLevels(nil, levels)
}

// appendRecompressed compresses head followed by some spans of a page's uncompressed bytes.
func appendRecompressed(dst, head []byte, p *page, spans []span) ([]byte, error) {
	scratch := emptyBuffer(len(head) + spanTotal(spans))
	defer scratch.release()
	if p.chunk.codec == format.Snappy && snappy.WorthSplicing(spans) {
		splice := snappy.Splice{Stream: p.compressedPart(), Uncompressed: p.uncompressed, Prefix: head, Kept: spans}
		return splice.Append(dst, scratch.bytes), nil
	}
	gathered := append(scratch.bytes, head...)
	gathered = gather(gathered, p.uncompressed, spans)
	return appendCompressed(dst, gathered, p.actualCodec())
}
