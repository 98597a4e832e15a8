package lookup

import (
	"context"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// PathNow returns where a twin's file is now. clusters/ names a file of an earlier output
// by its path at the time, but the folder that holds both outputs may have moved since.
func (o *Output) PathNow(ctx context.Context, file string) string {
	const data = "/" + output.DataFolder + "/"
	if !slices.ContainsFunc(o.References, func(r output.Reference) bool { return validName(r.Path) == validName(file) }) {
		return file
	}
	claim, err := output.ReadClaim(ctx, o.Dir)
	if claim == nil || err != nil || len(claim.Against) == 0 {
		return file
	}
	// Other folders on the path may be called data too.
	for end := strings.LastIndex(file, data); end > 0; end = strings.LastIndex(file[:end+1], data) {
		for _, dir := range placesOf(file[:end], o.Dir) {
			// A folder that cannot be read is not the one.
			if earlier, _ := output.ReadClaim(ctx, dir); earlier != nil && slices.Contains(claim.Against, earlier.Fingerprint) {
				return dir + file[end:]
			}
		}
	}
	return file
}

// placesOf lists where a folder may be if it has moved together with another: where it was,
// then each ending of its path below each folder above the other.
func placesOf(was, other string) []string {
	places := []string{was}
	names, above := strings.Split(was, "/"), strings.Split(other, "/")
	top := 1
	if storage.IsRemote(other) {
		top = len([]string{"gs:", "", "bucket"})
	}
	for length := 1; length < len(names); length++ {
		for depth := len(above) - 1; depth >= top; depth-- {
			places = append(places, strings.Join(slices.Concat(above[:depth], names[len(names)-length:]), "/"))
		}
	}
	return places
}
