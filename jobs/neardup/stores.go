package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// storeFlags say how to reach buckets, for every command that reads files.
type storeFlags struct{ endpoints, profiles, payers []string }

func (f *storeFlags) declare(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.endpoints, "store-endpoint", nil, "where a bucket on another store is, as `s3://BUCKET=URL`; repeatable")
	flags.StringArrayVar(&f.profiles, "store-profile", nil, "the AWS profile with a bucket's credentials, as `s3://BUCKET=PROFILE`; repeatable")
	flags.StringArrayVar(&f.payers, "requester-pays", nil, "agree to pay for the requests to a `bucket`: s3://BUCKET or gs://BUCKET=PROJECT; repeatable")
}

func (f *storeFlags) settings() storage.Settings {
	return storage.Settings{Endpoints: byBucket(f.endpoints), Profiles: byBucket(f.profiles), Payers: byBucket(f.payers)}
}

func byBucket(given []string) map[string]string {
	values := map[string]string{}
	for _, setting := range given {
		bucket, value, _ := strings.Cut(setting, "=")
		values[strings.TrimSuffix(bucket, "/")] = value
	}
	return values
}

// withStoreFlags adds the flags to a command that reads an output.
func withStoreFlags(cmd *cobra.Command) *cobra.Command {
	f := new(storeFlags)
	f.declare(cmd.Flags())
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		settings := f.settings()
		if err := settings.Check(); err != nil {
			return usage.Wrap(err)
		}
		cmd.SetContext(storage.WithSettings(cmd.Context(), settings))
		return nil
	}
	return cmd
}
