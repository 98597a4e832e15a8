package storage

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

func init() {
	schemes["s3"] = scheme{
		dial:        dialS3,
		flags:       map[string]valueSyntax{endpointFlag: urlValue, profileFlag: nameValue("PROFILE"), requesterPaysFlag: noValue},
		environment: []string{"AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"},
		isNetworkError: func(err error) bool {
			return retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(err).Bool()
		},
		shareDefaults: func(ctx context.Context, defaults map[string]string) {
			// A configuration that cannot be read is reported later, when S3 is first used.
			if own, err := config.LoadDefaultConfig(ctx); err == nil {
				defaults["s3.endpoint"] = aws.ToString(s3.NewFromConfig(own).Options().BaseEndpoint)
				defaults["s3.region"] = own.Region
			}
		},
	}
}

// s3Store is a client for one bucket of Amazon S3 or a compatible store.
type s3Store struct {
	connection
	client *s3.Client
	// These are learned from the store's error replies.
	region          atomic.Pointer[string]
	lacksConditions atomic.Bool
}

func dialS3(ctx context.Context, c connection) (objectStore, error) {
	loaded, err := config.LoadDefaultConfig(ctx,
		config.WithSharedConfigProfile(c.profile),
		config.WithDefaultRegion(cmp.Or(c.defaults["s3.region"], "us-east-1")),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) { t.MaxIdleConnsPerHost = idleConnections })),
		config.WithLogger(logging.Nop{}))
	if _, isUnknown := errors.AsType[config.SharedConfigProfileNotExistError](err); isUnknown {
		return nil, fmt.Errorf("%w; add that profile to this machine's AWS configuration, or fix --store-profile or AWS_PROFILE", err)
	}
	if err != nil {
		return nil, err
	}
	s := &s3Store{connection: c}
	s.region.Store(&loaded.Region)
	if _, err := loaded.Credentials.Retrieve(ctx); err != nil {
		loaded.Credentials = aws.AnonymousCredentials{}
		s.noCredentials = fmt.Sprintf("no AWS credentials were found (%v); set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", err)
	}
	s.client = s3.NewFromConfig(loaded, func(o *s3.Options) {
		if endpoint := cmp.Or(c.endpoint, aws.ToString(o.BaseEndpoint), c.defaults["s3.endpoint"]); endpoint != "" {
			o.BaseEndpoint = &endpoint
			o.UsePathStyle = true
		}
		o.Retryer = aws.NopRetryer{}
		o.HTTPClient = stallWatch{o.HTTPClient.Do, c.stallLimit}
		// Not every compatible store supports the newer checksums, so writes send Content-MD5 instead.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		if c.isRequesterPays {
			o.APIOptions = append(o.APIOptions, smithyhttp.SetHeaderValue("X-Amz-Request-Payer", "requester"))
		}
	})
	return s, nil
}

// call sends a request. If the error reply says that the bucket is in another region, it resends the request there.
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
	refused := &statusError{status: reply.HTTPStatusCode()}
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
	return s.withAdvice(refused)
}

func s3Version(etag *string) string { return strings.Trim(aws.ToString(etag), `"`) }

// unlessEmpty returns nil for an empty value, which leaves the header out of the request.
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

func (s *s3Store) read(ctx context.Context, at location, offset, length int64) (io.ReadCloser, Object, error) {
	request := &s3.GetObjectInput{Bucket: &at.bucket, Key: &at.key}
	if length != wholeObject {
		request.Range = aws.String(fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	}
	reply, err := call(ctx, s, s.client.GetObject, func() *s3.GetObjectInput { return request })
	if err != nil {
		return nil, Object{}, err
	}
	found := Object{Size: aws.ToInt64(reply.ContentLength), Version: s3Version(reply.ETag)}
	if offset > 0 && reply.ContentRange == nil {
		err = errors.New("the store does not support ranged reads")
	} else if length == wholeObject && reply.ContentLength == nil {
		found, _, err = s.stat(ctx, at)
	}
	if err != nil {
		reply.Body.Close()
		return nil, Object{}, err
	}
	return reply.Body, found, nil
}

// s3Conditions are the headers of a conditional write.
type s3Conditions struct{ ifMatch, ifNoneMatch *string }

// conditionally calls write with the headers for ifVersion, or with none if the store does not support them.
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

const abortTimeout = 10 * time.Second

func contentMD5(data []byte) *string {
	sum := md5.Sum(data)
	return aws.String(base64.StdEncoding.EncodeToString(sum[:]))
}

type s3Upload struct {
	ctx   context.Context
	store *s3Store
	to    destination
	id    *string
	parts []types.CompletedPart
}

func (s *s3Store) startUpload(ctx context.Context, to destination) (upload, error) {
	reply, err := call(ctx, s, s.client.CreateMultipartUpload, func() *s3.CreateMultipartUploadInput {
		return &s3.CreateMultipartUploadInput{
			Bucket: &to.bucket, Key: &to.key,
			ContentEncoding: unlessEmpty(to.encoding.Compression), ContentType: unlessEmpty(to.encoding.ContentType),
		}
	})
	if err != nil {
		return nil, err
	}
	return &s3Upload{ctx: ctx, store: s, to: to, id: reply.UploadId}, nil
}

func (u *s3Upload) send(part []byte) error {
	if len(u.parts) == maxParts {
		return fmt.Errorf("it needs more than the %d parts that an upload allows; split its input into smaller files", maxParts)
	}
	number := aws.Int32(int32(len(u.parts) + 1))
	sum := contentMD5(part)
	return u.store.retry(u.ctx, func() error {
		reply, err := call(u.ctx, u.store, u.store.client.UploadPart, func() *s3.UploadPartInput {
			return &s3.UploadPartInput{Bucket: &u.to.bucket, Key: &u.to.key, UploadId: u.id, PartNumber: number, Body: bytes.NewReader(part), ContentMD5: sum}
		})
		if err == nil {
			u.parts = append(u.parts, types.CompletedPart{PartNumber: number, ETag: reply.ETag})
		}
		return err
	})
}

func (u *s3Upload) finish() (string, error) {
	if err := u.store.retry(u.ctx, func() error { return u.store.conditionally(u.to.ifVersion, u.complete) }); err != nil {
		return "", err
	}
	// On some compatible stores the ETag in that reply differs from the one in later replies, so ask again.
	object, _, err := statObject(u.ctx, u.store, u.to.location)
	return object.Version, err
}

func (u *s3Upload) complete(c s3Conditions) error {
	_, err := call(u.ctx, u.store, u.store.client.CompleteMultipartUpload, func() *s3.CompleteMultipartUploadInput {
		return &s3.CompleteMultipartUploadInput{
			Bucket: &u.to.bucket, Key: &u.to.key, UploadId: u.id, IfMatch: c.ifMatch, IfNoneMatch: c.ifNoneMatch,
			MultipartUpload: &types.CompletedMultipartUpload{Parts: u.parts},
		}
	})
	return err
}

// abort runs even after Ctrl-C, because S3 bills for the parts of an unfinished upload.
func (u *s3Upload) abort() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), abortTimeout)
	defer cancel()
	_, _ = call(ctx, u.store, u.store.client.AbortMultipartUpload, func() *s3.AbortMultipartUploadInput {
		return &s3.AbortMultipartUploadInput{Bucket: &u.to.bucket, Key: &u.to.key, UploadId: u.id}
	})
}
