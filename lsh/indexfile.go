package lsh

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// indexHeader starts a saved index. It is followed by the id and the band keys of each insertion, and then by the
// CRC-32C of everything before. Numbers are little-endian.
type indexHeader struct {
	Magic   [8]byte
	Version uint32
	Bands   uint32
	Rows    uint32
	Items   uint32
	Family  uint64 // XXH64 of the family's String
}

const indexVersion = 1

var (
	indexMagic = [8]byte([]byte("NDUPLSH\n"))
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Save writes a snapshot of the index, which later releases can load. It copies the keys first, so that a slow writer
// does not block insertions.
func (x *Index[T]) Save(w io.Writer) error {
	if err := x.save(w); err != nil {
		return fmt.Errorf("lsh: save index: %w", err)
	}
	return nil
}

func (x *Index[T]) save(w io.Writer) error {
	records := x.records()
	header := indexHeader{
		Magic:   indexMagic,
		Version: indexVersion,
		Bands:   uint32(x.banding.Bands),
		Rows:    uint32(x.banding.Rows),
		Items:   uint32(len(records) / (1 + x.banding.Bands)),
		Family:  xxhash.Sum64String(x.family.String()),
	}
	checksum := crc32.New(castagnoli)
	out := io.MultiWriter(w, checksum)
	if err := binary.Write(out, binary.LittleEndian, header); err != nil {
		return err
	}
	// binary.Write copies its whole argument, so write in chunks.
	for chunk := range slices.Chunk(records, 4096) {
		if err := binary.Write(out, binary.LittleEndian, chunk); err != nil {
			return err
		}
	}
	return binary.Write(w, binary.LittleEndian, checksum.Sum32())
}

// records returns the id and the keys of each insertion in turn.
func (x *Index[T]) records() []uint64 {
	x.mu.RLock()
	defer x.mu.RUnlock()
	width := 1 + len(x.bands)
	records := make([]uint64, width*len(x.ids))
	for i, id := range x.ids {
		records[i*width] = id
	}
	for band := range x.bands {
		for _, s := range x.bands[band].slots {
			for e := s.last; e != noEntry; e = x.before(e, band) {
				records[int(e-1)*width+1+band] = s.key()
			}
		}
	}
	return records
}

// LoadIndex reads an index that Save wrote, and no bytes after it. The family must be the one that it was made with.
func LoadIndex[T any](r io.Reader, family Family[T]) (*Index[T], error) {
	x, err := loadIndex(r, family)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, fmt.Errorf("lsh: load index: %w", err)
	}
	return x, nil
}

func loadIndex[T any](r io.Reader, family Family[T]) (*Index[T], error) {
	checksum := crc32.New(castagnoli)
	summed := io.TeeReader(r, checksum)
	var header indexHeader
	if err := binary.Read(summed, binary.LittleEndian, &header); err != nil {
		return nil, err
	}
	switch {
	case header.Magic != indexMagic:
		return nil, errors.New("not a saved index")
	case header.Version != indexVersion:
		return nil, fmt.Errorf("format version %d, but this release reads only %d", header.Version, indexVersion)
	case header.Family != xxhash.Sum64String(family.String()):
		return nil, fmt.Errorf("it was not made with %v", family)
	}
	x, err := NewIndex(family, Banding{Bands: int(header.Bands), Rows: int(header.Rows)})
	if err != nil {
		return nil, err
	}

	// Memory is allocated as data is read, because a damaged header could claim any size.
	record := make([]uint64, 1+header.Bands)
	encoded := make([]byte, 8*len(record))
	body := bufio.NewReader(io.LimitReader(summed, int64(header.Items)*int64(len(encoded))))
	for range header.Items {
		if _, err := io.ReadFull(body, encoded); err != nil {
			return nil, err
		}
		for i := range record {
			record[i] = binary.LittleEndian.Uint64(encoded[8*i:])
		}
		if err := x.add(record[0], record[1:]); err != nil {
			return nil, err
		}
	}
	var stored uint32
	if err := binary.Read(r, binary.LittleEndian, &stored); err != nil {
		return nil, err
	}
	if stored != checksum.Sum32() {
		return nil, errors.New("the checksum does not match: the data is damaged")
	}
	return x, nil
}
