package output

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// Manifest describes index/. It refers to files in the output only by relative paths, so the output can be moved.
type Manifest struct {
	Fingerprint string      `json:"fingerprint"`
	Metric      metric.Spec `json:"metric"`
	// Unicode is the version of Unicode that was used to normalise the text.
	Unicode string `json:"unicode"`
	Compared
	// HasChats is set if any input row is a chat.
	HasChats bool `json:"has_chats,omitempty"`
	// ChatRule and NumberRule are the versions of the ways that chats and numbers were read. They are 0 in outputs from before there were versions.
	ChatRule   int `json:"chat_rule,omitempty"`
	NumberRule int `json:"number_rule,omitempty"`
	// Searched, unless nil, is what was searched for items in place of what is compared.
	Searched *Compared `json:"searched,omitempty"`
	// Evidence counts the files in the folder of each pass.
	Evidence map[string]int `json:"evidence,omitempty"`
	// Evaluation holds the files that contaminated/ may name. A later run does not inherit them.
	Evaluation []ExternalFile `json:"evaluation,omitempty"`
	// References are the files outside the output that clusters/ may name.
	References []ExternalFile `json:"references,omitempty"`
	Files      []IndexedFile  `json:"files"`

	// hidesChats is set if rows that an earlier release compared as plain text are chats under the current rule.
	hidesChats bool
	// mayHoldExponents is set if numbers may have been signed as they were written, such as 1e21.
	mayHoldExponents bool
}

// ExternalFile is a file outside the output that a run compared with.
type ExternalFile struct {
	Path        string   `json:"path"`
	Column      string   `json:"column"`
	MoreColumns []string `json:"more_columns,omitempty"`
	// ItemRoles are the roles that were read, if the file is an evaluation set.
	ItemRoles []string `json:"item_roles,omitempty"`
	Reading
}

// Describe returns what is needed to read an external file again.
func Describe(file *corpus.File) ExternalFile {
	return ExternalFile{Path: file.Path, Column: file.Columns.Value, MoreColumns: file.Columns.More, Reading: ReadingOf(file)}
}

// IndexedFile is an input file. Each of its splits has the next segment of the index, unless SharesSegment is set.
type IndexedFile struct {
	Name   string         `json:"name"`
	Input  storage.Object `json:"input"`
	Layout table.Layout   `json:"layout"`
	Reading
	// Data is nil under --find-only.
	Data   *Data    `json:"data,omitempty"`
	Splits []Totals `json:"segments"`
	// SharesSegment is set for a small file that is in the same shard as the file before it.
	SharesSegment bool `json:"shares_segment,omitempty"`
}

// Total counts the file's rows and bytes.
func (f IndexedFile) Total() (total Totals) {
	for _, split := range f.Splits {
		total.Add(split)
	}
	return total
}

// Total counts the rows and bytes of all inputs.
func (m *Manifest) Total() (total Totals) {
	for _, file := range m.Files {
		total.Add(file.Total())
	}
	return total
}

// Data describes a file of data/.
type Data struct {
	Size   int64        `json:"size"`
	Layout table.Layout `json:"layout"`
}

// Totals counts rows, and the bytes of their values.
type Totals struct {
	Documents int64 `json:"documents"`
	Kept      int64 `json:"kept"`
	Bytes     int64 `json:"bytes"`
	KeptBytes int64 `json:"kept_bytes"`
}

// Add adds the counts of other.
func (t *Totals) Add(other Totals) {
	t.Documents += other.Documents
	t.Kept += other.Kept
	t.Bytes += other.Bytes
	t.KeptBytes += other.KeptBytes
}

// storedManifest adds the keys in which earlier releases look for the number of files of evidence.
type storedManifest struct {
	*Manifest
	ClusterFiles      int `json:"cluster_files"`
	ContaminatedFiles int `json:"contaminated_files,omitempty"`
}

// envelope lets a reader learn the version before it relies on anything else.
type envelope struct {
	FormatVersion int `json:"format_version"`
	// Checksum is the xxHash64 of Index without white space.
	Checksum string          `json:"checksum"`
	Index    json.RawMessage `json:"index"`
}

func checksum(index []byte) string {
	var compact bytes.Buffer
	if json.Compact(&compact, index) != nil {
		return "unreadable"
	}
	return fmt.Sprintf("%016x", xxhash.Sum64(compact.Bytes()))
}

// WriteManifest writes index/manifest.json.
func WriteManifest(ctx context.Context, dir string, m *Manifest) error {
	index, err := json.Marshal(storedManifest{m, m.Evidence[ClustersFolder], m.Evidence[ContaminatedFolder]})
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(envelope{FormatVersion, checksum(index), index})
	if err != nil {
		return err
	}
	return WriteFile(ctx, dir, manifestFile, append(encoded, '\n'))
}

// WriteFile writes a small file of the output, and syncs it.
func WriteFile(ctx context.Context, dir, name string, data []byte) error {
	return storage.WriteFile(ctx, storage.Join(dir, name), data, storage.CreateOptions{TempDir: storage.Join(dir, WorkFolder), Sync: true})
}

func damaged(dir, problem string) error {
	return usage.Errorf("%s is a damaged output: %s; restore it from a copy, or run its command again with --overwrite", dir, problem)
}

func newerFormat(dir string, version int) error {
	return usage.Errorf("%s has format_version %d, and this release reads up to %d; upgrade neardup", dir, version, FormatVersion)
}

func readManifest(ctx context.Context, dir string) (*Manifest, error) {
	encoded, err := storage.ReadFile(ctx, storage.Join(dir, manifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, damaged(dir, manifestFile+" is missing")
	} else if err != nil {
		return nil, err
	}
	var e envelope
	err = json.Unmarshal(encoded, &e)
	if e.FormatVersion > FormatVersion {
		return nil, newerFormat(dir, e.FormatVersion)
	}
	m := storedManifest{Manifest: new(Manifest)}
	if err != nil || e.Checksum != checksum(e.Index) || json.Unmarshal(e.Index, &m) != nil {
		return nil, damaged(dir, manifestFile+" was altered")
	}
	if m.Evidence == nil {
		m.Evidence = map[string]int{ClustersFolder: m.ClusterFiles, ContaminatedFolder: m.ContaminatedFiles}
	}
	return m.Manifest, nil
}
