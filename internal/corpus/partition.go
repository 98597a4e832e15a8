package corpus

import (
	"net/url"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Partition holds what all rows of a file have from its folder, such as lang=de/, in place of a column.
type Partition struct {
	HasWithin, HasRank bool
	Within             string
	Rank               table.Number
}

// PartitionValue returns what the nearest Hive folder above a file gives a column. A null is empty.
func PartitionValue(path, column string) (value string, found bool) {
	names := strings.Split(path, "/")
	for _, folder := range slices.Backward(names[:len(names)-1]) {
		name, value, isPartition := strings.Cut(folder, "=")
		if !isPartition || !strings.EqualFold(unescape(name), column) {
			continue
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			return "", true
		}
		return unescape(value), true
	}
	return "", false
}

func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}
