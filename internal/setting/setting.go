// Package setting reads the settings that a struct declares in the tags of its fields. The command line, its help and
// completion, the Python package, summary.json and the fingerprint of a job all follow from that one declaration:
//
//	NoDedup bool `flag:"no-dedup" help:"leave the duplicates among the inputs"`
//
// The tags are:
//
//	flag      The name of the flag, then any options, separated by commas.
//	help      The line in the help. <word> names the flag's value, and {choices} stands for its choices.
//	section   The heading in the help of this flag, and of those after it.
//	short     A name of one letter, for a string or a bool.
//	default   The value of a string that the command line starts with.
//	choices   The values that a shell completes. A bool with two choices takes them for false and true.
//	          "formats" stands for the names of all formats.
//	once      The advice for a user who repeats the flag, which is then an error.
//	commands  The commands that take the flag, besides run.
//	summary   The key in summary.json, if it is not the name with underscores.
//
// An int64 is a size, which the command line takes with a unit. A map takes BUCKET=VALUE.
//
// A setting is in the summary and the fingerprint whenever it is not zero, so a new one leaves the fingerprints of
// released outputs as they are. The options are:
//
//	neutral   It changes no file of the output, so it is in neither.
//	planned   It is only in the summary. The fingerprint has the result of planning instead, such as the files.
//	always    It is recorded even when it is zero.
//	path      It names files, so Python expands ~ in it.
//	column    It names a column of the inputs, besides the compared ones, so Python's deduplicate passes that column on.
//	commas    Commas separate several values.
//	positive  A given value must be above 0, because 0 means that it was left out.
//	inverted  Its flag is true by default, and the bool is set by --NAME=false.
//	nocli     It has no flag of its own on the command line.
package setting

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Setting is one field that has a flag tag.
type Setting struct {
	Name, Section string
	Tag           reflect.StructTag
	// Target points to the field.
	Target  any
	options []string
}

// Of returns the settings of the struct that config points to, in order.
func Of(config any) (all []Setting) {
	section := ""
	for field, value := range reflect.ValueOf(config).Elem().Fields() {
		if flag := strings.Split(field.Tag.Get("flag"), ","); flag[0] != "" {
			section = cmp.Or(field.Tag.Get("section"), section)
			all = append(all, Setting{Name: flag[0], Section: section, Tag: field.Tag, Target: value.Addr().Interface(), options: flag[1:]})
		}
	}
	return all
}

// Is reports whether the setting has an option.
func (s Setting) Is(option string) bool { return slices.Contains(s.options, option) }

// List returns the comma-separated values of a tag.
func (s Setting) List(tag string) []string {
	return strings.FieldsFunc(s.Tag.Get(tag), func(r rune) bool { return r == ',' })
}

// Key is the setting's name in summary.json and in the fingerprint.
func (s Setting) Key() string {
	return cmp.Or(s.Tag.Get("summary"), strings.ReplaceAll(s.Name, "-", "_"))
}

// IsRepeatable reports whether the setting takes several values.
func (s Setting) IsRepeatable() bool {
	kind := reflect.TypeOf(s.Target).Elem().Kind()
	return kind == reflect.Slice || kind == reflect.Map
}

// recorded returns the value in the form that the output stores, and whether it is stored at all.
func (s Setting) recorded() (value any, isRecorded bool) {
	field := reflect.ValueOf(s.Target).Elem()
	isZero := field.IsZero() || s.IsRepeatable() && field.Len() == 0
	value = field.Interface()
	if choices := s.List("choices"); field.Kind() == reflect.Bool && len(choices) == 2 {
		value = map[bool]string{false: choices[0], true: choices[1]}[field.Bool()]
	}
	return value, !s.Is("neutral") && (!isZero || s.Is("always"))
}

// Record is what an output stores about the settings. All its maps are keyed by Setting.Key.
type Record struct {
	Summary map[string]json.RawMessage
	// Facts are for the fingerprint.
	Facts map[string]any
	// Flags has the flag of each setting that a message may show when two jobs differ. Paths are compared as files instead.
	Flags map[string]string
}

// RecordOf returns the Record of the struct that config points to.
func RecordOf(config any) (r Record, err error) {
	r = Record{Summary: map[string]json.RawMessage{}, Facts: map[string]any{}, Flags: map[string]string{}}
	for _, s := range Of(config) {
		if !s.Is("path") {
			r.Flags[s.Key()] = "--" + s.Name
			if s.Is("inverted") {
				r.Flags[s.Key()] += "=false"
			}
		}
		value, isRecorded := s.recorded()
		if !isRecorded {
			continue
		}
		if r.Summary[s.Key()], err = json.Marshal(value); err != nil {
			return r, fmt.Errorf("--%s: %w", s.Name, err)
		}
		if !s.Is("planned") {
			r.Facts[s.Key()] = value
		}
	}
	return r, nil
}
