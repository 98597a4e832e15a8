package warning

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables of docs/warnings.md")

func TestTheManualHasTheTable(t *testing.T) {
	const page = "../../docs/warnings.md"
	got, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := strings.Cut(string(got), "\n## ")
	flags := regexp.MustCompile(`--[a-z-]+( (char|exact|lines|cosine|hamming|keep|user|0\.95|1|context|question\+choices|question|images|image))?`)
	for i, k := range table {
		if i == 0 || k.topic != table[i-1].topic {
			want += "\n## " + k.topic + "\n\n| Code | Meaning | Remedy |\n|---|---|---|\n"
		}
		want += flags.ReplaceAllString(fmt.Sprintf("| `%s` | %s | %s. |\n", k.code, k.meaning, strings.ToUpper(k.remedy[:1])+k.remedy[1:]), "`$0`")
	}
	if *update {
		err = os.WriteFile(page, []byte(want), 0o600)
	}
	if err != nil || !*update && string(got) != want {
		t.Errorf("%s differs from the table; run this test with -update (%v)", page, err)
	}
}
