package output

import (
	"cmp"
	"context"
	"regexp"
	"unicode"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
)

// ChatRule is the version of the way that package chat reads chats. Raise it with any change to the fields that a chat gives.
const ChatRule = 1

// NumberRule is the version of the way that a number in JSON becomes a key. Before 1, it kept its exponent.
const NumberRule = 1

// OlderRule names the rule under which the index was signed, or returns "" if it is the current one. Under an older rule the kept rows are
// signed again from their data, so the code needs only the current rule. Any change to how a value is read or signed needs a case here.
func (m *Manifest) OlderRule() string {
	switch {
	case m.Metric.HasOldFold():
		return "the rule of format 1, which kept invisible characters"
	case m.Metric.Kind() == table.Text && m.Unicode != unicode.Version:
		return "Unicode " + m.Unicode
	case m.ChatRule < ChatRule && (m.HasChats || m.hidesChats):
		return "an older way of reading chats"
	case m.mayHoldExponents:
		return "an older way of reading numbers"
	}
	return ""
}

// MayHideChats reports whether the index is used as it is, although it is from before ChatRule 1 and so may hold chats as plain text.
func (m *Manifest) MayHideChats() bool {
	return m.ChatRule == 0 && m.Metric.Kind() == table.Text && m.OlderRule() == ""
}

// ExpectChats is for a caller that looks for chats in the output's segments. If they may hide some, it marks them as outdated.
func (m *Manifest) ExpectChats(segments []index.Segment) {
	if !m.MayHideChats() {
		return
	}
	m.hidesChats = true
	for i := range segments {
		segments[i].IsOutdated = true
	}
}

// holdsChatsAsText reports whether an output from before ChatRule 1 has chats that it compared as plain text, such as those saved as strings.
// Its summary counted some kinds of them. The others are looked for in the first rows of a few files.
func (f *Finished) holdsChatsAsText(ctx context.Context) bool {
	if !f.MayHideChats() {
		return false
	}
	if f.Summary.Counts["sign"]["unparsed_chats"] > 0 {
		return true
	}
	return f.startsWith(ctx, func(_ *corpus.File, row *table.Row) bool { return row.Chat != nil })
}

// fraction matches a number that a program may write with an exponent, or that is likely to be in a column with such numbers.
var fraction = regexp.MustCompile(`^-?(\d+\.\d+|\d{16,})$`)

var number = regexp.MustCompile(`^-?[\d.]+$`)

// mayHaveExponents reports whether an output from before NumberRule 1 has numbers as keys in JSON, or fractions as --within values.
func (f *Finished) mayHaveExponents(ctx context.Context) bool {
	isKey := f.Metric.Kind() == table.Key
	return f.NumberRule == 0 && (isKey || f.Within != "") && f.startsWith(ctx, func(file *corpus.File, row *table.Row) bool {
		found := fraction.Match(row.Within)
		if isKey {
			for _, text := range fields.Each(row.Value) {
				found = found || number.Match(text)
			}
		}
		return found && cmp.Or(file.Format, format.ByExtension(file.Path)) == format.JSON
	})
}

// startsWith reports whether one of the first kept rows of a few files matches.
func (f *Finished) startsWith(ctx context.Context, matches func(*corpus.File, *table.Row) bool) (found bool) {
	const maxFiles, maxRows = 8, 20
	kept := index.Index{Corpus: corpus.Corpus{KeepBad: true}}
	f.AddTo(&kept)
	for i := 0; i < len(kept.Files) && !found; i += 1 + len(kept.Files)/maxFiles {
		// Whatever needs a file that cannot be read reports that.
		_ = kept.Scan(ctx, kept.Files[i].FirstSplit, nil, func(row *table.Row) error {
			if found = matches(&kept.Files[i], row); found || row.Index >= maxRows {
				return table.ErrStop
			}
			return nil
		})
	}
	return found
}
