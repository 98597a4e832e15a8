package sign

import (
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// ChatNotes are what signing noticed in all chats. The lists are sorted, and bounded because a broken file may have any number of names.
type ChatNotes struct {
	// SeenRoles are those of --roles that a row of the inputs or of a reference has. SkippedRoles are the other roles of the inputs.
	SeenRoles, SkippedRoles []string
	UnknownBlocks           []string
	// Placeholders counts the input rows that mark the place of a picture or another file, but do not say which.
	Placeholders int64
}

func insert(sorted []string, names ...string) []string {
	const maxNames, maxBytes = 50, 100
	for _, name := range names {
		name = name[:min(len(name), maxBytes)]
		if at, found := slices.BinarySearch(sorted, name); !found && at < maxNames {
			sorted = slices.Insert(sorted[:min(len(sorted), maxNames-1)], at, strings.Clone(name))
		}
	}
	return sorted
}

// add notes a row that holds a chat, or whose columns were given roles.
func (n *ChatNotes) add(row *table.Row, asked []string, isInput, hasRoleParts bool) {
	if len(n.SeenRoles) < len(asked) && !row.Null && (hasRoleParts || row.Chat.IsChat) {
		for key := range fields.Each(row.Value) {
			if role := strings.TrimSuffix(key.Role, fields.MediaSuffix); slices.Contains(asked, role) {
				n.SeenRoles = insert(n.SeenRoles, role)
			}
		}
	}
	if row.Chat == nil {
		return
	}
	if row.Chat.UnknownBlock != "" {
		n.UnknownBlocks = insert(n.UnknownBlocks, row.Chat.UnknownBlock)
	}
	if isInput {
		n.SkippedRoles = insert(n.SkippedRoles, row.Chat.SkippedRoles...)
		if row.Chat.HasPlaceholder {
			n.Placeholders++
		}
	}
}

func (n *ChatNotes) merge(other ChatNotes) {
	n.SeenRoles = insert(n.SeenRoles, other.SeenRoles...)
	n.SkippedRoles = insert(n.SkippedRoles, other.SkippedRoles...)
	n.UnknownBlocks = insert(n.UnknownBlocks, other.UnknownBlocks...)
	n.Placeholders += other.Placeholders
}

// CheckRoles returns a usage error if no row has any of the roles that were asked for, and warns if no row has one of them.
func (r Result) CheckRoles(log *warning.Log, asked []string, areAdopted bool) error {
	unseen := slices.DeleteFunc(slices.Clone(asked), func(role string) bool { return slices.Contains(r.Chats.SeenRoles, role) })
	others := r.Chats.SkippedRoles
	flag := "--roles " + strings.Join(asked, ",")
	if areAdopted {
		flag += ", which is adopted from --against,"
	}
	switch {
	case len(unseen) == 0 || len(others) == 0 && r.Counts[Documents] == r.Counts[NullRows]+r.Counts[BadRows]:
	case len(unseen) < len(asked):
		log.Warnf(warning.RoleNotSeen, "no turn has the role %s of --roles; the roles are %s", display.Some(unseen), display.Some(slices.Concat(r.Chats.SeenRoles, others)))
	case len(others) == 0:
		return usage.Errorf("%s is for chats, and the compared columns hold none; name a column of chats with --column", flag)
	default:
		return usage.Errorf("%s matches no turn of the inputs, whose roles are %s", flag, display.Some(others))
	}
	return nil
}
