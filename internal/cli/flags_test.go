package cli

import (
	"os"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/pipeline"
)

// A field without a tag, or a misspelt option, would silently stay out of the fingerprint or enter it.
func TestEverySettingIsDeclaredCorrectlyAndDocumented(t *testing.T) {
	for field := range reflect.TypeFor[pipeline.Config]().Fields() {
		isGoOnly := slices.Contains([]string{"BeamFlags", "Warnings", "Progress", "Notify"}, field.Name)
		if field.IsExported() && isGoOnly != (field.Tag.Get("flag") == "") {
			t.Errorf("%s must either have a flag tag or be listed here", field.Name)
		}
	}
	valid := regexp.MustCompile(`^(section:"[^"]+" )?flag:"[a-z-]+(,(neutral|planned|always|path|column|commas|positive|inverted|nocli))*"` +
		`( (help|short|default|choices|once|commands|summary):"[^"]+")*$`)
	manual := testkit.Must(os.ReadFile("../../docs/usage.md"))
	for _, s := range slices.Concat(setting.Of(new(pipeline.Config)), setting.Of(new(runFlags))) {
		if !valid.MatchString(string(s.Tag)) {
			t.Errorf("an unknown key or option is in %s", s.Tag)
		}
		if !s.Is("nocli") && s.Name != "help" && !regexp.MustCompile(`--`+s.Name+`[^a-z-]`).Match(manual) {
			t.Errorf("docs/usage.md does not mention --%s", s.Name)
		}
	}
}
