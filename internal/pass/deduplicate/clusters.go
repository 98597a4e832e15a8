package deduplicate

import (
	"context"
	"sort"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/report"
)

func init() { engine.Register(&membersStep{}, &clustersStep{}) }

// members go to their file of clusters/. The tail of each is its id.
var members = engine.NewTailedStream[member]("cluster members")

type member struct {
	dedup.Decision
	RowInShard, ValueBytes uint32
}

// namedMember is a member whose id is stored in the task's array of ids. Its keys are its cluster and its Doc.
type namedMember struct {
	Key corpus.Doc
	member
	IDStart, IDEnd int
}

// twinCount counts some of the rows that were removed as duplicates of one twin. Its key is their cluster.
type twinCount struct {
	Key, Twin corpus.Doc
	Rows      int64
}

// membersStep sends each member of a cluster in one shard to its file, with its id and row.
type membersStep struct {
	To write.EvidenceFolder

	reader index.Reader
	id     []byte
}

func (s *membersStep) Run(t *engine.Task) error {
	x := s.To.Index.Get(t)
	decisions := dedup.Decisions.Sorted(t, nil)
	return s.reader.Each(t.Context, x, t.Partition, index.WithoutSignatures, func(d *index.Document) error {
		if decided, isMember := decisions.Find(uint64(d.Doc)); isMember {
			s.id = x.AppendID(s.id[:0], d)
			m := member{Decision: decided, RowInShard: d.RowInShard, ValueBytes: uint32(d.ValueBytes)}
			members.Put(t, record.Partition(uint64(x.Position(m.Cluster)), s.To.Files), m, s.id)
		}
		return nil
	})
}

// clustersStep writes one file of clusters/, sorted by cluster and position, and sends its overview to the driver.
type clustersStep struct {
	To     write.EvidenceFolder
	Metric metric.Spec
}

const overviewNote = "overview"

func (s *clustersStep) Run(t *engine.Task) error {
	w := &clusterWriter{
		identical: s.Metric.Identical(),
		overview:  newOverview(s.Metric, t.Partition),
		ids:       engine.NewArray[byte](t),
		kept:      engine.NewArray[namedMember](t),
	}

	// A row's twin may come after it, so the kept rows are also sorted separately for lookups.
	all, kept := engine.NewSorter[namedMember](t, nil).ByTwoKeys(), engine.NewSorter[namedMember](t, nil).ByTwoKeys()
	w.twins = engine.NewSorter[twinCount](t, nil).ByTwoKeys()
	var count twinCount // so that a million copies of one row take a few records
	for m := range members.Each(t) {
		named := namedMember{Key: m.Head.Cluster, member: *m.Head, IDStart: w.ids.Len(), IDEnd: w.ids.Len() + len(m.Tail)}
		w.ids.AppendAll(m.Tail)
		all.Add(named)
		if !named.Removes() {
			kept.Add(named)
			continue
		}
		if count.Twin != named.Twin && count.Rows > 0 {
			w.twins.Add(count)
			count.Rows = 0
		}
		count = twinCount{Key: named.Cluster, Twin: named.Twin, Rows: count.Rows + 1}
	}
	if count.Rows > 0 {
		w.twins.Add(count)
	}
	err := s.To.Write(t, schemaOf(s.Metric), func(x *index.Index, file *output.RowWriter) (err error) {
		w.index, w.file = x, file
		for all.Peek() != nil && err == nil {
			err = w.writeCluster(all.Peek().Cluster, all, kept)
		}
		return err
	})
	if err != nil {
		return err
	}
	w.overview.keepTopFiles()
	return t.Note(overviewNote, w.overview)
}

type clusterWriter struct {
	index *index.Index
	// identical is the score of two equal values.
	identical float64
	file      *output.RowWriter
	overview  *overview
	ids       *spill.Array[byte]
	id        []byte
	// kept holds the kept members of the current cluster, by position.
	kept  *spill.Array[namedMember]
	twins *spill.Sorter[twinCount]
	// recent caches twins by a hash of their Doc, because a few are the twins of most rows in a large cluster.
	recent [256]struct {
		doc  corpus.Doc
		twin *report.Example
	}
}

