package textfile

import (
	"bytes"
	"errors"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

const convert = "; convert it to Parquet or JSON Lines"

// legacyLZ4 starts what `lz4 -l` writes.
const legacyLZ4 = "\x02\x21\x4c\x18"

// otherContent names the files that are not text with rows. Removing their "lines" would damage them.
var otherContent = []struct {
	at    int
	magic string
	// needsZero is set if a text could have the same start, so that a zero byte must confirm it.
	needsZero bool
	problem   unsupportedError
}{
	{magic: "version https://git-lfs", problem: "this is a Git LFS pointer, not the data; fetch the data with `git lfs pull`"},
	{magic: "\xff\xfe\x00\x00", problem: "the text is UTF-32; save it as UTF-8"},
	{magic: "\x00\x00\xfe\xff", problem: "the text is UTF-32; save it as UTF-8"},
	{magic: "PAR1\x15", problem: "this is a Parquet file; give it the extension .parquet"},
	{magic: "PK\x03\x04", problem: "this is a zip archive or an Excel workbook; unpack it, or export it as CSV"},
	{magic: "\xd0\xcf\x11\xe0", problem: "this is an Excel workbook; export it as CSV"},
	{magic: legacyLZ4, problem: "this is LZ4's legacy format, which has no checksum; unpack it with `lz4 -d`"},
	{magic: "\x5d\x00\x00", problem: "this is the legacy format of LZMA; unpack it with `xz -d`"},
	{magic: "\x89LZO\x00", problem: "this is LZO data; unpack it with `lzop -d`"},
	{magic: "\x1f\x9d", problem: "this is the legacy format of compress; unpack it with `gzip -d`"},
	{magic: "ARROW1\x00", problem: "this is an Arrow file; give it the extension .arrow"},
	{magic: "\xff\xff\xff\xff", problem: "this is an Arrow stream; give it the extension .arrow"},
	{at: 257, magic: "ustar", needsZero: true, problem: "this is a tar archive; unpack it with `tar -xf`, and name the files that were in it"},
	{magic: "7z\xbc\xaf", problem: "this is a 7z archive; unpack it"},
	{magic: "Rar!\x1a", problem: "this is a RAR archive; unpack it"},
	{magic: "\x93NUMPY", problem: "this is a NumPy array; save its rows as Parquet, with " +
		`pyarrow.parquet.write_table(pyarrow.table({"values": list(numpy.load(FILE))}), "values.parquet")`},
	{magic: "ORC", needsZero: true, problem: "this is an ORC file" + convert},
	{magic: "Obj\x01", problem: "this is an Avro file" + convert},
	{magic: "SEQ\x06", problem: "this is a Hadoop SequenceFile" + convert},
	{magic: "\x89HDF", problem: "this is an HDF5 file" + convert},
	{magic: "SQLite format 3\x00", problem: "this is an SQLite database; export a table as CSV or JSON"},
	{at: 8, magic: "DUCK", needsZero: true, problem: "this is a DuckDB database; export a table as Parquet"},
	{magic: "\x80\x04\x95", problem: "this is a Python pickle" + convert},
	{magic: "\x80\x05\x95", problem: "this is a Python pickle" + convert},
	{magic: "%PDF-", problem: "this is a PDF document; extract its text into a row of Parquet or JSON Lines"},
	{magic: "WARC/1.0\r\n", problem: "this is a web archive (WARC or WET), whose records have many lines" + convert},
	{magic: "WARC/1.1\r\n", problem: "this is a web archive (WARC or WET), whose records have many lines" + convert},
}

// controlBytes matches the control characters that texts do not use.
var controlBytes = regexp.MustCompile(`[\x00-\x08\x0e-\x19]`)

// checkIsText returns an unsupportedError for the decompressed start of a file that is not text.
func checkIsText(name string, start []byte, form Form) error {
	const examinedBytes = 1024
	start = start[:min(len(start), examinedBytes)]
	for _, other := range otherContent {
		if bytes.HasPrefix(start[min(other.at, len(start)):], []byte(other.magic)) && (!other.needsZero || bytes.IndexByte(start, 0) >= 0) {
			return other.problem
		}
	}
	switch {
	case compressionOf("", start) != "":
		return unsupportedError("the file is compressed twice; unpack it once")
	case form.Encoding != "":
	case form.Compression == "" && slices.Contains(CompressionExtensions(), strings.ToLower(path.Ext(name))) && controlBytes.Match(start):
		return unsupportedError("the file does not start as its extension says, so it is damaged, or is Snappy or deflate without a header; " +
			"fetch it again, or unpack it with the program that wrote it")
	case bytes.IndexByte(start[:min(len(start), 4)], 0) >= 0:
		return unsupportedError("the file starts with zero bytes, so it is damaged or is not UTF-8 or UTF-16 text; fetch it again or leave it out")
	// In random bytes, 1 in 12 is such a character.
	case len(controlBytes.FindAllIndex(start, -1)) > max(len(start)/24, 4) && !utf8.Valid(start[:len(start)/2]):
		return unsupportedError("this is a binary file, not text" + convert + ", or leave it out")
	}
	return nil
}

// IsUnsupported reports whether an error names content that this package cannot read.
func IsUnsupported(err error) bool {
	_, is := errors.AsType[unsupportedError](err)
	return is
}
