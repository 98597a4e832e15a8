package pipeline

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

// underOnePrompt returns chats that differ in all but their system prompt, and their questions.
func underOnePrompt(count, promptWords, questionWords int) (chats []exchange, questions []string) {
	w := testkit.NewWriter(1)
	prompt := testkit.Text(w.Words(promptWords))
	for range count {
		question := testkit.Text(w.Words(questionWords))
		questions = append(questions, question)
		chats = append(chats, exchange{Chat: []turn{{"system", prompt}, {"user", question}}})
	}
	return chats, questions
}

func TestAChatInACSVCellIsOneWhateverElseTheFileHolds(t *testing.T) {
	chats, _ := underOnePrompt(10, 600, 10)
	dir := t.TempDir()
	rows := string(get(t, putExchanges(t, dir+"/a.csv", chats)))
	mixed := put(t, dir+"/b.csv", []byte(strings.Replace(rows, "\n", "\nfirst,n/a,,0\n", 1)))
	if result := mustRun(t, Config{Inputs: []string{mixed}, Output: dir + "/out", Column: "chat"}); result.Kept != 11 {
		t.Errorf("got %+v", result)
	}
	cutShort := put(t, dir+"/c.csv", []byte(strings.Replace(rows, "}]", "", 2)))
	wantWarning(t, Config{Inputs: []string{cutShort}, Output: dir + "/cut", Column: "chat"}, "chats_as_text", "2 rows")
}

func TestChatsThatAreSavedAsStringsAreWarnedOf(t *testing.T) {
	chats, _ := underOnePrompt(10, 600, 10)
	for _, quote := range []string{`"`, `'`} {
		var texts []string
		for _, chat := range chats {
			encoded, _ := json.Marshal(chat.Chat)
			texts = append(texts, strings.ReplaceAll(string(encoded), `"`, quote))
		}
		wantWarning(t, jobOf(t, documents(texts...)), "chats_as_text", "10 rows")
	}
}

func TestAFewChatsAsStringsAmongOtherRowsAreWarnedOf(t *testing.T) {
	chats, _ := underOnePrompt(10, 600, 10)
	_, others := underOnePrompt(40, 1, 30)
	for _, spelling := range []string{
		`[{"name": "a", "weight": 1, "role": "system", "content": %q}, {"role": "user", "content": %q}]`,
		`{"id": 7, "messages": [{"role": "system", "content": %q}, {"role": "user", "content": %q}]}`,
	} {
		texts := slices.Clone(others)
		for _, chat := range chats {
			texts = append(texts, fmt.Sprintf(spelling, chat.Chat[0].Content, chat.Chat[1].Content))
		}
		wantWarning(t, jobOf(t, documents(texts...)), "chats_as_text", "10 rows")

		against := jobOf(t, chats)
		against.Column, against.AgainstColumn, against.Against = "chat", "text", jobOf(t, documents(texts[len(others):]...)).Inputs
		against.NoDedup = true
		wantWarning(t, against, "chats_against_text", "parse")
	}
}

func TestOtherJSONIsNotTakenForChats(t *testing.T) {
	_, bodies := underOnePrompt(10, 1, 200)
	for _, spelling := range []string{`[{"id": 1, "from": "owl", "body": %q}]`, `{"sections": [{"content": %q}]}`, `[{"id": 1, "role": "cook", "bio": %q}]`} {
		var texts []string
		for _, body := range bodies {
			texts = append(texts, fmt.Sprintf(spelling, body), fmt.Sprintf(spelling, body+" again"))
		}
		wantWarning(t, jobOf(t, documents(texts...)), "")
	}
}

