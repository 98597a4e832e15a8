package metric

import (
	"fmt"
	"slices"
	"testing"
)

func BenchmarkSign(b *testing.B) {
	m := newMaker(1)
	vectors := m.cone(1024, m.across(384), 0.5)
	for _, c := range []struct {
		spec   Spec
		values [][]byte
	}{
		{Spec{Name: Cosine, Limit: 0.95, Family: CrossPolytope}, vectors},
		{Spec{Name: Cosine, Limit: 0.95, Family: Hyperplane}, vectors},
		{Spec{Name: Euclidean, Limit: 0.2}, vectors},
		{Spec{Name: Manhattan, Limit: 2}, vectors},
		{Spec{Name: Hamming, Limit: 3}, [][]byte{m.Bytes(8)}},
		{Spec{Name: SimHash, Limit: 3, NGram: 5}, [][]byte{fmt.Append(nil, m.Perm(500))}},
	} {
		b.Run(c.spec.Name+c.spec.Family, func(b *testing.B) {
			p := newProbe(b, c.spec, c.values)
			signature, keys := p.sign(c.values[0])
			for i := 0; b.Loop(); i++ {
				if _, err := p.signer.Sign(signature, c.values[i%len(c.values)]); err != nil {
					b.Fatal(err)
				}
				keys = p.Keys(keys[:0], signature)
			}
			b.ReportMetric(float64(len(keys)), "keys")
		})
	}
}

// BenchmarkCosineFamilies is the evidence for the default family. At equal recall, it signs rows, sorts them into
// buckets, and compares the sketches in each bucket.
func BenchmarkCosineFamilies(b *testing.B) {
	const rows = 200_000
	for _, unrelated := range []float64{0, 0.5, 0.8} {
		for _, family := range []string{CrossPolytope, Hyperplane} {
			b.Run(fmt.Sprintf("unrelated=%v/%s", unrelated, family), func(b *testing.B) {
				m := newMaker(1)
				values := m.cone(rows, m.across(384), unrelated)
				p := newProbe(b, Spec{Name: Cosine, Limit: 0.95, Family: family}, values[:SampleSize])
				var members, pairs int
				for b.Loop() {
					members, pairs = p.searchBuckets(values)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
				b.ReportMetric(float64(p.spec.Bands), "bands")
				b.ReportMetric(float64(members)/rows, "memberships/row")
				b.ReportMetric(float64(pairs)/rows, "pairs/row")
			})
		}
	}
}

func (p probe) searchBuckets(values [][]byte) (members, pairs int) {
	const rowBits, rowMask = 20, 1<<20 - 1
	signatures, bands := make([][]byte, len(values)), make([][]uint64, p.spec.Bands)
	for row, value := range values {
		var keys []uint64
		signatures[row], keys = p.sign(value)
		signatures[row] = signatures[row][:p.SketchSize()]
		for band, key := range keys {
			bands[band] = append(bands[band], key<<rowBits|uint64(row))
		}
	}
	var bucket []byte
	agreements := make([]int32, len(values))
	for _, records := range bands {
		slices.Sort(records)
		for n := 0; len(records) > 0; records = records[n:] {
			for n = 1; n < len(records) && records[n]>>rowBits == records[0]>>rowBits; n++ {
				if n == 1 {
					bucket = append(bucket[:0], signatures[records[0]&rowMask]...)
					members++
				}
				signature := signatures[records[n]&rowMask]
				p.Agreement(agreements[:n], signature, bucket)
				bucket = append(bucket, signature...)
				members++
				pairs += n
			}
		}
	}
	return members, pairs
}
