package parquetfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
)

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	// trailerBytes is the size of what follows the footer: its length and the magic number.
	trailerBytes = 8
	// tailBytes is enough for most footers to arrive in one read.
	tailBytes = 64 << 10
)

var (
	errEncrypted = errors.New("the Parquet file is encrypted; decrypt it first")
	errMetadata  = damaged("metadata is corrupt")
)

// footer is a file's validated metadata.
type footer struct {
	raw      []byte
	metadata thrift.Struct
	schema   *schema
	// rowGroups omits the row groups that have no rows.
	rowGroups []rowGroup
	rows      int64
	dataEnd   int64 // the offset at which the footer starts
	marks     bookmarks
}

func readAt(src table.Source, dst []byte, offset int64) error {
	if n, err := src.ReadAt(dst, offset); n < len(dst) {
		return fmt.Errorf("read at byte %d: %w", offset, cmp.Or(err, io.ErrUnexpectedEOF))
	}
	return nil
}

func readFooter(src table.Source) (*footer, error) {
	size := src.Size()
	if size == 0 {
		return nil, errors.New("the file is empty, so it is not Parquet; fetch it again or leave it out")
	}
	tail := make([]byte, min(size, tailBytes))
	if err := readAt(src, tail, size-int64(len(tail))); err != nil {
		return nil, err
	}
	if len(tail) < len(magic)+trailerBytes || !bytes.HasSuffix(tail, []byte(magic)) {
		return nil, diagnose(src, tail)
	}
	length := int64(binary.LittleEndian.Uint32(tail[len(tail)-trailerBytes:]))
	start := size - trailerBytes - length
	if start < int64(len(magic)) {
		return nil, damaged("the footer is longer than the file")
	}
	if length > maxFooterBytes {
		return nil, fmt.Errorf("the footer has %d bytes, past the limit of %d MiB; split the file", length, maxFooterBytes>>20)
	}
	// The tail has the end of the footer, or all of it.
	tail = tail[:len(tail)-trailerBytes]
	raw := make([]byte, length)
	missing := max(0, len(raw)-len(tail))
	copy(raw[missing:], tail[max(0, len(tail)-len(raw)):])
	if missing > 0 {
		if err := readAt(src, raw[:missing], start); err != nil {
			return nil, err
		}
	}
	return parseFooter(raw, start)
}

// diagnose returns the error for a file that does not end with Parquet's magic number.
func diagnose(src table.Source, tail []byte) error {
	head := make([]byte, min(src.Size(), 64))
	if err := readAt(src, head, 0); err != nil {
		return err
	}
	switch {
	case bytes.HasSuffix(tail, []byte(encryptedMagic)), bytes.HasPrefix(head, []byte(encryptedMagic)):
		return errEncrypted
	case bytes.HasPrefix(head, []byte("version https://git-lfs")):
		return errors.New("this is a Git LFS pointer, not the Parquet file itself; run git lfs pull")
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return errors.New("the whole file is compressed with gzip, as by Content-Encoding: gzip, so its parts cannot be read; store it as plain Parquet")
	case bytes.HasPrefix(head, []byte(magic)):
		return damaged("it has no footer, so it is truncated or still being written")
	}
	return fmt.Errorf("not a Parquet file: it starts with %q", head[:min(len(head), 16)])
}

func parseFooter(raw []byte, dataEnd int64) (*footer, error) {
	file, _, err := thrift.Parse(raw)
	if errors.Is(err, thrift.ErrShort) {
		return nil, damaged("metadata ends early")
	}
	if err != nil {
		return nil, errMetadata
	}
	if file.Has(fileEncryption) {
		return nil, errEncrypted
	}
	if !file.Has(fileRows) || !file.Has(fileRowGroups) {
		return nil, errMetadata
	}
	f := &footer{raw: raw, metadata: file, dataEnd: dataEnd}
	f.schema, err = parseSchema(file.Structs(fileSchema))
	if err != nil {
		return nil, err
	}
	for group := range file.Structs(fileRowGroups) {
		if err := f.addRowGroup(group); err != nil {
			return nil, err
		}
	}
	// Early versions of parquet-rs left the total at 0.
	if total := file.Int(fileRows); total != f.rows && total != 0 {
		return nil, damaged("the footer counts %d rows and its row groups %d", total, f.rows)
	}
	return f, nil
}

func (f *footer) addRowGroup(raw []byte) error {
	group := thrift.Fields(raw)
	g := rowGroup{raw: raw, first: f.rows, rows: group.Int(groupRows), start: f.dataEnd}
	switch {
	case g.rows < 0 || !group.Has(groupRows):
		return damaged("a row group has no row count")
	case g.rows == 0:
		return nil
	case g.rows > maxFileRows-f.rows:
		return fmt.Errorf("the file is past the limit of %d rows; split it", int64(maxFileRows))
	}
	for raw := range group.Structs(groupColumns) {
		g.chunks = append(g.chunks, raw)
		if len(g.chunks) > len(f.schema.leaves) {
			break
		}
	}
	if len(g.chunks) != len(f.schema.leaves) {
		return damaged("a row group does not have the columns of the schema")
	}
	for _, column := range f.schema.leaves {
		c := g.chunk(column)
		if err := f.checkChunk(c, thrift.Fields(g.chunks[column.index])); err != nil {
			return c.explain(err)
		}
		g.start = min(g.start, c.start)
		g.end = max(g.end, c.end)
	}
	f.rowGroups = append(f.rowGroups, g)
	f.rows += g.rows
	return nil
}

func (f *footer) checkChunk(c *chunk, outer thrift.Struct) error {
	switch {
	case outer.Has(chunkCrypto):
		return errEncrypted
	case len(outer.Bytes(chunkFilePath)) > 0:
		return fmt.Errorf("its data is in another file, %q; name that file instead", outer.Bytes(chunkFilePath))
	case c.start < int64(len(magic)) || c.end <= c.start || c.end > f.dataEnd:
		return damaged("its pages are outside the file")
	case format.Type(c.meta.Int(metaType)) != c.column.physical:
		return damaged("its type is not the schema's")
	case c.values < c.rows || c.values > c.rows && c.column.repetition == 0:
		return damaged("it has %d values for %d rows", c.values, c.rows)
	}
	return checkCodec(c.codec)
}
