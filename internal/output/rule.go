package output

import (
	"context"
	"unicode"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
)

// ChatRule is the version of the way that package chat reads chats. Raise it with any change to the fields that a chat gives.
const ChatRule = 1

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
func (f *Finished) holdsChatsAsText(ctx context.Context) (found bool) {
	if !f.MayHideChats() {
		return false
	}
	if f.Summary.Counts["sign"]["unparsed_chats"] > 0 {
		return true
	}
	const maxFiles, maxRows = 8, 20
	kept := index.Index{Corpus: corpus.Corpus{KeepBad: true}}
	f.AddTo(&kept)
	for i := 0; i < len(kept.Files) && !found; i += 1 + len(kept.Files)/maxFiles {
		// Whatever needs a file that cannot be read reports that.
		_ = kept.Scan(ctx, kept.Files[i].FirstSplit, nil, func(row *table.Row) error {
			if found = row.Chat != nil; found || row.Index >= maxRows {
				return table.ErrStop
			}
			return nil
		})
	}
	return found
}
