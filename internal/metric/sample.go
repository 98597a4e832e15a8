package metric

// evenlySpaced returns at most n elements, taken at regular intervals.
func evenlySpaced[T any](all []T, n int) []T {
	if len(all) <= n {
		return all
	}
	some := make([]T, n)
	for i := range some {
		some[i] = all[i*len(all)/n]
	}
	return some
}

// commonestLength returns the most frequent positive length, the shortest in a tie, or 0 if there is none.
func commonestLength(sample [][]byte, lengthOf func(value []byte) int) int {
	counts := map[int]int{}
	best := 0
	for _, value := range sample {
		length := lengthOf(value)
		if length <= 0 {
			continue
		}
		counts[length]++
		if counts[length] > counts[best] || counts[length] == counts[best] && length < best {
			best = length
		}
	}
	return best
}
