package origin

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	attributesHeader = "X-Amz-Meta-Refract"
	// slowFactor stretches the timeout for calls that wait on the origin's disks.
	slowFactor = 10
)

func attributesOf(header http.Header) string {
	text, _ := base64.StdEncoding.DecodeString(header.Get(attributesHeader))
	return string(text)
}

// call runs a request that has no body to watch.
func (s *s3) call(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, slowFactor*s.timeout, ErrTimeout)
	defer cancel()
	if err := request(ctx); err != nil {
		return errors.Join(fromS3(err), context.Cause(ctx))
	}
	return nil
}

func (s *s3) Stat(ctx context.Context, bucket, key string) (object Object, err error) {
	if err := checkS3Name(bucket, key); err != nil {
		return object, err
	}
	err = s.call(ctx, func(ctx context.Context) error {
		info, err := s.client.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
		// The answer to a HEAD has no body to say that the name was at fault.
		if minio.ToErrorResponse(err).StatusCode == http.StatusBadRequest {
			return ErrNotFound
		}
		object = describe(info.Metadata, info.Size, info.ETag)
		object.Modified = info.LastModified
		object.ContentType = info.ContentType
		return err
	})
	return object, err
}

func (s *s3) Put(ctx context.Context, bucket, key string, body io.Reader, options PutOptions) error {
	if err := checkWritableName(bucket, key); err != nil {
		return err
	}
	request := minio.PutObjectOptions{
		ContentType:     options.ContentType,
		ContentEncoding: options.ContentEncoding,
		CacheControl:    options.CacheControl,
	}
	if options.Attributes != "" {
		encoded := base64.StdEncoding.EncodeToString([]byte(options.Attributes))
		request.UserMetadata = map[string]string{attributesHeader: encoded}
	}
	if options.IfAbsent {
		request.SetMatchETagExcept("*")
	} else if options.IfVersion != "" {
		request.SetMatchETag(options.IfVersion)
	}
	// The clock stops while the body's own source is what is slow.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(slowFactor*s.timeout, func() { cancel(ErrTimeout) })
	defer timer.Stop()
	paced := &exactBody{
		ReadCloser: io.NopCloser(pausing{body, timer, slowFactor * s.timeout}),
		remaining:  options.Size,
	}

	_, err := s.client.PutObject(ctx, bucket, key, paced, options.Size, "", "", request)
	if err == nil {
		return nil
	}
	switch minio.ToErrorResponse(err).Code {
	case minio.PreconditionFailed, "ConditionalRequestConflict":
		return ErrConflict
	case minio.NoSuchKey:
		if options.IfVersion != "" {
			return ErrConflict
		}
	case "XMinioInvalidObjectName", "XMinioObjectExistsAsDirectory", "KeyTooLongError":
		return fmt.Errorf("%w: the origin cannot hold this key", ErrInvalidName)
	}
	return errors.Join(fromS3(err), context.Cause(ctx))
}

type pausing struct {
	io.Reader
	timer   *time.Timer
	timeout time.Duration
}

func (r pausing) Read(p []byte) (int, error) {
	r.timer.Stop()
	defer r.timer.Reset(r.timeout)
	return r.Reader.Read(p)
}

// checkWritableName also refuses keys that would name a folder, or not survive as written.
func checkWritableName(bucket, key string) error {
	if strings.Contains("/"+key+"/", "//") {
		return fmt.Errorf("%w: no part of a key may be empty", ErrInvalidName)
	}
	return CheckName(bucket, key)
}

func (s *s3) Delete(ctx context.Context, bucket, key string) error {
	err := checkS3Name(bucket, key)
	if err == nil {
		err = s.call(ctx, func(ctx context.Context) error {
			return s.client.RemoveObject(ctx, bucket, key, minio.RemoveObjectOptions{})
		})
	}
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

func (s *s3) List(ctx context.Context, bucket string, options ListOptions) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		if checkS3Name(bucket, options.Prefix+"x") != nil {
			return
		}
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		timer := time.AfterFunc(slowFactor*s.timeout, cancel)
		defer timer.Stop()
		request := minio.ListObjectsOptions{
			Prefix:       options.Prefix,
			StartAfter:   options.After,
			Recursive:    !options.OneLevel,
			WithMetadata: true,
		}
		for info := range s.client.ListObjectsIter(ctx, bucket, request) {
			if info.Err != nil {
				if err := fromS3(info.Err); !errors.Is(err, ErrNotFound) {
					yield(Listed{}, err)
				}
				return
			}
			// Only MinIO lists metadata.
			header := http.Header{}
			for name, value := range info.UserMetadata {
				header.Set(name, value)
			}
			entry := Listed{
				Key:     info.Key,
				Object:  describe(header, info.Size, strings.Trim(info.ETag, `"`)),
				Partial: len(header) == 0,
			}
			entry.Modified = info.LastModified
			timer.Stop()
			if !yield(entry, nil) {
				return
			}
			timer.Reset(slowFactor * s.timeout)
		}
		// The client ends a cancelled listing as if it were whole.
		if ctx.Err() != nil {
			yield(Listed{}, ErrTimeout)
		}
	}
}

func (s *s3) Buckets(ctx context.Context) (buckets []Bucket, err error) {
	err = s.call(ctx, func(ctx context.Context) error {
		listed, err := s.client.ListBuckets(ctx)
		for _, b := range listed {
			buckets = append(buckets, Bucket{b.Name, b.CreationDate})
		}
		return err
	})
	return buckets, err
}

func (s *s3) HasBucket(ctx context.Context, bucket string) (exists bool, err error) {
	if s3utils.CheckValidBucketNameStrict(bucket) != nil {
		return false, nil //nolint:nilerr // no bucket can have such a name
	}
	err = s.call(ctx, func(ctx context.Context) error {
		exists, err = s.client.BucketExists(ctx, bucket)
		return err
	})
	return exists, err
}

// checkNewBucket holds every origin to S3's rules, so that data can move between them.
func checkNewBucket(bucket string) error {
	if s3utils.CheckValidBucketNameStrict(bucket) != nil {
		const rule = "3 to 63 lower-case letters, digits, dots and hyphens, with a letter or digit at each end"
		return fmt.Errorf("%w: a bucket's name is %s", ErrInvalidName, rule)
	}
	return nil
}

func (s *s3) MakeBucket(ctx context.Context, bucket string) error {
	if err := checkNewBucket(bucket); err != nil {
		return err
	}
	return s.call(ctx, func(ctx context.Context) error {
		err := s.client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{})
		switch minio.ToErrorResponse(err).Code {
		case minio.BucketAlreadyOwnedByYou, minio.BucketAlreadyExists:
			return ErrConflict
		case minio.InvalidBucketName, minio.AllAccessDisabled:
			return fmt.Errorf("%w: the origin keeps this name for itself", ErrInvalidName)
		}
		return err
	})
}

func (s *s3) RemoveBucket(ctx context.Context, bucket string) error {
	return s.call(ctx, func(ctx context.Context) error {
		err := s.client.RemoveBucket(ctx, bucket)
		if minio.ToErrorResponse(err).Code == "BucketNotEmpty" {
			return ErrNotEmpty
		}
		return err
	})
}
