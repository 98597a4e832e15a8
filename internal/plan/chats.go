package plan

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// chatSample is what the first rows of some files hold.
type chatSample struct {
	rows, chats, unparsed int
	roles                 map[string]bool
}

// isOfChats is false for plain text among which a few rows happen to be chats.
func (s chatSample) isOfChats() bool { return 2*s.chats > s.rows }

func sampleChats(ctx context.Context, c *corpus.Corpus, files []corpus.File) (chatSample, error) {
	const maxFiles = 8
	sample := chatSample{roles: map[string]bool{}}
	for _, file := range files[:min(len(files), maxFiles)] {
		file.Columns.Roles = nil
		err := source.FirstRows(ctx, file, c.Layout(file), func(row *table.Row) {
			if row.Null || row.Bad {
				return
			}
			if sample.rows++; fields.HasRoles(row.Value) {
				sample.chats++
			} else if fields.LooksLikeChat(row.Value) {
				sample.unparsed++
			}
			for key := range fields.Each(row.Value) {
				sample.roles[strings.Clone(key.Role)] = true
			}
		})
		if err != nil {
			return sample, err
		}
	}
	return sample, nil
}

// checkChats checks that the first rows of the inputs, the first rows of the corpora of --against, and the flags agree about chats.
func (r *planner) checkChats(ctx context.Context, x *index.Index, spec metric.Spec) error {
	inputs := x.FilesFrom(x.FirstInput)
	unsigned := x.FilesFrom(x.FirstUnsigned())
	references := unsigned[:len(unsigned)-len(inputs)]
	if len(inputs) == 0 || spec.Kind() != table.Text {
		return nil
	}
	asked := inputs[0].Columns.Roles
	if len(asked) == 0 && len(references) == 0 && spec.Name != metric.SimHash {
		return nil
	}
	ours, oursErr := sampleChats(ctx, &x.Corpus, inputs)
	theirs, theirsErr := sampleChats(ctx, &x.Corpus, references)
	if err := cmp.Or(oursErr, theirsErr); err != nil {
		return err
	}
	if spec.Name == metric.SimHash && ours.isOfChats() {
		return usage.Errorf("%s holds chats, and --metric simhash compares one text; use the default metric", inputs[0].Path)
	}
	textIsRole := len(asked) == 1 && len(inputs[0].Columns.More) == 0
	if ours.rows > 0 && theirs.rows > 0 && ours.isOfChats() != theirs.isOfChats() && !textIsRole {
		kind := warning.ChatsAgainstText
		if ours.unparsed+theirs.unparsed > 0 {
			kind = kind.WithRemedy("those texts start like chats but are not valid ones, so fix them, or store each list of turns by itself")
		}
		r.Warnf(kind, "one of %s and %s holds chats and the other plain texts, so no row of one is like a row of the other",
			inputs[0].Path, references[0].Path)
	}
	// Signing checks the roles against all rows. A likely mistake is worth knowing sooner if that takes long.
	const largeBytes = 1 << 30
	unseen := slices.DeleteFunc(slices.Clone(asked), func(role string) bool { return ours.roles[role] || theirs.roles[role] })
	if len(unseen) > 0 && x.BytesFrom(x.FirstInput) > largeBytes {
		r.Notifyf("no turn in the first rows has the role %s of --roles; stop the run if that is a mistake", display.Some(unseen))
	}
	return nil
}

// noteOutdated says which earlier outputs are signed again. If the inputs have chats, so is any output that may hide some.
// The segments of output i are those from bounds[i] to bounds[i+1].
func (r *planner) noteOutdated(ctx context.Context, x *index.Index, outputs []*output.Finished, bounds []int) (err error) {
	var ours chatSample
	if slices.ContainsFunc(outputs, (*output.Finished).MayHideChats) {
		if ours, err = sampleChats(ctx, &x.Corpus, x.FilesFrom(x.FirstInput)); err != nil {
			return err
		}
	}
	var outdated []string
	var olderRule string
	for i, finished := range outputs {
		if ours.chats > 0 {
			finished.ExpectChats(x.Segments[bounds[i]:bounds[i+1]])
		}
		if rule := finished.OlderRule(); rule != "" {
			outdated, olderRule = append(outdated, finished.Dir), rule
		}
	}
	if len(outdated) > 0 {
		r.Notifyf("the kept rows of %s are signed again from their data, because the index was made under %s", display.Some(outdated), olderRule)
	}
	return nil
}
