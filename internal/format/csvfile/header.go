package csvfile

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/textfile"
)

const (
	delimiters = ",\t;|"
	// maxTitleRows is the maximum number of lines above the header.
	maxTitleRows = 30
	// sampleRows is how many lines are read to choose a dialect.
	sampleRows = 200
)

// line is a record at the start of a file, which may turn out to be the header.
type line struct {
	start, end int
	// count, width and textAfterQuote are copied from the record.
	count, width   int
	textAfterQuote bool
	// names are kept only for lines that can be the header.
	names      []string
	afterBlank bool
}

// guess is the start of a file, parsed with one dialect.
type guess struct {
	dialect
	lines []line
	// header is the index of the header in lines. hasColumn is set if it names the requested column.
	header    int
	hasColumn bool
	// openQuote is set if the whole file was read and ends inside quotes.
	openQuote bool
}

// findHeader tries each delimiter and returns the guess with the best score. The preferred delimiter wins a tie.
func findHeader(text []byte, whole bool, preferred dialect, column string) guess {
	candidates := string(preferred.Delimiter) + strings.ReplaceAll(delimiters, string(preferred.Delimiter), "")
	start := 0
	if declared, size := declaredDelimiter(text); size > 0 {
		candidates = string(declared)
		start = size
	}
	var best guess
	for i, delimiter := range []byte(candidates) {
		r := readAs(text, start, whole, dialect{Delimiter: delimiter, Backslash: preferred.Backslash}, column)
		if r.isPadded(text) {
			r = readAs(text, start, whole, dialect{Delimiter: delimiter, Backslash: preferred.Backslash, Padded: true}, column)
		}
		// Many TSV writers never quote fields, so a quote may be an ordinary character.
		if delimiter == '\t' && (r.openQuote || r.badRows() > 0) {
			literal := readAs(text, start, whole, dialect{Delimiter: delimiter, Literal: true}, column)
			if literal.hasColumn == r.hasColumn && literal.badRows() == 0 && literal.hasSeveralColumns() {
				r = literal
			}
		}
		if i == 0 || slices.Compare(r.score(), best.score()) > 0 {
			best = r
		}
	}
	return best
}

// withoutHeader is findHeader for a file that has none. Its guess has an empty line, whose names are numbers, as the header.
// Another delimiter than the preferred one is taken only if it alone gives all rows the same several fields.
func withoutHeader(text []byte, whole bool, preferred dialect) guess {
	read := func(d dialect) guess {
		d.Backslash = preferred.Backslash
		r := readAs(text, 0, whole, d, "")
		r.header = 0
		return r
	}
	candidates := []dialect{preferred, {Delimiter: '\t'}, {Delimiter: '\t', Literal: true}, {Delimiter: ','}, {Delimiter: ';'}, {Delimiter: '|'}}
	best := read(candidates[0])
	for _, d := range candidates {
		if r := read(d); r.hasSeveralColumns() && r.badRows() == 0 && !r.openQuote && (d.Delimiter == preferred.Delimiter || !best.hasSeveralColumns()) {
			best = r
			break
		}
	}
	if len(best.lines) > 0 {
		header := line{count: best.lines[0].count}
		for i := range min(header.count, maxColumns) {
			header.names = append(header.names, strconv.Itoa(i+1))
		}
		best.lines = []line{header}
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
func readAs(text []byte, at int, whole bool, d dialect, column string) guess {
	r := guess{dialect: d}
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
			l := line{start: at, end: at + size, count: rec.count, width: rec.width, textAfterQuote: rec.textAfterQuote, afterBlank: afterBlank}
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

func (r *guess) chooseHeader(column string) {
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

// hasBetterHeaderThan compares r with a guess for the same lines whose header is an earlier line.
func (r *guess) hasBetterHeaderThan(earlier *guess) bool {
	if !r.followsTitle() || !r.mostRowsFit() {
		return false
	}
	if r.hasColumn != earlier.hasColumn {
		return r.hasColumn
	}
	// Both lines name the column or neither does, so the earlier one wins unless the rows do not fit it.
	return !earlier.mostRowsFit()
}

// followsTitle reports whether every line above the header looks like a title. Without this check, a row that
// holds the column's name as a value could be mistaken for the header, and the wrong column would be compared.
func (r *guess) followsTitle() bool {
	header := r.lines[r.header]
	setApart := header.afterBlank && r.header+1 < len(r.lines) && !r.lines[r.header+1].afterBlank
	if r.header == 1 && setApart {
		return true // a single line followed by a blank one is a title, however many fields it has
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
func (r *guess) isPadded(text []byte) bool {
	if len(r.lines) == 0 || r.Delimiter == ' ' {
		return false
	}
	header := text[r.lines[r.header].start:r.lines[r.header].end]
	count := bytes.Count(header, []byte{r.Delimiter})
	return count > 0 && count == bytes.Count(header, []byte{r.Delimiter, ' '})
}

// badRows counts the sampled rows that do not fit the header.
func (r *guess) badRows() int {
	if len(r.lines) == 0 {
		return 0
	}
	header := r.lines[r.header]
	n := 0
	for _, l := range r.lines[r.header+1:] {
		if l.textAfterQuote || !fits(l.count, l.width, header.count, header.width) {
			n++
		}
	}
	return n
}

// mostRowsFit reports whether at least half of the rows below the header fit it.
func (r *guess) mostRowsFit() bool {
	rows := len(r.lines) - r.header - 1
	return 2*r.badRows() <= rows
}

func (r *guess) hasSeveralColumns() bool {
	return len(r.lines) > 0 && r.lines[r.header].count > 1
}

// fits reports whether a row has a field for every named column, and only empty fields beyond the header's last.
func fits(count, width, headerCount, headerWidth int) bool {
	return count >= headerWidth && width <= headerCount
}

// score lists the evidence for a guess, most important first. Greater is better.
func (r *guess) score() []int {
	if len(r.lines) == 0 {
		return nil
	}
	point := func(good bool) int {
		if good {
			return 1
		}
		return 0
	}
	return []int{point(r.hasColumn), point(r.hasSeveralColumns()), point(r.mostRowsFit()), -r.header}
}

// matches returns the positions of the names that equal column. If there are none, it ignores letter case.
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
