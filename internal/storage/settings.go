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
)

// Settings say how to reach the object stores. They hold no secrets, so they can be sent to workers with a job.
type Settings struct {
	// These hold the values of --store-endpoint, --store-profile and --requester-pays, by bucket (such as s3://corpus).
	Endpoints, Profiles, Payers map[string]string
	// Defaults holds parts of the driver's configuration, such as its S3 region, for workers that have none of their
	// own.
	Defaults map[string]string
	// Patience limits how long a throttled request is retried, and StallLimit how long a request may transfer nothing.
	// Zero means the default.
	Patience, StallLimit time.Duration
}

const (
	endpointFlag      = "--store-endpoint"
	profileFlag       = "--store-profile"
	requesterPaysFlag = "--requester-pays"
)

// valueSyntax describes what a store accepts after the bucket in one of those flags.
type valueSyntax struct {
	example string
	isValid func(value string) bool
}

var (
	noValue  = valueSyntax{"", func(value string) bool { return value == "" }}
	urlValue = valueSyntax{"=https://HOST", func(value string) bool {
		parsed, err := url.Parse(value)
		return err == nil && parsed.Host != "" && parsed.User == nil && (parsed.Scheme == "http" || parsed.Scheme == "https")
	}}
)

func nameValue(placeholder string) valueSyntax {
	return valueSyntax{"=" + placeholder, func(value string) bool { return value != "" }}
}

type settingsKey struct{}

// WithSettings returns a context under which the functions of this package use the settings.
func WithSettings(ctx context.Context, settings Settings) context.Context {
	return context.WithValue(ctx, settingsKey{}, settings)
}

func settingsOf(ctx context.Context) Settings {
	settings, _ := ctx.Value(settingsKey{}).(Settings)
	return settings
}

// SettingsForWorkers returns the settings of ctx, with the Defaults that each store takes from this process.
func SettingsForWorkers(ctx context.Context) Settings {
	s := settingsOf(ctx)
	defaults := map[string]string{}
	maps.Copy(defaults, s.Defaults)
	for _, scheme := range schemes {
		if scheme.shareDefaults != nil {
			scheme.shareDefaults(ctx, defaults)
		}
	}
	s.Defaults = defaults
	return s
}

// Check returns an error that names the flag of the first invalid setting.
func (s Settings) Check() error {
	return cmp.Or(checkFlag(endpointFlag, s.Endpoints), checkFlag(profileFlag, s.Profiles), checkFlag(requesterPaysFlag, s.Payers))
}

func checkFlag(flag string, byBucket map[string]string) error {
	for bucket, value := range byBucket {
		at := parseLocation(bucket)
		syntax, isAccepted := schemes[at.scheme].flags[flag]
		if isAccepted && at.bucket != "" && at.bucketURL() == bucket && syntax.isValid(value) {
			continue
		}
		var examples []string
		for _, name := range slices.Sorted(maps.Keys(schemes)) {
			if syntax, isAccepted := schemes[name].flags[flag]; isAccepted {
				examples = append(examples, name+"://BUCKET"+syntax.example)
			}
		}
		given := strings.TrimSuffix(bucket+"="+hidePassword(value), "=")
		return fmt.Errorf("%s cannot be %q; write it as %s", flag, given, strings.Join(examples, " or "))
	}
	return nil
}

func hidePassword(value string) string {
	if parsed, err := url.Parse(value); err == nil && parsed.User != nil {
		return parsed.Redacted()
	}
	return value
}

// BucketsApartFrom returns the buckets that have settings although none of the paths is in them.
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

// bucketSettings is the part of Settings that applies to one bucket.
type bucketSettings struct {
	endpoint, profile string
	isRequesterPays   bool
	// payer is the value that --requester-pays has for the bucket, such as the project to bill.
	payer      string
	defaults   map[string]string
	stallLimit time.Duration
}

func (s Settings) forBucket(bucket string) bucketSettings {
	payer, isRequesterPays := s.Payers[bucket]
	return bucketSettings{s.Endpoints[bucket], s.Profiles[bucket], isRequesterPays, payer, s.Defaults, cmp.Or(s.StallLimit, defaultStallLimit)}
}
