package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
)

// ErrWarned is in the error of a run that FailOnWarning stopped.
var ErrWarned = errors.New("stopped by --fail-on-warning")

func (r *run) warnf(code, format string, args ...any) {
	r.warnings = append(r.warnings, output.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// failOn returns an error if there is a warning and the caller wants none.
func (r *run) failOn(warnings []output.Warning) error {
	if !r.config.FailOnWarning || len(warnings) == 0 {
		return nil
	}
	var listed strings.Builder
	for _, warning := range warnings {
		listed.WriteString("\nWarning: " + display.Line(warning.Message))
	}
	return fmt.Errorf("%w; follow the advice, or run the command without that flag to accept the result%s", ErrWarned, &listed)
}

// failOnSummary is failOn for the warnings of a run that has done its work.
func (r *run) failOnSummary(ctx context.Context) error {
	summary, err := output.ReadSummary(ctx, r.plan.Dir)
	if err != nil {
		return err
	}
	return r.failOn(summary.Warnings)
}

// warnOfCall tells of what planning found at once, so that nobody waits for the result to learn it.
func (r *run) warnOfCall() error {
	for _, warning := range r.config.Warnings {
		r.warnings = append(r.warnings, output.Warning(warning))
	}
	r.warnings = append(r.warnings, r.plan.Warnings...)
	if err := r.failOn(r.warnings); err != nil {
		return err
	}
	for _, warning := range r.warnings {
		r.events.notify("warning: " + warning.Message)
	}
	if spec := r.plan.Metric; spec.Name == metric.Cosine && r.config.Threshold == 0 && len(r.plan.Claim.Against) == 0 {
		r.events.notifyf("no --threshold was given, so it is %g, which unrelated embeddings may reach; 0.95 is a usual choice", spec.Limit)
	}
	return nil
}

func (r *run) warnNotKeptApart() {
	r.warnf("runs_not_kept_apart", "the store or file system of %s has no conditional writes or locks, so runs on this output are not kept apart; "+
		"see to it that only one runs at a time, and cancel any job that an earlier one left on a cluster", r.plan.Dir)
}

// warnOfResult looks for signs that the run was asked the wrong thing.
func (r *run) warnOfResult(o outcome, sample [][2][]byte) {
	if o.decided.CutShort > 0 {
		r.warnf("crowd_not_settled", "so many rows resemble each other that the search for the twins of %s reached its limit of work, "+
			"and duplicates among them may be left; make the %s stricter, or take out what they all share, and run again",
			display.Count(o.decided.CutShort, "row"), r.plan.Metric.LimitName())
	}
	r.warnOfUnjudged(o)
	r.warnOfSymbols(sample)
	judged := o.signed.Documents - o.signed.NullRows - o.signed.BadRows
	r.warnOfLargeClusters(o.written.Overview, judged)
	r.warnOfOneHash(o.written.Overview.Largest, judged)
	r.warnOfUnparsedChats(o, sample)
	r.warnOfUnparsedVectors(o)
	r.warnOfOneItem(o.written.MostFound, o.signed.Documents)
	r.warnOfLostIndexes(o.written.LostIndexes)
}

func (r *run) warnOfUnjudged(o outcome) {
	rows := o.signed.Documents
	if 2*o.signed.NullRows > rows {
		r.warnf("mostly_null", "%s of %s are null in %q, and were kept without being compared; check that --column names the right one",
			humanize.Comma(o.signed.NullRows), display.Count(rows, "row"), strings.Join(r.plan.Compared.Names(), ", "))
	}
	if 2*o.signed.BadRows > rows {
		r.warnf("mostly_unreadable", "%s of %s are unreadable, and were kept without being compared; run without --on-bad-row keep to see why",
			humanize.Comma(o.signed.BadRows), display.Count(rows, "row"))
	}
	if o.signed.GarbledRows == 0 {
		return
	}
	message := fmt.Sprintf("invalid UTF-8 in at least %s is taken as space between words; if the text is in a legacy code page, "+
		"convert it to UTF-8 first, or unlike rows may look alike", display.Count(o.signed.GarbledRows, "row"))
	// Any crawl has a few such rows.
	if 100*o.signed.GarbledRows > rows {
		r.warnf("not_utf8", "%s", message)
	} else {
		r.events.notify(message)
	}
}

// isPattern is true of a fifth of a sample, but not of one odd pair among several.
func isPattern(odd, sampled int) bool { return 5*odd >= sampled && odd >= min(2, max(sampled, 1)) }

func (r *run) warnOfSymbols(sample [][2][]byte) {
	symbolic := metric.CountSymbolic(r.plan.Metric, sample)
	if isPattern(symbolic, len(sample)) {
		r.warnf("differ_in_symbols", "%d of a sample of %s differ from their twins mainly in symbols, which words leave out; "+
			"for code, maths or drawings, run again with --shingle char", symbolic, display.Count(len(sample), "removed row"))
	}
}

func (r *run) warnOfLargeClusters(overview *output.Overview, judged int64) {
	if 2*overview.Unequal <= judged {
		return
	}
	spec := r.plan.Metric
	remedy := "make " + spec.LimitFlag() + " stricter"
	if spec.HasFields() {
		remedy = "if they share a long prompt or template, take it out, or compare the parts as separate columns or as a chat, or " + remedy
	}
	r.warnf("one_cluster", "%s took %s of %s, though they are not equal to their twins, such as the row %s; %s",
		display.Count(overview.LargeClusters, "cluster"), humanize.Comma(overview.Unequal), display.Count(judged, "row"), overview.MostUnequal[0].Kept.ID, remedy)
}

func (r *run) warnOfOneHash(largest []output.Cluster, judged int64) {
	const leastRows, manyCopies = 20, 1000
	for _, c := range largest {
		if r.plan.Metric.Name == metric.Hamming && (c.Copies >= manyCopies || c.Copies >= leastRows && 20*c.Copies >= judged) {
			r.warnf("one_hash", "%s were removed for having the very hash of %s, as blank or unreadable images do; "+
				"look at some, and make the hash null in those that should stay", display.Count(c.Copies, "row"), c.Kept.ID)
			return
		}
	}
}

func (r *run) warnOfUnparsedChats(o outcome, sample [][2][]byte) {
	isNearRemoval := func(c output.Cluster) bool { return c.Removed > c.Copies }
	areMost := 2*o.signed.UnparsedChats > o.signed.Documents
	// Among sound chats, such rows are broken ones, as when a spreadsheet cuts long cells short.
	areAmongChats := o.signed.UnparsedChats > 1 && o.signed.Chats > 0
	// One file of them among other rows shows only in what was removed.
	lost := 0
	for _, pair := range sample {
		if fields.SpellsChat(pair[0]) && !bytes.Equal(pair[0], pair[1]) {
			lost++
		}
	}
	if areAmongChats || isPattern(lost, len(sample)) || areMost && slices.ContainsFunc(o.written.Overview.Largest, isNearRemoval) {
		r.warnf("chats_as_text", "%s hold a chat as a string, or as broken JSON, which is compared as one text, so a shared prompt can make duplicates; "+
			"parse the column into lists first, with json.loads or ast.literal_eval", display.Count(o.signed.UnparsedChats, "row"))
	}
}

func (r *run) warnOfUnparsedVectors(o outcome) {
	if 2*o.signed.UnparsedVectors > o.signed.Documents {
		r.warnf("vectors_as_text", "%s spell a vector, which is compared as text, so only near copies of its digits are found; "+
			"run again with --metric cosine --threshold 0.95, or another --metric for vectors", display.Count(o.signed.UnparsedVectors, "row"))
	}
}

func (r *run) warnOfOneItem(mostFound []output.FoundItem, rows int64) {
	const leastRows = 20
	if len(mostFound) > 0 && mostFound[0].Rows >= leastRows && 2*mostFound[0].Rows > rows {
		r.warnf("one_item", "%s of %s were removed for one item, %s; if it is a prompt or a stock phrase, take it out of its set",
			humanize.Comma(mostFound[0].Rows), display.Count(rows, "row"), r.plan.Evaluation.Items.Item(mostFound[0].Item).ID)
	}
}

func (r *run) warnOfLostIndexes(lost []write.LostIndex) {
	const advice = "would label the wrong rows now that some are gone, so it was left out and pandas counts them from 0; " +
		"to keep it, write the input with index=True, or call reset_index() first"
	// An index with no name is mostly what slicing a frame into files leaves behind.
	named := slices.DeleteFunc(slices.Clone(lost), func(index write.LostIndex) bool { return index.Name == "" })
	var files []string
	for _, index := range named {
		files = append(files, index.File)
	}
	if len(named) > 0 {
		r.warnf("index_dropped", "the RangeIndex %q of %s %s", named[0].Name, display.Some(files), advice)
	} else if len(lost) > 0 {
		r.events.notifyf("the RangeIndex of %s, such as %s, %s", display.Count(len(lost), "file"), lost[0].File, advice)
	}
}
