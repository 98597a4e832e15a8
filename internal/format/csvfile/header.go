package csvfile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/textfile"
)

const (
	delimiters = ",\t;|"
	// maxTitleRows may stand above the header.
	maxTitleRows = 30
	// sampleRows decide the dialect.
	sampleRows = 200
)

// line is a record at the start of a file, which may turn out to be the header.
type line struct {
	start, end   int
	count, width int
	// names are kept only for lines that can be the header.
	names      []string
	afterBlank bool
	stray      bool
}

// reading is the start of a file as one dialect reads it.
type reading struct {
	dialect
	lines []line
	// header indexes lines; named is set if that line has the column sought.
	header int
	named  bool
	// openQuote is set if the whole file was read and ends inside quotes.
	openQuote bool
}

// findHeader tries each delimiter, the preferred one first, and takes the one
// under which a line names the column and the rows below it fit that line best.
func findHeader(text []byte, whole bool, preferred byte, column string) reading {
	candidates := string(preferred) + strings.ReplaceAll(delimiters, string(preferred), "")
	start := 0
	if declared, size := declaredDelimiter(text); size > 0 {
		candidates, start = string(declared), size
	}
	var best reading
	for i, delimiter := range []byte(candidates) {
		r := readAs(text, start, whole, dialect{Delimiter: delimiter}, column)
		if r.isPadded(text) {
			r = readAs(text, start, whole, dialect{Delimiter: delimiter, Padded: true}, column)
		}
		if delimiter == '\t' && (r.openQuote || r.misfits() > 0) {
			literal := readAs(text, start, whole, dialect{Delimiter: delimiter, Literal: true}, column)
			if literal.named == r.named && literal.misfits() == 0 && len(literal.lines) > 0 && literal.lines[literal.header].count > 1 {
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
	if delimiter == '"' || delimiter >= 0x80 || len(bytes.Trim(first[len(prefix)+1:], delimiters+`" `)) > 0 {
		return 0, 0
	}
	return delimiter, size
}

func readAs(text []byte, at int, whole bool, d dialect, column string) reading {
	r := reading{dialect: d}
	var rec record
	var scratch []byte
	for afterBlank := false; len(r.lines) < sampleRows; {
		size, err := rec.read(text[at:], whole, d)
		if size == 0 {
			r.openQuote = err != nil
			break
		}
		if !rec.isBlank() {
			l := line{start: at, end: at + size, count: rec.count, width: rec.width, afterBlank: afterBlank, stray: rec.strayQuote}
			for i := 0; i < len(rec.fields) && len(r.lines) <= maxTitleRows; i++ {
				l.names = append(l.names, strings.TrimSpace(strings.TrimPrefix(string(rec.fields[i].text(&scratch)), textfile.BOM)))
			}
			r.lines = append(r.lines, l)
		}
		at, afterBlank = at+size, rec.isBlank()
	}
	r.chooseHeader(column)
	return r
}

func (r *reading) chooseHeader(column string) {
	best := *r
	for i := range min(len(r.lines), maxTitleRows+1) {
		candidate := *r
		candidate.header, candidate.named = i, len(matches(r.lines[i].names, column)) > 0
		// Without its name to go by, only the rows below can show that a later line is the header.
		plausible := i == 0 || candidate.followsTitle() && 2*candidate.misfits() <= len(r.lines)-i-1
		if plausible && (i == 0 || candidate.named && !best.named || candidate.named == best.named && 2*best.misfits() > len(r.lines)-best.header-1) {
			best = candidate
		}
	}
	*r = best
}

// followsTitle reports whether no line above the header could be the header
// itself. Otherwise a row that happens to hold the column's name as a value
// would be taken for the header, and the wrong column compared.
func (r *reading) followsTitle() bool {
	header := r.lines[r.header]
	setApart := header.afterBlank && r.header+1 < len(r.lines) && !r.lines[r.header+1].afterBlank
	for i, above := range r.lines[:r.header] {
		isComment := strings.HasPrefix(above.names[0], "# ")
		if above.width >= header.width && above.count <= header.count && !isComment && (!setApart || i > 0 || r.header > 1) {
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
	header, n := r.lines[r.header], 0
	for _, l := range r.lines[r.header+1:] {
		if l.stray || !fits(l.count, l.width, header.count, header.width) {
			n++
		}
	}
	return n
}

// fits lets a row differ from the header only by empty fields past the last name.
func fits(count, width, headerCount, headerWidth int) bool {
	return count >= headerWidth && width <= headerCount
}

// merit orders readings; greater is better.
func (r *reading) merit() []int {
	if len(r.lines) == 0 {
		return nil
	}
	rank := func(good bool) int {
		if good {
			return 1
		}
		return 0
	}
	mostlyFits := 2*r.misfits() <= len(r.lines)-r.header-1
	return []int{rank(r.named), rank(r.lines[r.header].count > 1), rank(mostlyFits), -r.header}
}

// matches returns the positions of the names that are column, or failing that
// are column in another letter case.
func matches(names []string, column string) []int {
	var exact, folded []int
	for i, name := range names {
		if name == column {
			exact = append(exact, i)
		} else if strings.EqualFold(name, column) {
			folded = append(folded, i)
		}
	}
	switch {
	case column == "":
		return nil
	case exact != nil:
		return exact
	}
	return folded
}
