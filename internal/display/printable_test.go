package display

import "testing"

func TestControlCharactersAreEscaped(t *testing.T) {
	const hostile = "a\x1b[2J\x07\r\u009b\u202e\xff\x7f é猫\r\n\tb"
	if got, want := Line(hostile), `a\x1b[2J\x07\x0d\u009b\u202e\xff\x7f é猫\x0d\x0a\x09b`; got != want {
		t.Errorf("Line gives %q", got)
	}
	if got, want := Lines(hostile), `a\x1b[2J\x07\x0d\u009b\u202e\xff\x7f é猫`+"\n\tb"; got != want {
		t.Errorf("Lines gives %q", got)
	}
	if got, want := Start(" 猫\n\x1b two", 5), `猫 \x1b t…`; got != want {
		t.Errorf("Start gives %q", got)
	}
}
