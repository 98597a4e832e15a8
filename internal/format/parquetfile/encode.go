package parquetfile

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"
)

// appendEncoded writes some values of a page, at least one, in the encoding that the page has.
func appendEncoded(dst []byte, p *page, kept []span, renumbered []int32) ([]byte, error) {
	if p.usesDictionary() {
		return appendIndexes(dst, gather(p.indexes[:0], p.indexes, kept), renumbered)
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

// appendIndexes encodes dictionary indexes, after renumbering them in place.
func appendIndexes(dst []byte, indexes, renumbered []int32) ([]byte, error) {
	if renumbered != nil {
		for i, index := range indexes {
			indexes[i] = renumbered[index]
			if indexes[i] == droppedEntry {
				return nil, damaged("more pages use the dictionary than the footer says")
			}
		}
	}
	// Not every reader takes a width of 0.
	width := max(1, bits.Len32(uint32(slices.Max(indexes))))
	encoded, err := (&rle.Encoding{BitWidth: width}).EncodeInt32(nil, indexes)
	dst = append(dst, byte(width))
	return append(dst, encoded...), err
}
