package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
)

// unsupportedError reports content that this package cannot read, although the file may be intact.
type unsupportedError string

func (r unsupportedError) Error() string { return string(r) }

var otherContent = []struct {
	magic   string
	problem unsupportedError
}{
	{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch the data with `git lfs pull`"},
	{"\xff\xfe\x00\x00", "the text is UTF-32; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "the text is UTF-32; save it as UTF-8"},
	{"PAR1\x15", "this is a Parquet file; give it the extension .parquet"},
	{"PK\x03\x04", "this is a zip archive or an Excel workbook; unpack it, or export it as CSV"},
	{"\xd0\xcf\x11\xe0", "this is an Excel workbook; export it as CSV"},
	{"\x02\x21\x4c\x18", "this is LZ4's legacy format, which has no checksum; unpack it with `lz4 -d`"},
	{"\x5d\x00\x00", "this is the legacy format of LZMA; unpack it with `xz -d`"},
	{"ARROW1\x00", "this is an Arrow file; give it the extension .arrow"},
	{"\xff\xff\xff\xff", "this is an Arrow stream; give it the extension .arrow"},
}

func checkIsText(start []byte, encoding string) error {
	for _, other := range otherContent {
		if bytes.HasPrefix(start, []byte(other.magic)) {
			return other.problem
		}
	}
	if compressionOf(start) != "" {
		return unsupportedError("the file is compressed twice; unpack it once")
	}
	if encoding == "" && bytes.IndexByte(start[:min(len(start), 4)], 0) >= 0 {
		return unsupportedError("the file starts with zero bytes, so it is damaged or is not UTF-8 or UTF-16 text")
	}
	return nil
}

// explain adds the file's name to a read error, and distinguishes a failure of the storage from damage to the file.
func (f File) explain(err error, stored *rangeReader) error {
	name := f.Source.Name()
	var unsupported unsupportedError
	switch {
	case stored.failure != nil:
		return fmt.Errorf("reading %s: %w", name, stored.failure)
	case errors.As(err, &unsupported):
		return fmt.Errorf("%s: %w", name, err)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: the %s data is cut short; fetch or write the file again", name, f.Form.Compression)
	}
	return fmt.Errorf("%s: the %s data is damaged (%w); fetch or write the file again", name, f.Form.Compression, err)
}
