package setting

import (
	"fmt"
	"testing"
)

func TestASettingIsRecordedOnlyIfItIsNotZero(t *testing.T) {
	type config struct {
		New     int      `flag:"new-one"`
		List    []string `flag:"list,planned" summary:"lists"`
		Always  bool     `flag:"always,always" choices:"no,yes"`
		Neutral int      `flag:"neutral,neutral"`
	}
	for want, c := range map[string]config{
		`map[always:"no"] map[always:no]`:                                   {List: []string{}},
		`map[always:"yes" lists:["a"] new_one:3] map[always:yes new_one:3]`: {3, []string{"a"}, true, 4},
	} {
		if r, err := RecordOf(&c); err != nil || fmt.Sprintf("%s %v", r.Summary, r.Facts) != want {
			t.Errorf("got %s and %v, %v; want %s", r.Summary, r.Facts, err, want)
		}
	}
}
