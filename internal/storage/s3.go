package storage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

type s3Store struct {
	retryPolicy
	client    *s3.Client
	anonymity *anonymity
	// What the store's refusals have taught.
	region          atomic.Pointer[string]
	lacksConditions atomic.Bool
}

func dialS3(ctx context.Context, settings bucketSettings, forget func()) (objectStore, error) {
	loaded, err := config.LoadDefaultConfig(ctx,
		config.WithSharedConfigProfile(settings.profile),
		config.WithDefaultRegion(cmp.Or(settings.defaultRegion, "us-east-1")),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) { t.MaxIdleConnsPerHost = idleConnections })),
		config.WithLogger(logging.Nop{}))
	if _, isUnknown := errors.AsType[config.SharedConfigProfileNotExistError](err); isUnknown {
		return nil, fmt.Errorf("%w; add that profile to this machine's AWS configuration, or mend --store-profile or AWS_PROFILE", err)
	}
	if err != nil {
		return nil, err
	}
	s := &s3Store{retryPolicy: retryPolicy{settings.patience, func(err error) bool {
		return retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(err).Bool()
	}}}
	s.region.Store(&loaded.Region)
	if _, err := loaded.Credentials.Retrieve(ctx); err != nil {
		loaded.Credentials = aws.AnonymousCredentials{}
		s.anonymity = &anonymity{fmt.Sprintf("no AWS credentials were found (%v); set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", err), forget}
	}
	s.client = s3.NewFromConfig(loaded, func(o *s3.Options) {
		if endpoint := cmp.Or(settings.endpoint, aws.ToString(o.BaseEndpoint), settings.defaultEndpoint); endpoint != "" {
			o.BaseEndpoint = &endpoint
			o.UsePathStyle = true
		}
		o.Retryer = aws.NopRetryer{}
		o.HTTPClient = stallWatch{o.HTTPClient.Do, settings.stallLimit}
		// Content-MD5 guards writes instead: not every compatible store knows the newer checksums.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		if settings.isRequesterPays {
			o.APIOptions = append(o.APIOptions, smithyhttp.SetHeaderValue("X-Amz-Request-Payer", "requester"))
		}
	})
	return s, nil
}

// s3EndpointOf returns the endpoint that a configuration names, if any.
func s3EndpointOf(loaded aws.Config) string {
	return aws.ToString(s3.NewFromConfig(loaded).Options().BaseEndpoint)
}

// call makes a request, and once more if the refusal says in which region the bucket is.
func call[Request, Reply any](ctx context.Context, s *s3Store, send func(context.Context, Request, ...func(*s3.Options)) (Reply, error), request func() Request) (Reply, error) {
	region := *s.region.Load()
	inRegion := func(o *s3.Options) { o.Region = region }
	reply, err := send(ctx, request(), inRegion)
	if other := regionNamedBy(err); other != "" && other != region {
		s.region.Store(&other)
		region = other
		reply, err = send(ctx, request(), inRegion)
	}
	return reply, s.translate(err)
}

func regionNamedBy(err error) string {
	if reply, is := errors.AsType[*smithyhttp.ResponseError](err); is && reply.HTTPStatusCode() <= http.StatusBadRequest {
		return reply.Response.Header.Get("X-Amz-Bucket-Region")
	}
	return ""
}

func (s *s3Store) translate(err error) error {
	reply, is := errors.AsType[*smithyhttp.ResponseError](err)
	if !is || reply.HTTPStatusCode() < http.StatusMultipleChoices {
		return err
	}
	refused := &refusal{status: reply.HTTPStatusCode()}
	if coded, is := errors.AsType[smithy.APIError](err); is {
		refused.detail = coded.ErrorCode()
	}
	switch refused.detail {
	case "NoSuchBucket":
		refused.noBucket = true
	case "RequestTimeout":
		refused.status = http.StatusRequestTimeout
	case "NotImplemented":
		refused.status = http.StatusNotImplemented
	}
	s.anonymity.explain(refused)
	return refused
}

func s3Version(etag *string) string { return strings.Trim(aws.ToString(etag), `"`) }

// unlessEmpty leaves a header out of a request.
func unlessEmpty(value string) *string {
	if value == "" {
		return nil
	}
	return &value
}

