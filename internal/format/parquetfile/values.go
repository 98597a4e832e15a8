package parquetfile

import (
	"encoding/binary"
	"fmt"

	"github.com/parquet-go/parquet-go/format"
)

// lengthBytes is the size of the length before a byte array, or before levels.
const lengthBytes = 4

// values holds a page's values in the PLAIN layout, so that most pages need no copy. Booleans, however, take a byte each.
type values struct {
	data  []byte
	width int
	// offsets says where each byte array's length starts, and where the last array ends.
	offsets []uint32
}

func (v *values) at(i int) []byte {
	if v.width > 0 {
		return v.data[i*v.width : (i+1)*v.width : (i+1)*v.width]
	}
	return v.data[v.offsets[i]+lengthBytes : v.offsets[i+1] : v.offsets[i+1]]
}

func (v *values) offset(i int) int {
	if v.width > 0 {
		return i * v.width
	}
	return int(v.offsets[i])
}

// setPlain checks that data holds count values in the PLAIN layout, and finds their offsets.
func (v *values) setPlain(data []byte, count int) error {
	v.data = data
	if v.width > 0 {
		if count*v.width > len(data) {
			return errValues
		}
		return nil
	}
	if count*lengthBytes > len(data) {
		return errValues
	}
	v.offsets = resized(v.offsets, count+1)
	at := 0
	for i := range count {
		v.offsets[i] = uint32(at)
		if at+lengthBytes > len(data) {
			return errValues
		}
		at += lengthBytes + int(binary.LittleEndian.Uint32(data[at:]))
	}
	v.offsets[count] = uint32(at)
	if at > len(data) {
		return errValues
	}
	return nil
}

func (p *page) isPlain() bool {
	return p.encoding == format.Plain || p.isDictionary() && p.encoding == legacyDictionary
}

// decodeValues decodes the values of a page that has at least one. Other encodings are first converted to PLAIN.
func (p *page) decodeValues(data []byte) (err error) {
	column := p.chunk.column
	switch {
	case column.physical == format.Boolean && (p.isPlain() || p.encoding == format.RLE):
		err = p.expandBooleans(data)
	case p.isPlain():
		return p.values.setPlain(data, p.present)
	case p.encoding == format.ByteStreamSplit && column.width > 0 && column.physical != format.Boolean:
		err = p.expandStreams(data)
	case p.encoding == format.DeltaBinaryPacked && column.isInteger():
		err = p.expandIntegers(data)
	case p.encoding == format.DeltaLengthByteArray && column.physical == format.ByteArray,
		p.encoding == format.DeltaByteArray && column.isBytes():
		err = p.expandByteArrays(data)
	default:
		err = fmt.Errorf("encoding %d of %s values is not supported; write the file with the PLAIN encoding", p.encoding, column.physical)
	}
	if err != nil {
		return err
	}
	return p.values.setPlain(p.expanded.bytes, p.present)
}

func (p *page) expandBooleans(data []byte) error {
	p.expanded = newBuffer(p.present)
	if p.isPlain() {
		if p.present > 8*len(data) {
			return errValues
		}
		unpack(p.expanded.bytes, data, 1)
		return nil
	}
	if len(data) < lengthBytes {
		return errValues
	}
	if ok := decodeHybrid(p.expanded.bytes, data[lengthBytes:], 1, 1); !ok {
		return errValues
	}
	return nil
}

func (p *page) expandStreams(data []byte) error {
	if len(data) != p.present*p.values.width {
		return errValues
	}
	p.expanded = newBuffer(len(data))
	transpose(p.expanded.bytes, data, p.values.width, p.present)
	return nil
}

// transpose transposes a matrix of bytes, in tiles that fit the CPU cache.
func transpose(dst, src []byte, rows, columns int) {
	const tile = 1024
	for top := 0; top < rows; top += tile {
		for left := 0; left < columns; left += tile {
			for row := top; row < min(top+tile, rows); row++ {
				at := left*rows + row
				for _, b := range src[row*columns+left : row*columns+min(left+tile, columns)] {
					dst[at] = b
					at += rows
				}
			}
		}
	}
}

func (p *page) expandIntegers(data []byte) error {
	integers := make([]int64, p.present)
	if _, ok := decodeDeltas(integers, data); !ok {
		return errValues
	}
	p.expanded = emptyBuffer(p.present * p.values.width)
	out := p.expanded.bytes
	for _, i := range integers {
		if p.values.width == 4 {
			out = binary.LittleEndian.AppendUint32(out, uint32(i))
		} else {
			out = binary.LittleEndian.AppendUint64(out, uint64(i))
		}
	}
	p.expanded.bytes = out
	return nil
}

// expandByteArrays decodes the delta encodings of byte arrays, in which each value is a prefix of
// the previous value followed by a stored suffix. In DELTA_LENGTH_BYTE_ARRAY every prefix is empty.
func (p *page) expandByteArrays(data []byte) error {
	prefixes := make([]int64, p.present)
	suffixes := make([]int64, p.present)
	var ok bool
	if p.encoding == format.DeltaByteArray {
		data, ok = decodeDeltas(prefixes, data)
		if !ok {
			return errValues
		}
	}
	data, ok = decodeDeltas(suffixes, data)
	if !ok {
		return errValues
	}
	width := int64(p.values.width)
	// The lengths are checked and added up before anything is allocated for them.
	var length, total int64
	left := int64(len(data))
	for i := range suffixes {
		prefix, suffix := int64(uint32(prefixes[i])), int64(uint32(suffixes[i]))
		if prefix > length || suffix > left || width > 0 && prefix+suffix != width {
			return errValues
		}
		prefixes[i], suffixes[i] = prefix, suffix
		length = prefix + suffix
		total += length + lengthBytes
		left -= suffix
	}
	if total > maxPageBytes {
		return pageLimitError(total, "bytes", maxPageBytes)
	}
	p.expanded = emptyBuffer(int(total))
	out := p.expanded.bytes
	var previous []byte
	for i, suffix := range suffixes {
		if width == 0 {
			out = binary.LittleEndian.AppendUint32(out, uint32(prefixes[i]+suffix))
		}
		start := len(out)
		out = append(out, previous[:prefixes[i]]...)
		out = append(out, data[:suffix]...)
		previous = out[start:]
		data = data[suffix:]
	}
	p.expanded.bytes = out
	return nil
}
