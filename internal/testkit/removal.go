package testkit

// Fate is the expected result for one row. Rows are numbered from best to worst.
type Fate struct {
	// Twin is the best kept row that this row is a duplicate of, or the row itself if it is kept.
	Twin int
	// Cluster is the best row of its connected component.
	Cluster int
}

// AllPairs applies the removal rule by brute force. The first rows, as many as references says, are references: they
// are always kept, and two of them are never compared.
func AllPairs(rows, references int, alike func(a, b int) bool) []Fate {
	fates := make([]Fate, rows)
	for row := range fates {
		fates[row] = Fate{Twin: row, Cluster: row}
		if row < references {
			continue
		}
		for better := range row {
			if !alike(better, row) {
				continue
			}
			if fates[row].Twin == row && fates[better].Twin == better {
				fates[row].Twin = better
			}
			joinClusters(fates[:row+1], fates[row].Cluster, fates[better].Cluster)
		}
	}
	return fates
}

func joinClusters(fates []Fate, a, b int) {
	if a == b {
		return
	}
	for row := range fates {
		if fates[row].Cluster == max(a, b) {
			fates[row].Cluster = min(a, b)
		}
	}
}
