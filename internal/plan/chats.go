package plan

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// chatSample is what the first rows of some files hold.
type chatSample struct {
	rows, unparsed int
	roles          map[string]bool
}

func sampleChats(ctx context.Context, c *corpus.Corpus, files []corpus.File) (chatSample, error) {
	const maxFiles = 8
	sample := chatSample{roles: map[string]bool{}}
	for _, file := range files[:min(len(files), maxFiles)] {
		file.Columns.Roles = nil
		err := source.FirstRows(ctx, file, c.Layout(file), func(row *table.Row) {
			if row.Null || row.Bad {
				return
			}
			sample.rows++
			if fields.LooksLikeChat(row.Value) {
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
	delete(sample.roles, "")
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
	ours, err := sampleChats(ctx, &x.Corpus, inputs)
	if err != nil {
		return err
	}
	theirs, err := sampleChats(ctx, &x.Corpus, references)
	if err != nil {
		return err
	}
	if spec.Name == metric.SimHash && len(ours.roles) > 0 {
		return usage.Errorf("%s holds chats, and --metric simhash compares one text; use the default metric", inputs[0].Path)
	}
	textIsRole := len(asked) == 1 && len(inputs[0].Columns.More) == 0
	if ours.rows > 0 && theirs.rows > 0 && (len(ours.roles) == 0) != (len(theirs.roles) == 0) && !textIsRole {
		kind := warning.ChatsAgainstText
		if ours.unparsed+theirs.unparsed > 0 {
			kind = kind.WithRemedy("those texts are chats saved as strings, so parse them into lists first, with json.loads or ast.literal_eval")
		}
		r.Warnf(kind, "one of %s and %s holds chats and the other plain texts, so no row of one is like a row of the other",
			inputs[0].Path, references[0].Path)
	}
	maps.Copy(ours.roles, theirs.roles)
	return r.checkRoles(inputs[0], ours)
}

func (r *planner) checkRoles(first corpus.File, sample chatSample) error {
	asked := first.Columns.Roles
	unseen := slices.DeleteFunc(slices.Clone(asked), func(role string) bool { return sample.roles[role] })
	roles := display.Some(slices.Sorted(maps.Keys(sample.roles)))
	flag := "--roles " + strings.Join(asked, ",")
	if len(r.Inputs.Roles) == 0 {
		flag += ", which is adopted from --against,"
	}
	switch {
	case sample.rows == 0 || len(unseen) == 0:
	case len(sample.roles) == 0:
		return usage.Errorf("%s is for chats, and the first rows of %s hold none in %q; name a column of chats with --column", flag, first.Path, first.Columns.Values())
	case len(unseen) == len(asked):
		return usage.Errorf("%s matches no turn in the first rows of %s, whose roles are %s", flag, first.Path, roles)
	default:
		r.Warnf(warning.RoleNotSeen, "no turn in the first rows has the role %s of --roles, and their roles are %s", display.Some(unseen), roles)
	}
	return nil
}
