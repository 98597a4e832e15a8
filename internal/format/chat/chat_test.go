package chat

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/tree"
	"github.com/neardup/neardup/internal/testkit"
)

// describe reads a JSON value, or else a text. It returns a line for each field and each note.
func describe(r *Reader, input string) (lines string) {
	r.Reset()
	var err error
	if value := new(tree.Parser).JSON([]byte(input)); value != nil {
		err = r.AddTree(fields.Key{}, value)
	} else {
		err = r.AddText(fields.Key{}, []byte(input))
	}
	if err != nil {
		return fmt.Sprintln("error:", err)
	}
	value, _ := r.Value()
	for key, text := range fields.Each(value) {
		if key.IsMedia() {
			text = text[:6]
		}
		lines += fmt.Sprintf("%s: %s\n", key.Label([]string{"text"}), strings.ReplaceAll(string(text), "\n", " | "))
	}
	if n := r.Notes; len(n.SkippedRoles) > 0 || n.UnknownBlock != "" || n.HasPlaceholder {
		lines += fmt.Sprintf("skipped %v, unknown %q, placeholder %v\n", n.SkippedRoles, n.UnknownBlock, n.HasPlaceholder)
	}
	return lines
}

func eachCase(visit func(name string, roles, inputs []string, want string)) {
	for _, c := range testkit.Must(txtar.ParseFile("testdata/chats.txtar")).Files {
		inputs, want, _ := strings.Cut(string(c.Data), "\n----\n")
		_, roles, _ := strings.Cut(c.Name, " | ")
		visit(c.Name, strings.Fields(roles), strings.Split(inputs, "\n\n"), strings.TrimSpace(want))
	}
}

func TestEverySpellingGivesTheSameFields(t *testing.T) {
	r := new(Reader) // one for all, so that no row may leave anything for the next
	eachCase(func(name string, roles, inputs []string, want string) {
		for i, input := range inputs {
			r.Roles = roles
			if got := strings.TrimSpace(describe(r, input)); got != want {
				t.Errorf("%s, spelling %d: got\n%s\nwant\n%s", name, i+1, got, want)
			}
		}
	})
}

func TestNestingIsLimited(t *testing.T) {
	deep := strings.Repeat("[", tree.MaxDepth+1) + strings.Repeat("]", tree.MaxDepth+1)
	if got := describe(new(Reader), `[{"role": "tool", "content": "`+deep+`"}]`); !strings.Contains(got, "nested deeper than the limit") {
		t.Errorf("a deep result gives %.80s", got)
	}
	if got := describe(new(Reader), `[{'role': 'user', 'content': `+deep+`}]`); !strings.HasPrefix(got, "text: [{") {
		t.Errorf("a deep text gives %.80s", got)
	}
}

// A chat must give the same fields as a list and as a string, and no input may cause a panic.
func FuzzChats(f *testing.F) {
	eachCase(func(_ string, _, inputs []string, _ string) {
		for _, input := range inputs {
			f.Add(input)
		}
	})
	f.Fuzz(func(t *testing.T, input string) {
		var r Reader
		asList := describe(&r, input)
		r.Reset()
		if err := r.AddText(fields.Key{}, []byte(input)); err == nil && r.Notes.IsChat {
			if asText := describe(&r, string(testkit.Must(json.Marshal(input)))); utf8.ValidString(input) && asText != asList {
				t.Errorf("as a list:\n%s\nas a string:\n%s", asList, asText)
			}
		}
	})
}
