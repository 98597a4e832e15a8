package parquetfile

import (
	"bytes"
	"encoding/binary"
	"sync"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

var (
	errLevels = damaged("a page's levels are garbled")
	errValues = damaged("a page's values are garbled")
)

const legacyDictionary = format.PlainDictionary //nolint:staticcheck // writers still use it

// page is a dictionary or data page, decoded in steps as far as it is needed.
type page struct {
	chunk  *chunk
	kind   format.PageType
	header []byte

	bodyAt                  int64
	storedBytes, plainBytes int
	hasChecksum             bool
	checksum                uint32
	encoding                format.Encoding
	// count is the number of entries: values, nulls and empty lists.
	count int
	// Version 1 gives each kind of level an encoding; version 2 a length, outside the compressed part.
	repetitionEncoding, definitionEncoding format.Encoding
	repetitionBytes, definitionBytes       int
	compressed                             bool

	// rows counts the rows that start in the page, the first of which is firstRow.
	firstRow int64
	rows     int

	stored, inflated, expanded *buffer
	// plain is the compressed part after decompression, and valuesAt where the values start in it.
	plain     []byte
	valuesAt  int
	hasLevels bool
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
	p.chunk, p.kind, p.header = c, kind, append(p.header, header...)
	p.compressed = c.codec != format.Uncompressed
	return p
}

func (p *page) release() {
	if p == nil {
		return
	}
	p.stored.release()
	p.inflated.release()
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

func (p *page) continuesRow() bool { return len(p.repetitions) > 0 && p.repetitions[0] != 0 }

// describe reads the part of the header that depends on the kind of page.
func (p *page) describe(header thrift.Struct) error {
	var detail thrift.Struct
	var count int64
	switch p.kind {
	case format.DictionaryPage:
		detail = header.Struct(pageDictionary)
		count, p.encoding = detail.Int(dictionaryValues), format.Encoding(detail.Int(dictionaryEncoding))
	case format.DataPage:
		detail = header.Struct(pageV1)
		count, p.encoding = detail.Int(v1Values), format.Encoding(detail.Int(v1Encoding))
		p.repetitionEncoding = format.Encoding(detail.Int(v1RepetitionEncoding))
		p.definitionEncoding = format.Encoding(detail.Int(v1DefinitionEncoding))
	case format.DataPageV2:
		detail = header.Struct(pageV2)
		count, p.encoding = detail.Int(v2Values), format.Encoding(detail.Int(v2Encoding))
		repetition, definition := detail.Int(v2RepetitionBytes), detail.Int(v2DefinitionBytes)
		if repetition < 0 || definition < 0 || definition > int64(min(p.storedBytes, p.plainBytes))-repetition {
			return errLevels
		}
		p.repetitionBytes, p.definitionBytes = int(repetition), int(definition)
		p.compressed = p.compressed && !detail.IsFalse(v2Compressed)
	}
	if detail == nil || count < 0 || p.isDictionary() && count > 8*int64(p.plainBytes) {
		return damaged("the page header before byte %d is garbled", p.bodyAt)
	}
	if count > maxPageValues {
		return pageLimitError(count, "values", maxPageValues)
	}
	p.count = int(count)
	return nil
}

// packed returns the part of the body that the codec applies to.
func (p *page) packed() []byte { return p.stored.bytes[p.repetitionBytes+p.definitionBytes:] }

func (p *page) inflate() (err error) {
	size := p.plainBytes - p.repetitionBytes - p.definitionBytes
	if !p.compressed {
		p.plain = p.packed()
	} else if p.inflated == nil && size > 0 {
		if p.inflated, err = decompress(p.chunk.codec, p.packed(), size); err != nil {
			return err
		}
		p.plain = p.inflated.bytes
	}
	return nil
}

func (p *page) decodeLevels() error {
	if p.hasLevels {
		return nil
	}
	p.hasLevels, p.present = true, p.count
	if p.isDictionary() || p.count == 0 {
		return nil
	}
	column := p.chunk.column
	repetitions, definitions, err := p.encodedLevels()
	if err != nil {
		return err
	}
	if column.repetition > 0 {
		p.repetitions = resized(p.repetitions, p.count)
		if !decodeLevels(p.repetitions, repetitions, column.repetition, p.repetitionEncoding) {
			return errLevels
		}
	}
	if column.definition == 0 || p.definitionEncoding != format.BitPacked && isOneRun(definitions, column.definition, p.count) {
		return nil
	}
	p.definitions = resized(p.definitions, p.count)
	if !decodeLevels(p.definitions, definitions, column.definition, p.definitionEncoding) {
		return errLevels
	}
	p.present = countLevel(p.definitions, column.definition)
	return nil
}

func (p *page) encodedLevels() (repetitions, definitions []byte, err error) {
	if p.kind == format.DataPageV2 {
		return p.stored.bytes[:p.repetitionBytes], p.stored.bytes[p.repetitionBytes:][:p.definitionBytes], nil
	}
	if err = p.inflate(); err != nil {
		return nil, nil, err
	}
	if repetitions, err = p.cutLevels(p.chunk.column.repetition, p.repetitionEncoding); err != nil {
		return nil, nil, err
	}
	definitions, err = p.cutLevels(p.chunk.column.definition, p.definitionEncoding)
	return repetitions, definitions, err
}

// cutLevels takes one kind of level from the front of a version 1 page.
func (p *page) cutLevels(highest byte, encoding format.Encoding) ([]byte, error) {
	if highest == 0 {
		return nil, nil
	}
	size := (p.count*levelWidth(highest) + 7) / 8
	if encoding != format.BitPacked {
		if encoding != format.RLE || len(p.plain)-p.valuesAt < 4 {
			return nil, errLevels
		}
		size = int(binary.LittleEndian.Uint32(p.plain[p.valuesAt:]))
		p.valuesAt += 4
	}
	if size > len(p.plain)-p.valuesAt {
		return nil, errLevels
	}
	p.valuesAt += size
	return p.plain[p.valuesAt-size : p.valuesAt], nil
}

func countLevel(levels []byte, level byte) int { return bytes.Count(levels, []byte{level}) }

// presentIn counts the entries from start to end that have a value.
func (p *page) presentIn(start, end int) int {
	if p.present == p.count {
		return end - start
	}
	return countLevel(p.definitions[start:end], p.chunk.column.definition)
}

// rowStart returns the first entry at or after from that starts a row, or count.
func (p *page) rowStart(from int) int {
	if len(p.repetitions) == 0 {
		return from
	}
	if i := bytes.IndexByte(p.repetitions[from:], 0); i >= 0 {
		return from + i
	}
	return p.count
}

// decode makes levels and values ready. Indexes must be below dictionarySize.
func (p *page) decode(dictionarySize int) error {
	if err := p.decodeLevels(); err != nil {
		return err
	}
	if err := p.inflate(); err != nil {
		return err
	}
	p.values.width = p.chunk.column.width
	if p.present == 0 {
		return nil
	}
	data := p.plain[p.valuesAt:]
	if !p.usesDictionary() {
		return p.decodeValues(data)
	}
	p.indexes = resized(p.indexes, p.present)
	if len(data) == 0 || data[0] > 32 || !decodeHybrid(p.indexes, data[1:], int(data[0]), int64(dictionarySize)-1) {
		return errValues
	}
	return nil
}