func (s *s3Store) stat(ctx context.Context, at location) (Object, Encoding, error) {
	head, err := call(ctx, s, s.client.HeadObject, func() *s3.HeadObjectInput { return &s3.HeadObjectInput{Bucket: &at.bucket, Key: &at.key} })
	if err != nil {
		return Object{}, Encoding{}, err
	}
	object := Object{Path: at.String(), Size: aws.ToInt64(head.ContentLength), Version: s3Version(head.ETag)}
	return object, Encoding{aws.ToString(head.ContentEncoding), aws.ToString(head.ContentType)}, nil
}

func (s *s3Store) listPage(ctx context.Context, prefix location, token string) ([]Object, string, error) {
	reply, err := call(ctx, s, s.client.ListObjectsV2, func() *s3.ListObjectsV2Input {
		return &s3.ListObjectsV2Input{Bucket: &prefix.bucket, Prefix: &prefix.key, MaxKeys: aws.Int32(pageSize), ContinuationToken: unlessEmpty(token)}
	})
	if err != nil {
		return nil, "", err
	}
	page := make([]Object, len(reply.Contents))
	for i, listed := range reply.Contents {
		path := prefix.withKey(aws.ToString(listed.Key)).String()
		page[i] = Object{Path: path, Size: aws.ToInt64(listed.Size), Version: s3Version(listed.ETag)}
	}
	if !aws.ToBool(reply.IsTruncated) {
		return page, "", nil
	}
	if aws.ToString(reply.NextContinuationToken) == "" {
		return nil, "", errors.New("the store cut the listing short and gave no way to continue it")
	}
	return page, *reply.NextContinuationToken, nil
}

func (s *s3Store) get(ctx context.Context, at location, span string) (*s3.GetObjectOutput, error) {
	return call(ctx, s, s.client.GetObject, func() *s3.GetObjectInput {
		return &s3.GetObjectInput{Bucket: &at.bucket, Key: &at.key, Range: unlessEmpty(span)}
	})
}

func (s *s3Store) read(ctx context.Context, at location, offset, length int64) (io.ReadCloser, string, error) {
	reply, err := s.get(ctx, at, fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	if err != nil {
		return nil, "", err
	}
	if offset > 0 && reply.ContentRange == nil {
		reply.Body.Close()
		return nil, "", errors.New("the store does not support ranged reads")
	}
	return reply.Body, s3Version(reply.ETag), nil
}

func (s *s3Store) readWhole(ctx context.Context, at location) (io.ReadCloser, int64, error) {
	reply, err := s.get(ctx, at, "")
	if err != nil {
		return nil, 0, err
	}
	if reply.ContentLength == nil {
		object, _, err := s.stat(ctx, at)
		if err != nil {
			reply.Body.Close()
			return nil, 0, err
		}
		return reply.Body, object.Size, nil
	}
	return reply.Body, *reply.ContentLength, nil
}

// s3Conditions are the headers of a conditional write.
type s3Conditions struct{ ifMatch, ifNoneMatch *string }

// conditionally writes with no condition if the store has none.
func (s *s3Store) conditionally(ifVersion string, write func(s3Conditions) error) error {
	if ifVersion == anyVersion || s.lacksConditions.Load() {
		return write(s3Conditions{})
	}
	conditions := s3Conditions{ifMatch: aws.String(`"` + ifVersion + `"`)}
	if ifVersion == noVersion {
		conditions = s3Conditions{ifNoneMatch: aws.String("*")}
	}
	if err := write(conditions); !hasStatus(err, http.StatusNotImplemented) {
		return err
	}
	s.lacksConditions.Store(true)
	return write(s3Conditions{})
}

func (s *s3Store) put(ctx context.Context, to destination, data []byte) (version string, err error) {
	sum := contentMD5(data)
	err = s.conditionally(to.ifVersion, func(c s3Conditions) error {
		reply, err := call(ctx, s, s.client.PutObject, func() *s3.PutObjectInput {
			return &s3.PutObjectInput{
				Bucket: &to.bucket, Key: &to.key, Body: bytes.NewReader(data), ContentMD5: sum, IfMatch: c.ifMatch, IfNoneMatch: c.ifNoneMatch,
				ContentEncoding: unlessEmpty(to.encoding.Compression), ContentType: unlessEmpty(to.encoding.ContentType),
			}
		})
		if err == nil {
			version = s3Version(reply.ETag)
		}
		return err
	})
	return version, err
}

func (s *s3Store) delete(ctx context.Context, at location) error {
	_, err := call(ctx, s, s.client.DeleteObject, func() *s3.DeleteObjectInput { return &s3.DeleteObjectInput{Bucket: &at.bucket, Key: &at.key} })
	return err
}
