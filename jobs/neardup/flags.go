package main

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/usage"
)

// metricFlags are the flags that run and tune share. Their defaults are only in
// the help, since a flag that is left out may adopt the value of an earlier output.
type metricFlags struct {
	metric.Request
	maxDistance float64
}

func (m *metricFlags) declareLimit(flags *pflag.FlagSet) {
	flags.Float64Var(&m.Threshold, "threshold", 0, "least `similarity` of a duplicate, above 0 and up to 1 (default 0.8)")
	flags.StringVar(&m.Name, "metric", "", "`name`: jaccard, cosine, euclidean, manhattan, hamming, simhash or exact (default jaccard)")
	flags.Float64Var(&m.maxDistance, "max-distance", 0, "greatest `distance` of a duplicate under euclidean, manhattan, hamming and simhash (3)")
}

func (m *metricFlags) declareBanding(flags *pflag.FlagSet) {
	flags.Float64Var(&m.Recall, "recall", 0, "`chance` of finding a pair exactly at the threshold (default 0.99)")
	flags.IntVar(&m.Bands, "bands", 0, "`number` of bands (default: chosen for the recall)")
	flags.IntVar(&m.Rows, "rows", 0, "`number` of hashes in a band (default: chosen for the recall)")
	flags.StringVar(&m.Family, "family", "", "`kind` of hash under cosine: cross-polytope or hyperplane (default cross-polytope)")
}

func (m *metricFlags) request(flags *pflag.FlagSet) (metric.Request, error) {
	if flags.Changed("max-distance") {
		m.MaxDistance = &m.maxDistance
	}
	return m.Request, checkPositive(flags, "threshold", "recall", "bands", "rows")
}

// checkPositive catches a given 0, which further down means that the flag was left out.
func checkPositive(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		value, err := strconv.ParseFloat(flags.Lookup(name).Value.String(), 64)
		if flags.Changed(name) && (err != nil || !(value > 0)) {
			return usage.Errorf("--%s must be above 0, not %v", name, value)
		}
	}
	return nil
}

// eitherSpelling accepts dashes and underscores alike, since Beam's flags have underscores and the others dashes.
func eitherSpelling() func(*pflag.FlagSet, string) pflag.NormalizedName {
	ofBeam := map[string]string{}
	for _, beamFlag := range runner.BeamFlags() {
		ofBeam[strings.ReplaceAll(beamFlag.Name, "_", "-")] = beamFlag.Name
	}
	return func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		name = strings.ReplaceAll(name, "_", "-")
		return pflag.NormalizedName(cmp.Or(ofBeam[name], name))
	}
}
