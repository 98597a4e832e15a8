package parquetfile

import (
	"bytes"
	"encoding/binary"

	"github.com/parquet-go/parquet-go/format"
)

// decodeLevels sets repetitions, definitions and present. A second call does no work.
func (p *page) decodeLevels() error {
	if p.hasLevels {
		return nil
	}
	p.hasLevels = true
	p.present = p.count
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
		if ok := decodeLevels(p.repetitions, repetitions, column.repetition, p.repetitionEncoding); !ok {
			return errLevels
		}
	}
	if column.definition == 0 {
		return nil
	}
	// Most pages have no nulls. Their levels are one RLE run of the highest level, which need not be decoded.
	if p.definitionEncoding != format.BitPacked && isOneRLERun(definitions, column.definition, p.count) {
		return nil
	}
	p.definitions = resized(p.definitions, p.count)
	if ok := decodeLevels(p.definitions, definitions, column.definition, p.definitionEncoding); !ok {
		return errLevels
	}
	p.present = countLevel(p.definitions, column.definition)
	return nil
}

func (p *page) encodedLevels() (repetitions, definitions []byte, err error) {
	if p.kind == format.DataPageV2 {
		return p.body.bytes[:p.repetitionBytes], p.body.bytes[p.repetitionBytes:][:p.definitionBytes], nil
	}
	if err := p.decompress(); err != nil {
		return nil, nil, err
	}
	repetitions, err = p.cutLevels(p.chunk.column.repetition, p.repetitionEncoding)
	if err != nil {
		return nil, nil, err
	}
	definitions, err = p.cutLevels(p.chunk.column.definition, p.definitionEncoding)
	return repetitions, definitions, err
}

// cutLevels returns the encoded repetition or definition levels at the front of a version 1 page, and moves past them.
func (p *page) cutLevels(highest byte, encoding format.Encoding) ([]byte, error) {
	if highest == 0 {
		return nil, nil
	}
	size := (p.count*levelWidth(highest) + 7) / 8
	if encoding != format.BitPacked {
		if encoding != format.RLE || len(p.uncompressed)-p.valuesAt < lengthBytes {
			return nil, errLevels
		}
		size = int(binary.LittleEndian.Uint32(p.uncompressed[p.valuesAt:]))
		p.valuesAt += lengthBytes
	}
	if size > len(p.uncompressed)-p.valuesAt {
		return nil, errLevels
	}
	p.valuesAt += size
	return p.uncompressed[p.valuesAt-size : p.valuesAt], nil
}

func countLevel(levels []byte, level byte) int { return bytes.Count(levels, []byte{level}) }

// presentIn counts the entries from start to end that have a value.
func (p *page) presentIn(start, end int) int {
	if p.present == p.count {
		return end - start
	}
	return countLevel(p.definitions[start:end], p.chunk.column.definition)
}

func (p *page) definitionAt(entry int) byte {
	if p.present == p.count {
		return p.chunk.column.definition
	}
	return p.definitions[entry]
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
