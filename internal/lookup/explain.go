package lookup

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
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

// Explain returns the fate of every row with an id, in the order of the input.
func (o *Output) Explain(ctx context.Context, id string) ([]Fate, error) {
	found := make([][]Fate, o.ClusterFiles+o.LeakFiles+len(o.kept.Shards))
	err := inParallel(ctx, len(found), func(ctx context.Context, i int) (err error) {
		switch {
		case i < o.ClusterFiles:
			found[i], err = findInClusters(ctx, output.ClustersPath(o.Dir, i), id)
		case i < o.ClusterFiles+o.LeakFiles:
			found[i], err = findInLeaks(ctx, output.LeaksPath(o.Dir, i-o.ClusterFiles), id)
		default:
			found[i], err = o.findInIndex(ctx, i-o.ClusterFiles-o.LeakFiles, id)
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

func findInClusters(ctx context.Context, path, id string) (fates []Fate, err error) {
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
		if m.ID == id {
			fates = append(fates, Fate{Member: m, InCluster: current})
		}
	})
	return fates, err
}

func findInLeaks(ctx context.Context, path, id string) (fates []Fate, err error) {
	err = output.EachLeak(ctx, path, func(leak output.Leak) {
		if leak.ID != id {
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

func (o *Output) findInIndex(ctx context.Context, shard int, id string) (fates []Fate, err error) {
	var name []byte
	err = new(index.Reader).Each(ctx, o.kept, shard, index.WithoutSignatures, func(d *index.Document) error {
		name = o.kept.AppendID(name[:0], d)
		if string(name) == id {
			fates = append(fates, Fate{Member: output.Member{Place: o.place(d), Kept: true}, Unjudged: !d.Judged})
		}
		return nil
	})
	return fates, err
}
