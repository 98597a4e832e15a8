package source

import (
	"bytes"
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"go.yaml.in/yaml/v3"
)

// A dataset card is a README.md that starts with YAML. load_dataset takes the splits, the subsets and the features from it.
const cardFile = "README.md"

var frontMatter = regexp.MustCompile(`(?s)^\x{feff}?\s*---[ \t]*\r?\n(.*?\n)---[ \t]*(\r?\n|$)`)

// takeCards takes the cards that describe some of the files out of the skipped files.
func takeCards(ctx context.Context, files []inputs.File, skipped []storage.Object) (cards []Companion, others []storage.Object, err error) {
	const maxCardBytes = 16 << 20
	for _, object := range skipped {
		folder, at := FolderOf(object.Path), -1
		if object.Path == folder+cardFile && object.Size <= maxCardBytes {
			at = slices.IndexFunc(files, func(f inputs.File) bool {
				return IsInside(f.Path, folder) && strings.HasSuffix("/"+f.Name, f.Path[len(folder)-1:])
			})
		}
		var content []byte
		if at >= 0 {
			if content, err = storage.ReadFile(ctx, object.Path); err != nil {
				return nil, nil, err
			}
		}
		content, isCard := withoutSizes(content)
		if !isCard {
			others = append(others, object)
			continue
		}
		card := inputs.File{Name: strings.TrimSuffix(files[at].Name, files[at].Path[len(folder):]) + cardFile}
		if card.Object, err = storage.Stat(ctx, object.Path); err != nil {
			return nil, nil, err
		}
		cards = append(cards, Companion{File: card, IsCard: true, content: content})
	}
	return cards, others, nil
}

// withoutSizes drops the numbers of rows and bytes from a card, because load_dataset fails if they are wrong.
// isCard is false unless the text declares splits or features.
func withoutSizes(text []byte) (_ []byte, isCard bool) {
	match := frontMatter.FindSubmatchIndex(text)
	var root yaml.Node
	if match == nil || yaml.Unmarshal(text[match[2]:match[3]], &root) != nil || len(root.Content) == 0 {
		return nil, false
	}
	info := memberOf(root.Content[0], "dataset_info")
	if info == nil {
		return text, memberOf(root.Content[0], "configs") != nil
	}
	subsets := []*yaml.Node{info}
	if info.Kind == yaml.SequenceNode {
		subsets = info.Content
	}
	for _, subset := range subsets {
		var kept []*yaml.Node
		for pair := range slices.Chunk(subset.Content, 2) {
			if !slices.Contains([]string{"splits", "download_size", "download_checksums", "dataset_size", "size_in_bytes"}, pair[0].Value) {
				kept = append(kept, pair...)
			}
		}
		subset.Content = kept
	}
	edited := bytes.NewBuffer(slices.Clone(text[:match[2]]))
	encoder := yaml.NewEncoder(edited)
	encoder.SetIndent(2)
	if cmp.Or(encoder.Encode(&root), encoder.Close()) != nil {
		return nil, false
	}
	return append(edited.Bytes(), text[match[3]:]...), true
}

func memberOf(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if mapping.Kind == yaml.MappingNode && pair[0].Value == key {
			return pair[1]
		}
	}
	return nil
}
