package chat

import (
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/tree"
)

// attachment is a hash of all pictures, sounds and files that one role has sent, in order. It is a field of one
// token, so it has one shingle and must be equal in duplicates.
type attachment struct {
	key  fields.Key
	hash [16]byte
	text [32]byte
}

// attach adds a file by its address or its data, which is a string or an object that holds one.
func (r *Reader) attach(role string, source tree.Tree) {
	for source.Is(tree.Object) {
		source = source.First("data", "bytes", "file_data", "url", "image_url", "file_url", "file_uri", "fileUri", "file_id", "path",
			"source", "image", "video", "audio", "file", "input_audio", "video_url", "audio_url", "base64")
	}
	if !r.reads(role) {
		return
	}
	if source.Is(tree.List) { // the frames of a video
		for m := range source.Members() {
			r.attach(role, m)
		}
		return
	}
	address := source.String()
	if address == "" {
		r.Notes.HasPlaceholder = true
		return
	}
	// Some dialects give the data in a URL, and others beside its media type.
	if strings.HasPrefix(address, "data:") {
		_, address, _ = strings.Cut(address, ",")
	}
	key := fields.Key{Column: r.column, Role: role + fields.MediaSuffix}
	at := slices.IndexFunc(r.media, func(a attachment) bool { return a.key == key })
	if at < 0 {
		at, r.media = len(r.media), append(r.media, attachment{key: key})
	}
	r.media[at].hash = xxh3.HashString128Seed(address, xxh3.Hash(r.media[at].hash[:])).Bytes()
}

// datasetsMedia reads an Image, Audio or Video of Hugging Face's datasets, which has the members bytes and path.
func datasetsMedia(r *Reader, role, kind string, block tree.Tree) bool {
	members := 0
	for m := range block.Members() {
		if key := string(m[0].Key); key == "bytes" || key == "path" {
			members++
		}
	}
	if kind != "" || members != 2 {
		return false
	}
	r.attach(role, block)
	return true
}
