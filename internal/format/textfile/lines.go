package textfile

import (
	"bytes"
	"context"
	"math"

	"github.com/neardup/neardup/internal/format/table"
)

// LineCutter makes a row of each line that is not blank.
type LineCutter struct{}

// Cut implements Cutter.
func (LineCutter) Cut(data []byte, atEOF bool) (Piece, error) {
	length, size := CutLine(data, atEOF)
	// Files that were joined with cat have a byte-order mark on later lines too.
	line := bytes.TrimPrefix(data[:length], []byte(BOM))
	if size == 0 || IsBlank(line) {
		return Piece{Size: size}, nil
	}
	return Piece{Size: size, Row: line}, nil
}

// CutLine returns the length of the first line of data without and with its
// ending, which is LF, CRLF or a lone CR. size is 0 if more data is needed.
func CutLine(data []byte, atEOF bool) (length, size int) {
	// Searching a window at a time keeps the search for LF short if a file has only CR, and the search for CR in the CPU cache.
	const window = 4 << 10
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return start + end, AfterLineEnd(data, start+end, atEOF)
		}
	}
	if atEOF {
		return len(data), len(data)
	}
	return 0, 0
}

// AfterLineEnd returns the offset after the line ending at data[at], or 0 if more data is needed to distinguish CR from CRLF.
func AfterLineEnd(data []byte, at int, atEOF bool) int {
	switch {
	case data[at] == '\n':
		return at + 1
	case at+1 == len(data) && !atEOF:
		return 0
	case at+1 < len(data) && data[at+1] == '\n':
		return at + 2
	}
	return at + 1
}

// lineCounter counts the line endings written to it.
type lineCounter struct {
	endings int64
	afterCR bool
}

func (c *lineCounter) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	c.endings += int64(bytes.Count(p, []byte("\n")) + bytes.Count(p, []byte("\r")) - bytes.Count(p, []byte("\r\n")))
	if c.afterCR && p[0] == '\n' {
		c.endings--
	}
	c.afterCR = p[len(p)-1] == '\r'
	return len(p), nil
}

// LineAfter returns the number, from 1, of the line that follows text.
func LineAfter(text []byte) int64 {
	var counter lineCounter
	_, _ = counter.Write(text) // counting cannot fail
	return counter.endings + 1
}

// IsBlank reports whether a line holds only spaces, tabs, or the Ctrl-Z with
// which DOS programs end a file.
func IsBlank(line []byte) bool {
	for _, c := range line {
		if c != ' ' && c != '\t' && c != 0x1a {
			return false
		}
	}
	return true
}

// CountLines counts the line endings of a file.
func CountLines(ctx context.Context, src table.Source) (int64, error) {
	file, _, err := Open(ctx, src)
	if err != nil {
		return 0, err
	}
	r, err := file.open(ctx, 0, src.Size())
	if err != nil {
		return 0, err
	}
	defer r.close()
	var counter lineCounter
	err = r.copyTo(&counter, math.MaxInt64)
	return counter.endings, err
}
