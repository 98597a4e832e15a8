package corpus

import (
	"net/url"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Partition holds the values that a Hive folder, such as lang=de/, gives to all rows of a file that lacks the column.
type Partition struct {
	HasWithin, HasRank bool
	Within             string
	Rank               table.Number
}

// PartitionValue returns a column's value from the nearest Hive folder above a file. Hive's null becomes "".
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