func TestTheTextOfAllRolesIsNotSuggestedAsOneColumn(t *testing.T) {
	type part struct {
		Text string `parquet:"text" json:"text"`
	}
	type message struct {
		Role  string `parquet:"role" json:"role"`
		Parts []part `parquet:"parts,list" json:"parts"`
	}
	type row struct {
		Messages []message `parquet:"messages,list" json:"messages"`
	}
	chats, _ := underOnePrompt(10, 600, 10)
	var rows []row
	for _, c := range chats {
		rows = append(rows, row{[]message{{"system", []part{{c.Chat[0].Content}}}, {"user", []part{{c.Chat[1].Content}}}}})
	}
	for _, name := range []string{"a.parquet", "a.jsonl"} {
		dir := t.TempDir()
		_, err := Run(t.Context(), Config{Inputs: []string{putRows(t, dir+"/"+name, rows)}, Output: dir + "/out", Column: "messages"})
		if err == nil || strings.Contains(err.Error(), "parts.text") || !strings.Contains(err.Error(), `"messages" seems to hold chats`) {
			t.Errorf("got %v", err)
		}
	}
	letters, _ := jobWith(t, "a.jsonl", `{"mail": {"from": "owl", "body": "See you at night"}}`)
	wantUsageError(t, letters, `"mail.body"`)
}

func TestQuestionsAgainstChats(t *testing.T) {
	chats, questions := underOnePrompt(5, 40, 20)
	config := jobOf(t, chats)
	plain := putRows(t, t.TempDir()+"/questions.jsonl", documents(questions[:3]...))
	config.Column, config.AgainstColumn, config.Against, config.Overwrite = "chat", "text", []string{plain}, true
	wantWarning(t, config, "chats_against_text", "--roles user")

	config.Roles = []string{"user"}
	reverse := config
	reverse.Inputs, reverse.Against, reverse.Column, reverse.AgainstColumn = config.Against, config.Inputs, "text", "chat"
	for _, c := range []Config{config, reverse} {
		if result := mustRun(t, c); result.RemovedAgainst != 3 || len(result.Warnings()) > 0 {
			t.Errorf("got %+v", result)
		}
	}
}

func TestANullDoesNotHideAWrongCall(t *testing.T) {
	config, _ := jobWith(t, "a.jsonl", `{"chat": null}`+"\n"+`{"chat": []}`+"\n"+`{"chat": [{"role": "user", "content": "a"}]}`)
	config.Columns = []string{"chat", "chat.contnet"}
	wantUsageError(t, config, "no column", "contnet")
	config.Columns, config.Metric = []string{"chat"}, "exact"
	wantUsageError(t, config, "holds a list")
}

func TestChatsAsItems(t *testing.T) {
	chats, _ := underOnePrompt(30, 60, 20)
	config := jobOf(t, chats)
	config.Column, config.Overwrite = "chat", true
	config.Decontaminate = []string{putRows(t, t.TempDir()+"/eval.jsonl", chats[:3])}
	warnings := mustRun(t, config).Warnings()
	if len(warnings) != 2 || warnings[0].Code != "items_are_chats" || warnings[1].Code != "one_item" {
		t.Errorf("got %+v", warnings)
	}
	config.Roles = []string{"user"}
	if result := mustRun(t, config); result.Contaminated != 3 || len(result.Warnings()) > 0 {
		t.Errorf("with one role: %+v", result)
	}

	plain := jobOf(t, documents(chats[0].Chat[0].Content, chats[0].Chat[1].Content))
	plain.Decontaminate, plain.DecontaminateColumns, plain.DecontaminateRoles = config.Decontaminate, []string{"chat"}, []string{"human"}
	if mustRun(t, plain); !slices.Equal(keptIDs(t, plain.Output), []string{documents("")[0].ID}) {
		t.Errorf("of plain texts, %v stay", keptIDs(t, plain.Output))
	}
	plain.DecontaminateRoles = []string{"system"}
	wantUsageError(t, plain, "--decontaminate-roles was")
	plain.DecontaminateRoles, plain.Overwrite = []string{"user", "asistant"}, true
	wantWarning(t, plain, "role_not_seen", "asistant")
}
