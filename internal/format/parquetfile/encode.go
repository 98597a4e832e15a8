package parquetfile

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"
)

// appendEncoded encodes the kept values of a page in the page's own encoding. kept may be empty only for dictionary indexes.
func appendEncoded(dst []byte, p *page, kept []span, renumbered []int32) ([]byte, error) {
	if p.usesDictionary() {
		return appendIndexes(dst, gather(p.indexes[:0], p.indexes, kept), renumbered, p.uncompressed[p.valuesAt:])
	}
	count := spanTotal(kept)
	scratch := emptyBuffer(len(p.values.data))
	defer scratch.release()
	data := scratch.bytes
	offsets := []uint32{0}
	for _, s := range kept {
		if p.values.width > 0 && p.encoding != format.DeltaByteArray {
			data = append(data, p.values.data[p.values.offset(s.Start):p.values.offset(s.End)]...)
			continue
		}
		for i := s.Start; i < s.End; i++ {
			data = append(data, p.values.at(i)...)
			offsets = append(offsets, uint32(len(data)))
		}
	}
	var encoded []byte
	var err error
	switch p.encoding {
	case format.ByteStreamSplit:
		encoded = make([]byte, len(data))
		transpose(encoded, data, count, p.values.width)
	case format.DeltaBinaryPacked:
		if p.values.width == 4 {
			encoded, err = new(delta.BinaryPackedEncoding).EncodeInt32(nil, integers[int32](data, 4))
		} else {
			encoded, err = new(delta.BinaryPackedEncoding).EncodeInt64(nil, integers[int64](data, 8))
		}
	case format.DeltaLengthByteArray:
		encoded, err = new(delta.LengthByteArrayEncoding).EncodeByteArray(nil, data, offsets)
	case format.DeltaByteArray:
		encoded, err = new(delta.ByteArrayEncoding).EncodeByteArray(nil, data, offsets)
	case format.RLE: // booleans, which are encoded as levels are
		encoded, err = encodeLevels(data, 1)
		dst = binary.LittleEndian.AppendUint32(dst, uint32(len(encoded)))
	default: // PLAIN booleans
		encoded = make([]byte, (count+7)/8)
		for i, bit := range data {
			encoded[i/8] |= bit << (i % 8)
		}
	}
	return append(dst, encoded...), err
}

func integers[T int32 | int64](data []byte, width int) []T {
	out := make([]T, len(data)/width)
	for i := range out {
		out[i] = T(signed(data[i*width:][:width]))
	}
	return out
}

// appendIndexes encodes dictionary indexes, after renumbering them in place. old is the page's encoded indexes.
func appendIndexes(dst []byte, indexes, renumbered []int32, old []byte) ([]byte, error) {
	if renumbered != nil {
		for i, index := range indexes {
			indexes[i] = renumbered[index]
			if indexes[i] == droppedEntry {
				return nil, damaged("more pages use the dictionary than the footer says")
			}
		}
	}
	if len(indexes) == 0 {
		return appendWholeBytes(dst, nil, 1), nil
	}
	if width, ok := wholeBytesWidth(old, len(indexes)); ok {
		return appendWholeBytes(dst, indexes, width), nil
	}
	// Some readers reject a width of 0.
	width := max(1, bits.Len32(uint32(slices.Max(indexes))))
	encoded, err := (&rle.Encoding{BitWidth: width}).EncodeInt32(nil, indexes)
	dst = append(dst, byte(width))
	return append(dst, encoded...), err
}

// wholeBytesWidth detects a single bit-packed run of at least count indexes of 1, 2 or 4 bytes each.
// fastparquet writes that layout and assumes it when reading its own files, so a copy must keep it.
func wholeBytesWidth(encoded []byte, count int) (bytes int, ok bool) {
	if len(encoded) == 0 || encoded[0] != 8 && encoded[0] != 16 && encoded[0] != 32 {
		return 0, false
	}
	head, _ := binary.Uvarint(encoded[1:])
	return int(encoded[0] / 8), head&1 == 1 && head>>1 >= uint64(count+7)/8
}

func appendWholeBytes(dst []byte, indexes []int32, width int) []byte {
	octets := (len(indexes) + 7) / 8
	dst = append(dst, byte(8*width))
	dst = binary.AppendUvarint(dst, uint64(octets)<<1|1)
	for _, index := range indexes {
		for i := range width {
			dst = append(dst, byte(index>>(8*i)))
		}
	}
	return append(dst, make([]byte, (8*octets-len(indexes))*width)...)
}
