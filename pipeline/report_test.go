package pipeline

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

// reportGroups returns the heading and the content of each group of examples in a section.
func reportGroups(page, section string) (headings, contents []string) {
	_, rest, _ := strings.Cut(page, `<section id="`+section+`">`)
	inside, _, _ := strings.Cut(rest, "</section>")
	for _, group := range strings.Split(inside, `<h3 class="group">`)[1:] {
		heading, content, _ := strings.Cut(group, " <span")
		headings, contents = append(headings, heading), append(contents, content)
	}
	return headings, contents
}

func TestTheReportHasExamplesOfEachRangeAndOfTheFilesThatLostMost(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	for file := range 8 {
		var texts []string
		for i := range 10 * (file + 1) {
			words := w.Words(400)
			texts = append(texts, testkit.Text(words), testkit.Text(w.Edited(words, i%9)))
		}
		putRows(t, fmt.Sprintf("%s/in/%d.jsonl", dir, file), documents(texts...))
	}
	mustRun(t, Config{Inputs: []string{dir + "/in"}, Output: dir + "/out"})
	page := string(get(t, dir+"/out/report.html"))

	headings, contents := reportGroups(page, "pairs")
	if got := strings.Join(headings, "; "); got != "0.8 to 0.85; 0.85 to 0.9; 0.9 to 0.95; 0.95 to 1; exactly 1" {
		t.Fatalf("the ranges are %s", got)
	}
	for i, content := range contents {
		scores := regexp.MustCompile(`>similarity ([\d.]+)<`).FindAllStringSubmatch(content, -1)
		for _, spelt := range scores {
			score, _ := strconv.ParseFloat(spelt[1], 64)
			if least := 0.8 + 0.05*float64(i); score < least-1e-4 || score > least+0.05 {
				t.Errorf("%s shows %v", headings[i], score)
			}
		}
		if len(scores) < 2 || strings.Count(content, `class="text"`) != 2*len(scores) {
			t.Errorf("%s has %d pairs, or some without text", headings[i], len(scores))
		}
	}
	if !strings.Contains(contents[0], "<details>") || strings.Contains(contents[4], "<details>") {
		t.Error("long differences should be folded, and short ones not")
	}

	headings, contents = reportGroups(page, "losers")
	if got := strings.Join(headings, ""); got != "<bdi>7.jsonl</bdi><bdi>6.jsonl</bdi><bdi>5.jsonl</bdi>" {
		t.Fatalf("the files are %s", got)
	}
	for i, content := range contents {
		if strings.Count(content, headings[i]) != 4 {
			t.Errorf("%s lacks two pairs of its own", headings[i])
		}
	}
}

func TestWordsThatAreLeftOutAreShownOnTheirOwnSide(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	shared := w.Words(1000)
	input := putRows(t, dir+"/in.jsonl", documents(testkit.Text(shared, w.Words(150)), testkit.Text(shared)))
	mustRun(t, Config{Inputs: []string{input}, Output: dir + "/out"})
	_, pair, _ := strings.Cut(string(get(t, dir+"/out/report.html")), "<div>Kept:")
	kept, removed, _ := strings.Cut(pair, "<div>Removed:")
	if !strings.Contains(kept, "words that differ") || strings.Contains(removed, "words that differ") {
		t.Error("only the kept row has words of its own")
	}
}