func (w *clusterWriter) writeCluster(cluster corpus.Doc, all, kept *spill.Sorter[namedMember]) error {
	w.kept.Reset()
	for m := range kept.WithKey(uint64(cluster)) {
		w.kept.Append(m)
	}
	summary := clusterSummary{Number: w.index.Position(cluster), Kept: w.example(w.kept.Get(0))}
	for m := range all.WithKey(uint64(cluster)) {
		summary.Size++
		var duplicates int64
		for some := range w.twins.While(func(c *twinCount) bool { return c.Twin == m.Doc }) {
			duplicates += some.Rows
		}
		if m.Doc < w.index.FirstInputDoc() {
			continue
		}
		example := w.example(m)
		row := Member{Cluster: summary.Number, Place: example.Place, Kept: !m.Removes(), Duplicates: duplicates}
		if m.Removes() {
			twin := w.twinOf(m)
			row.Twin = twin.Place
			summary.Removed++
			if m.Reason == dedup.Duplicate && m.Score == w.identical {
				summary.Copies++
			}
			if m.Reason == dedup.Duplicate {
				row.Scored = true
				row.Score = m.Score
				w.overview.addRemoval(removal{Row: example, Twin: twin, Score: m.Score}, w.index.Splits[example.Split].File)
			}
		}
		if err := row.write(w.file); err != nil {
			return err
		}
	}
	w.overview.addCluster(summary)
	return nil
}

func (w *clusterWriter) twinOf(m namedMember) report.Example {
	known := &w.recent[record.Partition(m.Twin, len(w.recent))]
	if known.twin == nil || known.doc != m.Twin {
		known.doc, known.twin = m.Twin, new(w.example(w.findKept(m.Twin)))
	}
	return *known.twin
}

func (w *clusterWriter) findKept(doc corpus.Doc) namedMember {
	at := sort.Search(w.kept.Len()-1, func(i int) bool { return w.kept.Get(i).Doc >= doc })
	found := w.kept.Get(at)
	if found.Doc != doc {
		panic("a twin is not a kept member of its cluster")
	}
	return found
}

func (w *clusterWriter) example(m namedMember) report.Example {
	id := string(w.ids.Slice(m.IDStart, m.IDEnd, &w.id))
	return report.ExampleAt(w.index, m.Doc.Shard(), m.RowInShard, id, int64(m.ValueBytes))
}

// Member is a row of clusters/.
type Member struct {
	Cluster int64
	output.Place
	Kept bool
	Twin output.Place
	// Scored is false if the score is null: for a kept row, or one that only --transitive removed.
	Scored bool
	Score  float64
	// Duplicates counts the rows that were removed as duplicates of this one. Format 1 has no such column.
	Duplicates int64
}

type clusterColumns struct {
	Cluster  int64   `parquet:"cluster"`
	ID       string  `parquet:"id"`
	File     string  `parquet:"file,dict"`
	Row      int64   `parquet:"row"`
	Kept     bool    `parquet:"kept"`
	TwinID   *string `parquet:"duplicate_of"`
	TwinFile *string `parquet:"duplicate_of_file,dict"`
	TwinRow  *int64  `parquet:"duplicate_of_row"`
}

type similarityRow struct {
	clusterColumns
	Score      *float64 `parquet:"similarity"`
	Duplicates int64    `parquet:"duplicates"`
}

type distanceRow struct {
	clusterColumns
	Score      *float64 `parquet:"distance"`
	Duplicates int64    `parquet:"duplicates"`
}

const (
	duplicatesColumn = 9
	columnCount      = 10
)

// schemaOf returns the schema of clusters/, whose score column is called distance or similarity.
func schemaOf(spec metric.Spec) *parquet.Schema {
	if spec.IsDistance() {
		return parquet.NewSchema(output.ClustersFolder, parquet.SchemaOf(distanceRow{}))
	}
	return parquet.NewSchema(output.ClustersFolder, parquet.SchemaOf(similarityRow{}))
}

func (m *Member) write(w *output.RowWriter) error {
	row := [columnCount]parquet.Value{
		parquet.Int64Value(m.Cluster), output.TextValue(m.ID), output.TextValue(m.File), parquet.Int64Value(m.Row), parquet.BooleanValue(m.Kept),
	}
	if !m.Kept {
		row[5], row[6], row[7] = output.TextValue(m.Twin.ID), output.TextValue(m.Twin.File), parquet.Int64Value(m.Twin.Row)
	}
	if m.Scored {
		row[8] = parquet.DoubleValue(m.Score)
	}
	row[duplicatesColumn] = parquet.Int64Value(m.Duplicates)
	return w.Write(row[:], len(m.ID)+len(m.Twin.ID))
}

// EachMember visits the rows of one file of clusters/. The rows of a cluster are consecutive, and all in one file.
func EachMember(ctx context.Context, path string, visit func(Member)) error {
	return output.EachRow(ctx, path, func(row parquet.Row) { visit(memberOf(row)) })
}

func memberOf(row parquet.Row) Member {
	m := Member{Cluster: row[0].Int64(), Place: output.PlaceOf(row[1:]), Kept: row[4].Boolean(), Scored: !row[8].IsNull()}
	if !m.Kept {
		m.Twin = output.PlaceOf(row[5:])
	}
	if m.Scored {
		m.Score = row[8].Double()
	}
	if len(row) > duplicatesColumn {
		m.Duplicates = row[duplicatesColumn].Int64()
	}
	return m
}
