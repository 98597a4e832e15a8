package source

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/warning"
)

// Any text can be read with --format lines, but that damages a file whose lines are not independent documents. This file
// recognises the usual such files, so that the flag is advised only where it may be right.

// sourceCode matches the extensions of programs and markup.
var sourceCode = regexp.MustCompile(`(?i)\.(md|rst|tex|html?|xml|py|ipynb|[jt]sx?|go|rs|java|c|h|cc|cpp|hpp|cs|rb|php|sh|sql|ya?ml|toml)$`)

const (
	documentsRemedy = `make a table with a row for each file, as with duckdb -c "COPY (SELECT filename AS id, content AS text FROM read_text('FOLDER/**')) TO 'documents.parquet'"`
	alignedRemedy   = "join them with `paste -d '\\n' FIRST SECOND | jq -Rc '{first: ., second: input}' > pairs.jsonl`, and run on that with --column first --column second"
)

// adviseOn says how to read some files whose extensions do not give their format.
func (s Source) adviseOn(ctx context.Context, files []storage.Object) string {
	if others := slices.DeleteFunc(slices.Clone(files), func(f storage.Object) bool { return auxiliary.MatchString(path.Base(f.Path)) }); len(others) > 0 {
		files = others
	}
	largest := slices.MaxFunc(files, func(a, b storage.Object) int { return cmp.Compare(a.Size, b.Size) })
	largest, err := storage.Stat(ctx, largest.Path)
	var name string
	if err == nil {
		name, err = formatByContent(ctx, largest, s.Columns[0])
	}
	switch {
	case err != nil:
		return err.Error()
	case s.Use != Evaluation && mostAreCode(files):
		return "each file seems to be one document, so " + documentsRemedy
	case name != "":
		return "pass --format " + name
	}
	if pair := findAligned(ctx, files); pair != nil && s.Use == Input {
		return fmt.Sprintf("%s seem to be aligned line by line, so %s", strings.Join(pair, " and "), alignedRemedy)
	}
	const manyFiles = 10
	if len(files) >= manyFiles && medianSize(files) < smallBytes && s.Use != Evaluation {
		return "each file seems to be one document, so " + documentsRemedy + "; if instead each line is one, join the files and pass --format lines"
	}
	advice := "if each line is a document, pass --format lines"
	if len(files) > 1 {
		advice += "; if each file is one, " + documentsRemedy
	}
	return advice
}

// warnOfLines warns if --format lines was given for such files anyway.
func (r *Finder) warnOfLines(ctx context.Context, files []storage.Object) {
	if mostAreCode(files) {
		r.Warnf(warning.LinesAreNotRows.WithRemedy("to compare whole files, "+documentsRemedy),
			"--format lines removes repeated lines from inside source code or markup, such as %s", files[slices.IndexFunc(files, isCode)].Path)
	} else if pair := findAligned(ctx, files); pair != nil {
		r.Warnf(warning.LinesAreNotRows.WithRemedy(alignedRemedy),
			"%s seem to be aligned line by line, and --format lines removes different lines from each", strings.Join(pair, " and "))
	}
}

func isCode(file storage.Object) bool { return sourceCode.MatchString(file.Path) }

func mostAreCode(files []storage.Object) bool {
	return 2*len(slices.DeleteFunc(slices.Clone(files), isCode)) < len(files)
}

func medianSize(files []storage.Object) int64 {
	return slices.SortedFunc(slices.Values(files), func(a, b storage.Object) int { return cmp.Compare(a.Size, b.Size) })[len(files)/2].Size
}

// side matches a name that ends in a language or a side of a translation, as in train.en, news.de-en.de.gz and dev_src.txt.
var side = regexp.MustCompile(`^(.*[./_-])([a-z]{2}([_-][A-Z]{2})?|[a-z]{3}_[A-Z][a-z]{3}|src|tgt|trg|source|target)((\.txt)?)$`)

// findAligned returns the paths of two files whose names differ only in their side, and that may have the same number of lines.
func findAligned(ctx context.Context, files []storage.Object) []string {
	const maxTried = 4
	tried := 0
	byStem := map[string]storage.Object{}
	for _, file := range files {
		name, _ := format.CutCompression(file.Path)
		parts := side.FindStringSubmatch(name)
		// The split command names its pieces aa, ab and so on, and gives them equal numbers of lines.
		if parts == nil || parts[2] == "aa" || slices.ContainsFunc(files[:1], func(f storage.Object) bool { return strings.HasPrefix(f.Path, parts[1]+"aa") }) {
			continue
		}
		other, isPair := byStem[parts[1]]
		if byStem[parts[1]] = file; !isPair {
			continue
		}
		lines, otherLines := countLines(ctx, file), countLines(ctx, other)
		// Large files are not counted, so their names must show a pair: en.txt and de.txt may be unrelated corpora.
		if lines == otherLines && (lines > 1 || lines == tooMany && parts[4] == "" && strings.HasSuffix(parts[1], ".")) {
			return []string{other.Path, file.Path}
		}
		if tried++; tried == maxTried {
			break
		}
	}
	return nil
}

const tooMany = -1

// countLines returns tooMany for a large file, and 0 for one that cannot be read.
func countLines(ctx context.Context, object storage.Object) (lines int64) {
	const maxBytes = 64 << 20
	if object.Size > maxBytes {
		return tooMany
	}
	if object, err := storage.Stat(ctx, object.Path); err == nil {
		_ = corpus.Open(ctx, object, func(src table.Source) (err error) {
			lines, err = textfile.CountLines(ctx, src)
			return err
		})
	}
	return lines
}
