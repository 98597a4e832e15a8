package csvfile

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/textfile"
)

const (
	delimiters = ",\t;|"
	// maxTitleRows is how many lines may stand above the header.
	maxTitleRows = 30
	// sampleRows is how many lines are read to choose a dialect.
	sampleRows = 200
)

// line is a record at the start of a file, which may turn out to be the header.
type line struct {
	start, end int
	// count, width and strayQuote are those of the record.
	count, width int
	strayQuote   bool
	// names are kept only for lines that can be the header.
	names      []string
	afterBlank bool
}

// reading is the start of a file as one dialect reads it.
type reading struct {
	dialect
	lines []line
	// header indexes lines; hasColumn is set if that line names the column sought.
	header    int
	hasColumn bool
	// openQuote is set if the whole file was read and ends inside quotes.
	openQuote bool
}

// findHeader tries each delimiter, the preferred one first, and takes the one
// under which a line names the column and the rows below it fit that line best.
func findHeader(text []byte, whole bool, preferred byte, column string) reading {
	candidates := string(preferred) + strings.ReplaceAll(delimiters, string(preferred), "")
	start := 0
	if declared, size := declaredDelimiter(text); size > 0 {
		candidates = string(declared)
		start = size
	}
	var best reading
	for i, delimiter := range []byte(candidates) {
		r := readAs(text, start, whole, dialect{Delimiter: delimiter}, column)
		if r.isPadded(text) {
			r = readAs(text, start, whole, dialect{Delimiter: delimiter, Padded: true}, column)
		}
		// Many TSV writers never quote, so a quote in their text is not syntax.
		if delimiter == '\t' && (r.openQuote || r.misfits() > 0) {
			literal := readAs(text, start, whole, dialect{Delimiter: delimiter, Literal: true}, column)
			if literal.hasColumn == r.hasColumn && literal.misfits() == 0 && literal.hasSeveralColumns() {
				r = literal
			}
		}
		if i == 0 || slices.Compare(r.merit(), best.merit()) > 0 {
			best = r
		}
	}
	return best
}

// declaredDelimiter reads the "sep=;" line that Excel understands.
func declaredDelimiter(text []byte) (delimiter byte, size int) {
	length, size := textfile.CutLine(text, true)
	first := bytes.TrimPrefix(text[:length], []byte(`"`))
	const prefix = "sep="
	if len(first) <= len(prefix) || !bytes.EqualFold(first[:len(prefix)], []byte(prefix)) {
		return 0, 0
	}
	delimiter = first[len(prefix)]
	if delimiter == '"' || delimiter >= utf8.RuneSelf || len(bytes.Trim(first[len(prefix)+1:], delimiters+`" `)) > 0 {
		return 0, 0
	}
	return delimiter, size
}

// readAs reads the first lines of text[at:] in one dialect, and picks the header among them.
func readAs(text []byte, at int, whole bool, d dialect, column string) reading {
	r := reading{dialect: d}
	var rec record
	var scratch []byte
	afterBlank := false
	for len(r.lines) < sampleRows {
		size, err := rec.read(text[at:], whole, d)
		if size == 0 {
			r.openQuote = err != nil
			break
		}
		if !rec.isBlank() {
			l := line{start: at, end: at + size, count: rec.count, width: rec.width, strayQuote: rec.strayQuote, afterBlank: afterBlank}
			if len(r.lines) <= maxTitleRows {
				for _, f := range rec.fields {
					name := strings.TrimPrefix(string(f.text(&scratch)), textfile.BOM)
					l.names = append(l.names, strings.TrimSpace(name))
				}
			}
			r.lines = append(r.lines, l)
		}
		at += size
		afterBlank = rec.isBlank()
	}
	r.chooseHeader(column)
	return r
}

func (r *reading) chooseHeader(column string) {
	best := *r
	for i := range min(len(r.lines), maxTitleRows+1) {
		candidate := *r
		candidate.header = i
		candidate.hasColumn = len(matches(r.lines[i].names, column)) > 0
		if i == 0 || candidate.hasBetterHeaderThan(&best) {
			best = candidate
		}
	}
	*r = best
}

// hasBetterHeaderThan compares r with a reading of the same lines whose header comes earlier.
func (r *reading) hasBetterHeaderThan(earlier *reading) bool {
	if !r.followsTitle() || !r.mostRowsFit() {
		return false
	}
	if r.hasColumn != earlier.hasColumn {
		return r.hasColumn
	}
	// The column's name does not decide, so only the rows can show that the earlier line is no header.
	return !earlier.mostRowsFit()
}

// followsTitle reports whether no line above the header could be the header
// itself. Otherwise a row that happens to hold the column's name as a value
// would be taken for the header, and the wrong column compared.
func (r *reading) followsTitle() bool {
	header := r.lines[r.header]
	setApart := header.afterBlank && r.header+1 < len(r.lines) && !r.lines[r.header+1].afterBlank
	if r.header == 1 && setApart {
		return true // one line and then a gap is a title, however wide it is
	}
	for _, above := range r.lines[:r.header] {
		isComment := strings.HasPrefix(above.names[0], "# ")
		if !isComment && above.width >= header.width && above.count <= header.count {
			return false
		}
	}
	return true
}

// isPadded reports whether every delimiter of the header has a space after it.
func (r *reading) isPadded(text []byte) bool {
	if len(r.lines) == 0 || r.Delimiter == ' ' {
		return false
	}
	header := text[r.lines[r.header].start:r.lines[r.header].end]
	count := bytes.Count(header, []byte{r.Delimiter})
	return count > 0 && count == bytes.Count(header, []byte{r.Delimiter, ' '})
}

// misfits counts the rows that would be bad under this header.
func (r *reading) misfits() int {
	if len(r.lines) == 0 {
		return 0
	}
	header := r.lines[r.header]
	n := 0
	for _, l := range r.lines[r.header+1:] {
		if l.strayQuote || !fits(l.count, l.width, header.count, header.width) {
			n++
		}
	}
	return n
}

// mostRowsFit reports whether at least half of the rows below the header fit it.
func (r *reading) mostRowsFit() bool {
	rows := len(r.lines) - r.header - 1
	return 2*r.misfits() <= rows
}

func (r *reading) hasSeveralColumns() bool {
	return len(r.lines) > 0 && r.lines[r.header].count > 1
}

// fits lets a row differ from the header only by empty fields past the last name.
func fits(count, width, headerCount, headerWidth int) bool {
	return count >= headerWidth && width <= headerCount
}

// merit lists what speaks for a reading, the weightiest first. Greater is better.
func (r *reading) merit() []int {
	if len(r.lines) == 0 {
		return nil
	}
	score := func(good bool) int {
		if good {
			return 1
		}
		return 0
	}
	return []int{score(r.hasColumn), score(r.hasSeveralColumns()), score(r.mostRowsFit()), -r.header}
}

// matches returns the positions of the names that are column, or failing that
// are column in another letter case.
func matches(names []string, column string) []int {
	if column == "" {
		return nil
	}
	var exact, folded []int
	for i, name := range names {
		if name == column {
			exact = append(exact, i)
		} else if strings.EqualFold(name, column) {
			folded = append(folded, i)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}
