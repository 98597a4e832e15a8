package parquetfile

import (
	"sync"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

var (
	errLevels = damaged("a page's levels are corrupt")
	errValues = damaged("a page's values are corrupt")
)

const legacyDictionary = format.PlainDictionary //nolint:staticcheck // writers still use it

// page is a dictionary or data page, decoded in steps as far as it is needed.
type page struct {
	chunk  *chunk
	kind   format.PageType
	header []byte

	bodyAt                             int64
	compressedBytes, uncompressedBytes int
	hasChecksum                        bool
	checksum                           uint32
	encoding                           format.Encoding
	// count is the number of entries: values, nulls and empty lists.
	count int
	// A version 1 header gives the encodings of the levels. Version 2 gives their sizes, and does not compress them.
	repetitionEncoding, definitionEncoding format.Encoding
	repetitionBytes, definitionBytes       int
	isCompressed                           bool

	// rows counts the rows that start in the page, the first of which is firstRow.
	firstRow int64
	rows     int

	// body is the page as stored. decompressed, unless nil, is the memory of uncompressed. expanded,
	// unless nil, holds values that were converted from another encoding to PLAIN.
	body, decompressed, expanded *buffer
	// uncompressed is the compressed part after decompression, and valuesAt where the values start in it.
	uncompressed []byte
	valuesAt     int
	hasLevels    bool
	// present counts the entries with a value. If all have one, definitions may be empty.
	present                  int
	repetitions, definitions []byte
	// A page has either values or indexes into the dictionary.
	values  values
	indexes []int32
}

var pagePool = sync.Pool{New: func() any { return new(page) }}

func newPage(c *chunk, kind format.PageType, header []byte) *page {
	p := pagePool.Get().(*page)
	p.chunk = c
	p.kind = kind
	p.header = append(p.header, header...)
	p.isCompressed = c.codec != format.Uncompressed
	return p
}

func (p *page) release() {
	if p == nil {
		return
	}
	p.body.release()
	p.decompressed.release()
	p.expanded.release()
	*p = page{
		header: p.header[:0], repetitions: p.repetitions[:0], definitions: p.definitions[:0],
		indexes: p.indexes[:0], values: values{offsets: p.values.offsets[:0]},
	}
	pagePool.Put(p)
}

func (p *page) isDictionary() bool { return p.kind == format.DictionaryPage }

func (p *page) usesDictionary() bool {
	return !p.isDictionary() && isDictionaryEncoding(p.encoding)
}

func isDictionaryEncoding(e format.Encoding) bool {
	return e == legacyDictionary || e == format.RLEDictionary
}

// continuesRow reports whether the first entry belongs to a row that started in an earlier page.
func (p *page) continuesRow() bool { return len(p.repetitions) > 0 && p.repetitions[0] != 0 }

// describe reads the part of the header that depends on the kind of page.
func (p *page) describe(header thrift.Struct) error {
	var detail thrift.Struct
	var count int64
	switch p.kind {
	case format.DictionaryPage:
		detail = header.Struct(pageDictionary)
		count = detail.Int(dictionaryValues)
		p.encoding = format.Encoding(detail.Int(dictionaryEncoding))
	case format.DataPage:
		detail = header.Struct(pageV1)
		count = detail.Int(v1Values)
		p.encoding = format.Encoding(detail.Int(v1Encoding))
		p.repetitionEncoding = format.Encoding(detail.Int(v1RepetitionEncoding))
		p.definitionEncoding = format.Encoding(detail.Int(v1DefinitionEncoding))
	case format.DataPageV2:
		detail = header.Struct(pageV2)
		count = detail.Int(v2Values)
		p.encoding = format.Encoding(detail.Int(v2Encoding))
		repetition, definition := detail.Int(v2RepetitionBytes), detail.Int(v2DefinitionBytes)
		if repetition < 0 || definition < 0 || definition > int64(min(p.compressedBytes, p.uncompressedBytes))-repetition {
			return errLevels
		}
		p.repetitionBytes, p.definitionBytes = int(repetition), int(definition)
		p.isCompressed = p.isCompressed && !detail.IsFalse(v2Compressed)
	}
	// Each entry of a dictionary takes at least a bit.
	overfull := p.isDictionary() && count > 8*int64(p.uncompressedBytes)
	if detail == nil || count < 0 || overfull {
		return damaged("the page header before byte %d is corrupt", p.bodyAt)
	}
	if count > maxPageValues {
		return pageLimitError(count, "values", maxPageValues)
	}
	p.count = int(count)
	return nil
}

// compressedPart returns the part of the body that the codec applies to.
func (p *page) compressedPart() []byte { return p.body.bytes[p.repetitionBytes+p.definitionBytes:] }

// actualCodec detects which form of LZ4 a page has under Hadoop's codec number. A copy keeps it, as some readers know only one.
func (p *page) actualCodec() format.CompressionCodec {
	if p.chunk.codec == format.Lz4 && !startsHadoopFrame(p.compressedPart(), len(p.uncompressed)) {
		return format.Lz4Raw
	}
	return p.chunk.codec
}

// decompress sets uncompressed. A second call does no work.
func (p *page) decompress() (err error) {
	if !p.isCompressed {
		p.uncompressed = p.compressedPart()
		return nil
	}
	size := p.uncompressedBytes - p.repetitionBytes - p.definitionBytes
	if p.decompressed != nil || size <= 0 {
		return nil
	}
	p.decompressed, err = decompress(p.chunk.codec, p.compressedPart(), size)
	if err != nil {
		return err
	}
	p.uncompressed = p.decompressed.bytes
	return nil
}

// decode decodes the levels and the values. It fails if a dictionary index is not below dictionarySize.
func (p *page) decode(dictionarySize int) error {
	if err := p.decodeLevels(); err != nil {
		return err
	}
	if err := p.decompress(); err != nil {
		return err
	}
	p.values.width = p.chunk.column.width
	if p.present == 0 {
		return nil
	}
	data := p.uncompressed[p.valuesAt:]
	if !p.usesDictionary() {
		return p.decodeValues(data)
	}
	p.indexes = resized(p.indexes, p.present)
	// The first byte is the width of an index in bits.
	if len(data) == 0 || data[0] > 32 {
		return errValues
	}
	if ok := decodeHybrid(p.indexes, data[1:], int(data[0]), int64(dictionarySize)-1); !ok {
		return errValues
	}
	return nil
}
