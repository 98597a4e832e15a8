package storage

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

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
	if len(u.parts) == mostParts {
		return fmt.Errorf("it outgrew the %d parts of an upload; cut its input into smaller files", mostParts)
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
	// Some compatible stores answer with an ETag that they never give again.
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
