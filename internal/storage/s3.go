package storage

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

const abortTimeout = 10 * time.Second

type s3Store struct{ client *s3.Client }

func dialS3(ctx context.Context) (objectStore, error) {
	settings, err := config.LoadDefaultConfig(ctx,
		config.WithDefaultRegion("us-east-1"), config.WithRetryer(newS3Retryer), config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, err
	}
	if _, err := settings.Credentials.Retrieve(ctx); err != nil {
		return nil, fmt.Errorf("no AWS credentials (%w); set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", err)
	}
	return s3Store{s3.NewFromConfig(settings, func(o *s3.Options) {
		o.UsePathStyle = o.BaseEndpoint != nil
		// Content-MD5 guards writes instead: not every compatible store knows the newer checksums.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
	})}, nil
}

func newS3Retryer() aws.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) {
		o.MaxAttempts = maxAttempts
		// The default quota stops retrying just when many workers are being throttled.
		o.RateLimiter = ratelimit.None
		o.Retryables = append(o.Retryables, retry.RetryableHTTPStatusCode{Codes: map[int]struct{}{http.StatusTooManyRequests: {}}})
		o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) {
			return rand.N(backoff(max(0, attempt-1))), nil
		})
	})
}

func s3Version(etag *string) string { return strings.Trim(aws.ToString(etag), `"`) }

func contentMD5(data []byte) *string {
	sum := md5.Sum(data)
	return aws.String(base64.StdEncoding.EncodeToString(sum[:]))
}

func (s s3Store) stat(ctx context.Context, at location) (Object, error) {
	head, err := s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &at.bucket, Key: &at.key})
	if err != nil {
		return Object{}, s3Error(err)
	}
	return Object{Path: at.String(), Size: aws.ToInt64(head.ContentLength), Version: s3Version(head.ETag)}, nil
}

func (s s3Store) listPage(ctx context.Context, dir location, token string) ([]Object, string, error) {
	request := &s3.ListObjectsV2Input{Bucket: &dir.bucket, Prefix: aws.String(dir.prefix()), MaxKeys: aws.Int32(pageSize)}
	if token != "" {
		request.ContinuationToken = &token
	}
	reply, err := s.client.ListObjectsV2(ctx, request)
	if err != nil {
		return nil, "", s3Error(err)
	}
	page := make([]Object, len(reply.Contents))
	for i, listed := range reply.Contents {
		path := dir.withKey(aws.ToString(listed.Key)).String()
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

func (s s3Store) read(ctx context.Context, at location, offset, length int64) (io.ReadCloser, string, error) {
	span := fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)
	reply, err := s.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &at.bucket, Key: &at.key, Range: &span})
	if err != nil {
		return nil, "", s3Error(err)
	}
	if offset > 0 && reply.ContentRange == nil {
		reply.Body.Close()
		return nil, "", errors.New("the store does not support ranged reads")
	}
	return reply.Body, s3Version(reply.ETag), nil
}

func (s s3Store) put(ctx context.Context, at location, data []byte, ifVersion string) (string, error) {
	request := &s3.PutObjectInput{Bucket: &at.bucket, Key: &at.key, Body: bytes.NewReader(data), ContentMD5: contentMD5(data)}
	switch ifVersion {
	case anyVersion:
	case noVersion:
		request.IfNoneMatch = aws.String("*")
	default:
		request.IfMatch = aws.String(`"` + ifVersion + `"`)
	}
	reply, err := s.client.PutObject(ctx, request)
	if err != nil {
		return "", s3Error(err)
	}
	return s3Version(reply.ETag), nil
}

func (s s3Store) delete(ctx context.Context, at location) error {
	_, err := s.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &at.bucket, Key: &at.key})
	return s3Error(err)
}

func (s s3Store) startUpload(ctx context.Context, at location) (upload, error) {
	reply, err := s.client.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{Bucket: &at.bucket, Key: &at.key})
	if err != nil {
		return nil, s3Error(err)
	}
	return &s3Upload{ctx: ctx, client: s.client, at: at, id: reply.UploadId}, nil
}

type s3Upload struct {
	ctx    context.Context
	client *s3.Client
	at     location
	id     *string
	parts  []types.CompletedPart
}

func (u *s3Upload) send(part []byte) error {
	number := aws.Int32(int32(len(u.parts) + 1))
	reply, err := u.client.UploadPart(u.ctx, &s3.UploadPartInput{
		Bucket: &u.at.bucket, Key: &u.at.key, UploadId: u.id, PartNumber: number,
		Body: bytes.NewReader(part), ContentMD5: contentMD5(part),
	})
	if err != nil {
		return s3Error(err)
	}
	u.parts = append(u.parts, types.CompletedPart{PartNumber: number, ETag: reply.ETag})
	return nil
}

func (u *s3Upload) finish() (string, error) {
	_, err := u.client.CompleteMultipartUpload(u.ctx, &s3.CompleteMultipartUploadInput{
		Bucket: &u.at.bucket, Key: &u.at.key, UploadId: u.id,
		MultipartUpload: &types.CompletedMultipartUpload{Parts: u.parts},
	})
	if err != nil {
		return "", s3Error(err)
	}
	// Some compatible stores answer with an ETag that they never give again.
	object, err := s3Store{u.client}.stat(u.ctx, u.at)
	return object.Version, err
}

// abort runs even after Ctrl-C, because S3 bills for the parts of an unfinished upload.
func (u *s3Upload) abort() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), abortTimeout)
	defer cancel()
	_, _ = u.client.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &u.at.bucket, Key: &u.at.key, UploadId: u.id})
}

func s3Error(err error) error {
	var reply *smithyhttp.ResponseError
	if !errors.As(err, &reply) || reply.HTTPStatusCode() < http.StatusMultipleChoices {
		return err
	}
	refused := &refusal{status: reply.HTTPStatusCode()}
	var coded smithy.APIError
	if errors.As(err, &coded) {
		refused.noBucket = coded.ErrorCode() == "NoSuchBucket"
		refused.detail = coded.ErrorCode()
	}
	region := reply.Response.Header.Get("X-Amz-Bucket-Region")
	if region != "" && refused.status <= http.StatusBadRequest {
		refused.detail = "the bucket is in another region: set AWS_REGION=" + region
	}
	return refused
}
