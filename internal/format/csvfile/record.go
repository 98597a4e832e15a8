package csvfile

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/neardup/neardup/internal/format/textfile"
)

// maxColumns limits the memory used by a huge row that consists of delimiters.
const maxColumns = 1 << 16

// dialect is how a file writes its fields.
type dialect struct {
	Delimiter byte `json:"delimiter"`
	// Padded is set if spaces follow each delimiter.
	Padded bool `json:"padded,omitempty"`
	// Literal is set for TSV in which a quote is an ordinary character.
	Literal bool `json:"literal,omitempty"`
	// Backslash is set if, as in Spark, a backslash escapes a quote or a backslash inside a quoted field.
	Backslash bool `json:"backslash,omitempty"`
}

type field struct {
	// raw is the field without its enclosing quotes. Unless escape is 0, raw has that byte before each escaped character.
	raw    []byte
	quoted bool
	escape byte
}

func (f field) isNull() bool { return len(f.raw) == 0 && !f.quoted }

// text returns the field's value. It uses scratch if characters must be unescaped.
func (f field) text(scratch *[]byte) []byte {
	if f.escape == 0 {
		return f.raw
	}
	text := (*scratch)[:0]
	rest := f.raw
	for {
		at := bytes.IndexByte(rest, f.escape)
		if at < 0 || at+1 == len(rest) {
			*scratch = append(text, rest...)
			return *scratch
		}
		text = append(text, rest[:at]...)
		if escaped := rest[at+1]; escaped != '"' && escaped != f.escape {
			text = append(text, f.escape) // it escapes nothing else
		}
		text = append(text, rest[at+1])
		rest = rest[at+2:]
	}
}

// record is one row of fields. encoding/csv is not used because it changes CRLF inside fields,
// does not accept a lone CR as a line ending, and does not distinguish "" from an empty field.
type record struct {
	// count is the number of fields, of which fields holds at most maxColumns.
	fields []field
	count  int
	// width counts the fields up to the last that is not empty.
	width int
	// textAfterQuote is set when text follows the quote that closes a field.
	textAfterQuote bool
}

var errOpenQuote = errors.New("a quoted field that starts in this row never ends: the file is cut short, or a quote is missing; fetch or write it again" +
	sparkAdvice)

const sparkAdvice = ` (if a backslash escapes the quotes, as in \", pass --format spark-csv)`

// read fills r from the start of data and returns the record's size with its
// line ending, or 0 if more data is needed. A record's end never depends on
// later records, so removing some cannot change how the others are read.
func (r *record) read(data []byte, atEOF bool, d dialect) (int, error) {
	*r = record{fields: r.fields[:0]}
	if len(data) == 0 {
		return 0, nil
	}
	for at := 0; ; at++ {
		for d.Padded && at < len(data) && data[at] == ' ' {
			at++
		}
		var f field
		if at < len(data) && data[at] == '"' && !d.Literal {
			var closed bool
			f, at, closed = r.readQuoted(data, at, d)
			if !closed {
				if atEOF {
					return 0, errOpenQuote
				}
				return 0, nil
			}
		} else {
			end := unquotedEnd(data, at, d.Delimiter)
			f = field{raw: data[at:end]}
			at = end
		}
		r.add(f)
		switch {
		case at == len(data) && atEOF:
			return at, nil
		case at == len(data):
			return 0, nil
		case data[at] != d.Delimiter:
			return textfile.AfterLineEnd(data, at, atEOF), nil
		}
	}
}

func (r *record) add(f field) {
	r.count++
	if r.count <= maxColumns {
		r.fields = append(r.fields, f)
	}
	if !textfile.IsBlank(f.raw) {
		r.width = r.count
	}
}

// isBlank is true for empty lines, and for the rows of only delimiters that spreadsheets write.
func (r *record) isBlank() bool {
	return r.width == 0 && !r.textAfterQuote && (r.count != 1 || !r.fields[0].quoted)
}

// sparkField matches a quoted field in which a backslash escapes every other quote.
var sparkField = regexp.MustCompile(`(?s)^"([^"\\]|\\.)*"$`)

// readQuoted reads the field whose opening quote is data[open]. closed is false if data ends before the closing quote.
func (r *record) readQuoted(data []byte, open int, d dialect) (f field, end int, closed bool) {
	f.quoted = true
	at := open + 1
	for {
		quote := bytes.IndexByte(data[at:], '"')
		if quote < 0 {
			return f, 0, false
		}
		at += quote + 1
		if d.Backslash {
			if backslashes := at - 1 - len(bytes.TrimRight(data[:at-1], `\`)); backslashes%2 == 1 {
				continue
			}
			break
		}
		if at == len(data) || data[at] != '"' {
			break
		}
		f.escape = '"'
		at++
	}
	f.raw = data[open+1 : at-1]
	if d.Backslash {
		f.escape = '\\'
	}
	end = unquotedEnd(data, at, d.Delimiter)
	switch {
	case textfile.IsBlank(data[at:end]):
		// Spaces may follow the closing quote.
	case d.Delimiter == '\t' && sparkField.Match(data[open:end]):
		f = field{raw: data[open+1 : end-1], quoted: true, escape: '\\'} // the file's start had no escape to show this
	case d.Delimiter == '\t' && unquotedEnd(data, open, '\t') == end && data[at-2] != '\\':
		f = field{raw: data[open:end]} // unquoted TSV, in which a text starts with a quotation
	default:
		r.textAfterQuote = true
	}
	return f, end, true
}

// unquotedEnd returns the offset of the next delimiter or line ending, or len(data).
func unquotedEnd(data []byte, at int, delimiter byte) int {
	for i, c := range data[at:] {
		// Testing c <= '\r' first rules out both line endings at once for most bytes.
		if c == delimiter || c <= '\r' && (c == '\n' || c == '\r') {
			return at + i
		}
	}
	return len(data)
}

// cutter implements textfile.Cutter. It returns the title and header as one piece, then a piece for each record.
type cutter struct {
	dialect
	// preamble is the size of the title and header, or 0 once they have been returned.
	preamble int
	record   record
}

func (c *cutter) Cut(data []byte, atEOF bool) (textfile.Piece, error) {
	if c.preamble > 0 {
		if len(data) < c.preamble && !atEOF {
			return textfile.Piece{}, nil
		}
		size := min(c.preamble, len(data))
		c.preamble = 0
		return textfile.Piece{Size: size}, nil
	}
	size, err := c.record.read(data, atEOF, c.dialect)
	if size == 0 || c.record.isBlank() {
		return textfile.Piece{Size: size}, err
	}
	return textfile.Piece{Size: size, Row: data[:size]}, nil
}
