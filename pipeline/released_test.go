package pipeline

import (
	"strings"
	"testing"
)

// Released builds wrote these outputs, and users keep outputs like them. They must never be made again.
func TestReleasedOutputsServeAgainst(t *testing.T) {
	for _, test := range []struct {
		output, file string
		// first and second are the ids of the first two kept rows of the file.
		first, second string
		unrelated     string
	}{
		{"format1", "mirror.jsonl", "ferry-miss", "backups-miss", `{"text": "Something else."}`},
		{"format2", "mirror.jsonl", "ferry-miss", "backups-miss", `{"text": "Something else."}`},
		{"format2-chats", "chats.jsonl", "ferry", "bread", `{"messages": [{"role": "user", "content": "Something else."}]}`},
	} {
		t.Run(test.output, func(t *testing.T) {
			dir, released := t.TempDir(), "../testdata/"+test.output
			kept := strings.Split(string(get(t, released+"/data/"+test.file)), "\n")
			// Exact copies are found by their digests, and near copies by their signatures.
			nearCopy := strings.NewReplacer(`"`+test.first+`"`, `"near"`, "dogs", "cats").Replace(kept[0])
			exactCopy := strings.Replace(kept[1], `"`+test.second+`"`, `"copy"`, 1)
			input := put(t, dir+"/new.jsonl", []byte(nearCopy+"\n"+exactCopy+"\n"+test.unrelated+"\n"))

			config := Config{Inputs: []string{input}, Output: dir + "/out", Against: []string{released}}
			if result := mustRun(t, config); result.Kept != 1 || result.RemovedAgainst != 2 {
				t.Errorf("got %+v", result)
			}
			wantTwins(t, config.Output, map[string]string{"near": test.first, "copy": test.second})
			for _, m := range members(t, config.Output) {
				if (m.Score == 1) != (m.ID == "copy") {
					t.Errorf("%s has similarity %v", m.ID, m.Score)
				}
			}
		})
	}
}
