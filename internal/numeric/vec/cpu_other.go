//go:build !amd64 || purego

package vec

var useAVX2 = false

// The kernels are never called here; they exist so that their callers compile.

func dot32AVX2(_ *[16]float64, _ []float32, _ []float32)                   {}
func squaredDistance32AVX2(_ *[16]float64, _ []float32, _ []float32)       {}
func absoluteDistance32AVX2(_ *[16]float64, _ []float32, _ []float32)      {}
func dot64AVX2(_ *[16]float64, _ []float64, _ []float64)                   {}
func squaredDistance64AVX2(_ *[16]float64, _ []float64, _ []float64)       {}
func absoluteDistance64AVX2(_ *[16]float64, _ []float64, _ []float64)      {}
func widenAVX2(_ []float64, _ []byte)                                      {}
func scaleDifferenceAVX2(_ []float32, _ []float64, _ []float32, _ float64) {}
func projectAVX2(_ *[32]float64, _ []float32, _ []float64)                 {}
func flipAndMixAVX2(_ []float32, _ []float32)                              {}
func float32Radix2AVX2(_ []float32, _ int)                                 {}
func int16Radix2AVX2(_ []int16, _ int)                                     {}
func float32Radix4AVX2(_ []float32, _ int)                                 {}
func int16Radix4AVX2(_ []int16, _ int)                                     {}
func float32Radix8AVX2(_ []float32, _ int)                                 {}
func int16Radix8AVX2(_ []int16, _ int)                                     {}
func spreadAVX2(_ []int16, _ []float32, _ []int16, _ float32)              {}
func verticesAVX2(_ []int16, _ []int16, _ int)                             {}
func signsAVX2(_ []byte, _ []float32)                                      {}
func equalBits512AVX2(_ []int32, _ []byte, _ []byte, _ int)                {}
