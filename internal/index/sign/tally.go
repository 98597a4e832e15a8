package sign

import (
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/warning"
)

// tally counts the rows of a shard.
type tally struct {
	documents, bytes, null, bad, chats, unparsedChats int
	notes                                             ChatNotes
	// oddities counts those of the current split.
	oddities oddities
}

func (t *tally) report(task *engine.Task, isInput bool) {
	task.Count(byteCount, t.bytes)
	if isInput {
		task.Count(Documents, t.documents)
		task.Count(NullRows, t.null)
		task.Count(BadRows, t.bad)
		task.Count(Chats, t.chats)
		task.Count(UnparsedChats, t.unparsedChats)
	}
}

func (t *tally) addText(value []byte) {
	t.oddities.add(value)
	if fields.HasRoles(value) {
		t.chats++
	} else if fields.LooksLikeChat(value) {
		t.unparsedChats++
	}
}

// Warn adds warnings about rows that were not compared, or were probably compared in the wrong way.
func (r Result) Warn(log *warning.Log, columns []string, spec metric.Spec) {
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
	r.warnOfOddities(log, spec)
	if lost := r.Counts[lostCount]; lost > 0 {
		log.Warnf(warning.EarlierRowsSkipped, "skipped %s of earlier outputs that this release cannot read, so their duplicates are kept", display.Count(lost, "row"))
	}
}
