package lookup

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// listedMembers bounds the members that are kept of a cluster.
const listedMembers = 20

// Fate is what became of one row.
type Fate struct {
	output.Member
	// InCluster is nil for a row with no duplicate.
	InCluster *Cluster
	// Unjudged is set for a null or unreadable row.
	Unjudged bool
	// Leaks holds the first of the Items that the row contains.
	Leaks []output.Leak
	Items int
}

// Cluster is the input rows of a cluster.
type Cluster struct {
	Size, Kept int64
	// First holds the first few members.
	First []output.Member
}

// Explain returns the fate of every row with an id, in the order of the input. If there
// is none, it takes the name for FILE:ROW. An unknown name gives an error that says so.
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

// parsePlace takes a file by its name in the output, or by a path to the input.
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

// selector says which rows are to be explained: the one at place, or if that is nil those with the id.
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
	found := make([][]Fate, o.ClusterFiles+o.LeakFiles+len(o.kept.Shards))
	err := parallel.Each(ctx, parallel.Cores(), len(found), func(i int) (err error) {
		switch {
		case i < o.ClusterFiles:
			found[i], err = findInClusters(ctx, output.ClustersPath(o.Dir, i), wanted)
		case i < o.ClusterFiles+o.LeakFiles:
			found[i], err = findInLeaks(ctx, output.LeaksPath(o.Dir, i-o.ClusterFiles), wanted)
		default:
			found[i], err = o.findInIndex(ctx, i-o.ClusterFiles-o.LeakFiles, wanted)
		}
		return err
	})
	order := map[string]int{}
	for i, file := range o.Files {
		order[validName(file.Name)] = i
	}
	compare := func(a, b Fate) int {
		return cmp.Or(cmp.Compare(order[validName(a.File)], order[validName(b.File)]), cmp.Compare(a.Row, b.Row))
	}
	// A kept member is found twice. The stable sort leaves the one with its cluster first.
	fates := slices.Concat(found...)
	slices.SortStableFunc(fates, compare)
	return slices.CompactFunc(fates, func(a, b Fate) bool { return compare(a, b) == 0 }), err
}

// validName is a name as clusters/ holds it.
func validName(name string) string { return strings.ToValidUTF8(name, "\ufffd") }

func findInClusters(ctx context.Context, path string, wanted selector) (fates []Fate, err error) {
	var current *Cluster
	err = output.EachMember(ctx, path, func(m output.Member) {
		if current == nil || m.Cluster != current.First[0].Cluster {
			current = new(Cluster)
		}
		current.Size++
		if m.Kept {
			current.Kept++
		}
		if len(current.First) < listedMembers {
			current.First = append(current.First, m)
		}
		if wanted.matches(m.Place) {
			fates = append(fates, Fate{Member: m, InCluster: current})
		}
	})
	return fates, err
}

func findInLeaks(ctx context.Context, path string, wanted selector) (fates []Fate, err error) {
	err = output.EachLeak(ctx, path, func(leak output.Leak) {
		if !wanted.matches(leak.Place) {
			return
		}
		if len(fates) == 0 || fates[len(fates)-1].Place != leak.Place {
			fates = append(fates, Fate{Member: output.Member{Place: leak.Place}})
		}
		fate := &fates[len(fates)-1]
		fate.Items++
		if len(fate.Leaks) < listedMembers {
			fate.Leaks = append(fate.Leaks, leak)
		}
	})
	return fates, err
}

func (o *Output) findInIndex(ctx context.Context, shard int, wanted selector) (fates []Fate, err error) {
	var id []byte
	err = new(index.Reader).Each(ctx, o.kept, shard, index.WithoutSignatures, func(d *index.Document) error {
		// Making a place allocates, so most rows are ruled out before that.
		if wanted.place != nil && o.kept.LocateOrigin(d).RowInFile != wanted.place.Row {
			return nil
		}
		if id = o.kept.AppendID(id[:0], d); wanted.place == nil && string(id) != wanted.id {
			return nil
		}
		if place := o.place(d); wanted.matches(place) {
			fates = append(fates, Fate{Member: output.Member{Place: place, Kept: true}, Unjudged: !d.Judged})
		}
		return nil
	})
	return fates, err
}
