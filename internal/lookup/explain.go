package lookup

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// ExcerptBytes is about how much of one text an explanation shows.
const ExcerptBytes = 16 << 10

// Fate is what happened to one row.
type Fate struct {
	output.Place
	// Print writes the explanation. With inDetail, it also reads and shows the texts involved.
	Print func(w io.Writer, inDetail bool)
}

// Explainer reads one file of a pass's evidence, and returns the fates of the wanted rows in it.
type Explainer func(ctx context.Context, o *Output, path string, isWanted func(output.Place) bool) ([]Fate, error)

var explainers = map[string]Explainer{}

// RegisterExplainer lets Explain read a folder of evidence. A pass calls it from init.
func RegisterExplainer(folder string, explainer Explainer) { explainers[folder] = explainer }

// Explain returns the fate of every row whose id is name, in input order. If there is none, it reads name as FILE:ROW.
func (o *Output) Explain(ctx context.Context, name string) ([]Fate, error) {
	fates, err := o.find(ctx, selector{id: name})
	if len(fates) > 0 || err != nil {
		return fates, err
	}
	wanted, err := o.parsePlace(name)
	if err != nil {
		return nil, err
	}
	return o.find(ctx, selector{place: &wanted})
}

// parsePlace parses FILE:ROW, where FILE is the name in the output or a path to the input.
func (o *Output) parsePlace(name string) (output.Place, error) {
	colon := strings.LastIndex(name, ":")
	row, err := strconv.ParseUint(name[colon+1:], 10, 63)
	if colon < 1 || err != nil {
		return output.Place{}, fmt.Errorf("no input row of %s has the id %q; any row can also be named as FILE:ROW, with rows counted from 0", o.Dir, name)
	}
	file := name[:colon]
	at := slices.IndexFunc(o.Files, func(f output.IndexedFile) bool { return validName(f.Name) == validName(file) })
	if path, err := storage.Abs(file); at < 0 && err == nil {
		at = slices.IndexFunc(o.Files, func(f output.IndexedFile) bool { return f.Input.Path == path })
	}
	if at < 0 {
		return output.Place{}, fmt.Errorf("no input row of %s has the id %q, and no input is called %q; name a file as the report does, or by its path", o.Dir, name, file)
	}
	if rows := o.Files[at].Total().Documents; int64(row) >= rows {
		return output.Place{}, fmt.Errorf("%s has no row %d: it had %s, counted from 0", file, row, display.Count(rows, "row"))
	}
	return output.Place{File: validName(o.Files[at].Name), Row: int64(row)}, nil
}

// selector selects the rows to explain: the one at place or, if place is nil, those with the id.
type selector struct {
	id    string
	place *output.Place
}

func (s selector) matches(p output.Place) bool {
	if s.place == nil {
		return p.ID == s.id
	}
	return p.Row == s.place.Row && validName(p.File) == s.place.File
}

func (o *Output) find(ctx context.Context, wanted selector) ([]Fate, error) {
	var searches []func() ([]Fate, error)
	for _, folder := range slices.Sorted(maps.Keys(explainers)) {
		for number := range o.Evidence[folder] {
			searches = append(searches, func() ([]Fate, error) {
				return explainers[folder](ctx, o, output.EvidencePath(o.Dir, folder, number), wanted.matches)
			})
		}
	}
	for shard := range o.kept.Shards {
		searches = append(searches, func() ([]Fate, error) { return o.findInIndex(ctx, shard, wanted) })
	}
	found := make([][]Fate, len(searches))
	err := parallel.Each(ctx, parallel.Cores(), len(searches), func(i int) (err error) {
		found[i], err = searches[i]()
		return err
	})
	order := map[string]int{}
	for i, file := range o.Files {
		order[validName(file.Name)] = i
	}
	compare := func(a, b Fate) int {
		return cmp.Or(cmp.Compare(order[validName(a.File)], order[validName(b.File)]), cmp.Compare(a.Row, b.Row))
	}
	// A kept row may be in both the evidence and the index. The stable sort leaves the fate from the evidence first.
	fates := slices.Concat(found...)
	slices.SortStableFunc(fates, compare)
	return slices.CompactFunc(fates, func(a, b Fate) bool { return compare(a, b) == 0 }), err
}

// validName replaces invalid UTF-8 in a name, as the files of evidence do.
func validName(name string) string { return strings.ToValidUTF8(name, "\ufffd") }

func (o *Output) findInIndex(ctx context.Context, shard int, wanted selector) (fates []Fate, err error) {
	var id []byte
	err = new(index.Reader).Each(ctx, o.kept, shard, index.WithoutSignatures, func(d *index.Document) error {
		// Building a Place allocates, so cheaper checks rule out most rows first.
		if wanted.place != nil && o.kept.LocateOrigin(d).RowInFile != wanted.place.Row {
			return nil
		}
		if id = o.kept.AppendID(id[:0], d); wanted.place == nil && string(id) != wanted.id {
			return nil
		}
		if place := o.place(d); wanted.matches(place) {
			line := place.Describe() + " " + o.whyKept(d) + ".\n"
			fates = append(fates, Fate{place, func(w io.Writer, _ bool) { fmt.Fprint(w, line) }})
		}
		return nil
	})
	return fates, err
}

// whyKept explains a row that is in no file of evidence.
func (o *Output) whyKept(d *index.Document) string {
	switch {
	case !d.IsSigned:
		return "was kept without being compared: its value is null, unreadable or matches nothing"
	case string(o.Summary.Settings["no_dedup"]) == "true":
		return "was kept: it matches nothing in --against or --decontaminate, and under --no-dedup the inputs were not compared with each other"
	}
	return "was kept: no duplicate of it was found"
}
