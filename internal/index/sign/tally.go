package sign

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/warning"
)

// tally counts the rows of a shard.
type tally struct {
	documents, bytes, null, bad, invalidUTF8, chats, unparsedChats, vectors int
	notes                                                                   ChatNotes
}

func (t *tally) report(task *engine.Task, isInput bool) {
	task.Count(byteCount, t.bytes)
	task.Count(invalidUTF8Count, t.invalidUTF8)
	if isInput {
		task.Count(Documents, t.documents)
		task.Count(NullRows, t.null)
		task.Count(BadRows, t.bad)
		task.Count(Chats, t.chats)
		task.Count(UnparsedChats, t.unparsedChats)
		task.Count(vectorCount, t.vectors)
	}
}

func (t *tally) addText(value []byte) {
	var isInvalid bool
	for _, text := range fields.Each(value) {
		isInvalid = isInvalid || startsInvalid(text)
	}
	if isInvalid {
		t.invalidUTF8++
	}
	if looksLikeVector(value) {
		t.vectors++
	}
	if fields.HasRoles(value) {
		t.chats++
	} else if fields.LooksLikeChat(value) {
		t.unparsedChats++
	}
}

// startsInvalid checks only the start of a text for invalid UTF-8, which is enough to detect a legacy code page.
func startsInvalid(text []byte) bool {
	end := min(len(text), 64)
	for end < min(len(text), 64+utf8.UTFMax) && !utf8.RuneStart(text[end]) {
		end++
	}
	return !utf8.Valid(text[:end])
}

// vectorStart matches a list of decimal fractions, as JSON or NumPy writes it.
var vectorStart = regexp.MustCompile(`^\[\s*([-+]?\d*\.\d*([eE][-+]?\d+)?[,\s]+){4}`)

func looksLikeVector(text []byte) bool {
	return bytes.HasPrefix(text, []byte("[")) && vectorStart.Match(text)
}

// Warn adds warnings about rows that were not compared, or were probably compared in the wrong way.
func (r Result) Warn(log *warning.Log, columns []string) {
	rows := r.Counts[Documents]
	if blocks := r.Chats.UnknownBlocks; len(blocks) > 0 {
		log.Notifyf("some chats have blocks of a type that neardup does not know (%s); each was compared by all its content except ids", display.Some(blocks))
	}
	if null := r.Counts[NullRows]; 2*null > rows {
		log.Warnf(warning.MostlyNull, "%s of %s are null in %q, and were kept without being compared",
			humanize.Comma(null), display.Count(rows, "row"), strings.Join(columns, ", "))
	}
	if bad := r.Counts[BadRows]; 2*bad > rows {
		log.Warnf(warning.MostlyUnreadable, "%s of %s are unreadable, and were kept without being compared", humanize.Comma(bad), display.Count(rows, "row"))
	}
	if invalid := r.Counts[invalidUTF8Count]; invalid > 0 {
		found := warning.NotUTF8.Newf("invalid UTF-8 in at least %s is treated as space between words", display.Count(invalid, "row"))
		if 100*invalid > rows {
			log.Warnings = append(log.Warnings, found)
		} else { // any crawl has a few such rows
			log.Notifyf("%s", found.Message)
		}
	}
	if vectors := r.Counts[vectorCount]; 2*vectors > rows {
		log.Warnf(warning.VectorsAsText, "%s hold a vector written as text, so only near copies of its digits are found", display.Count(vectors, "row"))
	}
	if lost := r.Counts[lostCount]; lost > 0 {
		log.Warnf(warning.DataSkipped.WithRemedy("to see why, name the data/ of those outputs in --against instead"),
			"skipped %s of earlier outputs that this release cannot read, so their duplicates are kept", display.Count(lost, "row"))
	}
}
