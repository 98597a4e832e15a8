package storage

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/config"
)

// Settings say how to reach the object stores. They hold no secret, so they can travel with a job.
type Settings struct {
	// The keys of these are buckets, such as s3://corpus. Profiles names a profile of the AWS
	// configuration. Payers holds the requester-pays buckets, each on GCS with the project to bill.
	Endpoints, Profiles, Payers map[string]string
	// DefaultEndpoint and DefaultRegion serve for S3 where a process has none of its own.
	DefaultEndpoint, DefaultRegion string
	// Patience and StallLimit, unless 0, replace the defaults of those names.
	Patience, StallLimit time.Duration
}

type settingsKey struct{}

// WithSettings makes the functions of this package use settings.
func WithSettings(ctx context.Context, settings Settings) context.Context {
	return context.WithValue(ctx, settingsKey{}, settings)
}

func settingsOf(ctx context.Context) Settings {
	settings, _ := ctx.Value(settingsKey{}).(Settings)
	return settings
}

// SettingsForWorkers returns those of ctx, with what this process's AWS configuration says of S3.
func SettingsForWorkers(ctx context.Context) Settings {
	s := settingsOf(ctx)
	// A configuration that cannot be read is reported when S3 is first used.
	if own, err := config.LoadDefaultConfig(ctx); err == nil {
		s.DefaultEndpoint = s3EndpointOf(own)
		s.DefaultRegion = own.Region
	}
	return s
}

// Check names the flag of the first setting that is wrong.
func (s Settings) Check() error {
	return cmp.Or(
		checkEach("--store-endpoint", "s3://BUCKET=https://HOST", s.Endpoints, func(_ location, value string) bool {
			parsed, err := url.Parse(value)
			return err == nil && parsed.Host != "" && parsed.User == nil && (parsed.Scheme == "http" || parsed.Scheme == "https")
		}),
		checkEach("--store-profile", "s3://BUCKET=PROFILE", s.Profiles, func(at location, value string) bool {
			return at.scheme == "s3" && value != ""
		}),
		checkEach("--requester-pays", "s3://BUCKET or gs://BUCKET=PROJECT", s.Payers, func(at location, value string) bool {
			return (at.scheme == "gs") == (value != "")
		}),
	)
}

func checkEach(flag, form string, byBucket map[string]string, isValid func(at location, value string) bool) error {
	for bucket, value := range byBucket {
		at := parseLocation(bucket)
		if !IsRemote(bucket) || at.bucket == "" || at.bucketURL() != bucket || !isValid(at, value) {
			return fmt.Errorf("%s cannot be %q; write it as %s", flag, strings.TrimSuffix(bucket+"="+hidePassword(value), "="), form)
		}
	}
	return nil
}

func hidePassword(value string) string {
	if parsed, err := url.Parse(value); err == nil && parsed.User != nil {
		return parsed.Redacted()
	}
	return value
}

// BucketsApartFrom returns the buckets that have settings and hold none of the paths.
func (s Settings) BucketsApartFrom(paths []string) []string {
	apart := map[string]string{}
	for _, byBucket := range []map[string]string{s.Endpoints, s.Profiles, s.Payers} {
		maps.Copy(apart, byBucket)
	}
	for _, path := range paths {
		delete(apart, parseLocation(path).bucketURL())
	}
	return slices.Sorted(maps.Keys(apart))
}

// bucketSettings is what a client of one bucket is made from.
type bucketSettings struct {
	endpoint, profile              string
	isRequesterPays                bool
	billedProject                  string
	defaultEndpoint, defaultRegion string
	patience, stallLimit           time.Duration
}

func (s Settings) forBucket(bucket string) bucketSettings {
	project, isRequesterPays := s.Payers[bucket]
	return bucketSettings{
		endpoint: s.Endpoints[bucket], profile: s.Profiles[bucket],
		isRequesterPays: isRequesterPays, billedProject: project,
		defaultEndpoint: s.DefaultEndpoint, defaultRegion: s.DefaultRegion,
		patience: cmp.Or(s.Patience, defaultPatience), stallLimit: cmp.Or(s.StallLimit, defaultStallLimit),
	}
}
