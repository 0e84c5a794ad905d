package origin

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/refract/refract/internal/capability"
)

// slowFactor stretches the timeout for calls that wait on the origin's disks.
const slowFactor = 10

// s3 is a service that speaks S3. Its files are s3_*.go.
type s3 struct {
	client *minio.Core
	// anonymous has no credentials.
	anonymous   *minio.Core
	connections *connections
	credentials *credentialChain
	timeout     time.Duration
	spoolDir    string

	conditions conditions
	// plainListings is set once the service has refused to list metadata.
	plainListings atomic.Bool
	throttled     atomic.Int64
}

func openS3(endpoint *url.URL, options Options) (Store, error) {
	if endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return nil, errors.New("an S3 origin is a host alone: buckets are named in each URL, " +
			"or by a bucket's own origin in the settings file, " +
			"and credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	if !options.OneBucket {
		// The variables describe the main service; a bucket's own may be anywhere.
		options.Region = cmp.Or(options.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	}
	s := &s3{connections: newConnections(), timeout: options.Timeout, spoolDir: options.SpoolDir}
	connect := func(creds *credentials.Credentials) (*minio.Core, error) {
		return minio.NewCore(endpoint.Host, &minio.Options{
			Creds:     creds,
			Secure:    endpoint.Scheme == "s3+https",
			Region:    options.Region,
			Transport: onlyS3Answers{s.connections},
			// The client's own retries would hide an outage for seconds, and cannot repeat a stream.
			MaxRetries: 1,
		})
	}
	var err error
	if s.credentials, err = newCredentialChain(endpoint, options); err != nil {
		return nil, err
	}
	if s.client, err = connect(s.credentials.cached); err != nil {
		return nil, err
	}
	if s.anonymous, err = connect(credentials.NewStaticV4("", "", "")); err != nil {
		return nil, err
	}
	return s, nil
}

// checkS3Name also turns away names that S3 cannot hold, or that MinIO would
// read as another name.
func checkS3Name(bucket, key string) error {
	if err := CheckName(bucket, key); err != nil {
		return err
	}
	valid := s3utils.CheckValidBucketName(bucket) == nil && s3utils.CheckValidObjectName(key) == nil
	if !valid || strings.HasPrefix(key, "/") {
		return ErrNotFound
	}
	return nil
}

// retry repeats a request while the service is busy, and once with fresh
// credentials if it rejects those that we have.
func (s *s3) retry(ctx context.Context, request func() error) error {
	counted := func() error {
		err := request()
		if errors.Is(err, ErrTryAgain) {
			s.throttled.Add(1)
		}
		return err
	}
	err := retryWhileBusy(ctx, counted)
	if errors.Is(err, ErrBadCredentials) && s.credentials.renew() {
		err = retryWhileBusy(ctx, counted)
	}
	return err
}

// timeouts bound a request's two attempts. The first finds a dead connection
// quickly, and the second may leave time for a slow disk.
type timeouts struct{ first, second time.Duration }

// quick is for a question that no slow disk holds up, and on which a client may be waiting.
func (s *s3) quick() timeouts  { return timeouts{s.timeout, s.timeout} }
func (s *s3) normal() timeouts { return timeouts{s.timeout, slowFactor * s.timeout} }
func (s *s3) slow() timeouts   { return timeouts{slowFactor * s.timeout, slowFactor * s.timeout} }

// retryUnanswered is [s3.retry] that also repeats, once, a request that got no answer.
func (s *s3) retryUnanswered(ctx context.Context, t timeouts, request func(timeout time.Duration) error) error {
	err := s.retry(ctx, func() error { return request(t.first) })
	if isUnanswered(err) && ctx.Err() == nil {
		err = s.retry(ctx, func() error { return request(t.second) })
	}
	return err
}

// call runs a request that has no body to watch.
func (s *s3) call(ctx context.Context, t timeouts, a action, request func(context.Context) error) error {
	return s.retryUnanswered(ctx, t, func(timeout time.Duration) error {
		ctx, cancel := context.WithTimeoutCause(ctx, timeout, ErrTimeout)
		defer cancel()
		return a.classify(ctx, request(ctx))
	})
}

// Get leaves it to the caller to try again after a failed connection, as that can also fail in the body.
func (s *s3) Get(
	ctx context.Context, bucket, key string, options GetOptions,
) (object Object, body io.ReadCloser, err error) {
	if err := checkS3Name(bucket, key); err != nil {
		return Object{}, nil, err
	}
	err = s.retry(ctx, func() error {
		object, body, err = withIdleTimeout(ctx, s.timeout, func(ctx context.Context) (Object, io.ReadCloser, error) {
			object, body, err := s.read(ctx, bucket, key, options)
			return object, body, reading(bucket).classify(ctx, err)
		})
		return err
	})
	return object, body, err
}

func (s *s3) read(ctx context.Context, bucket, key string, options GetOptions) (Object, io.ReadCloser, error) {
	// A 304 would not do: it leaves out headers that a copy in place can change.
	if options.UnlessVersion != "" {
		info, err := s.head(ctx, bucket, key)
		if err != nil {
			return Object{}, nil, err
		}
		if info.ETag == options.UnlessVersion {
			return describeInfo(info), nil, ErrNotModified
		}
	}
	var request minio.GetObjectOptions
	if options.Length > 0 {
		request.Set("Range", options.rangeHeader())
	}
	// Unlike the client's own GetObject, this makes one request, at once.
	body, info, header, err := s.client.GetObject(ctx, bucket, key, request)
	if err != nil {
		return Object{}, nil, err
	}
	// SeaweedFS answers for any folder, and consoles store such empty markers.
	if strings.HasSuffix(key, "/") && info.Size == 0 && strings.HasSuffix(header.Get("Content-Type"), "-directory") {
		_ = body.Close()
		return Object{}, nil, minio.ErrorResponse{StatusCode: http.StatusNotFound, Code: "NoSuchKey"}
	}
	return describe(header, info.Size, info.ETag), body, nil
}

func (s *s3) head(ctx context.Context, bucket, key string) (minio.ObjectInfo, error) {
	info, err := s.client.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
	if !isUnexplained(err) {
		return info, err
	}
	body, info, _, err := s.client.GetObject(ctx, bucket, key, minio.GetObjectOptions{})
	if err == nil {
		_ = body.Close()
	}
	return info, err
}

func describeInfo(info minio.ObjectInfo) Object {
	object := describe(info.Metadata, info.Size, info.ETag)
	object.Modified = info.LastModified
	object.ContentType = info.ContentType
	return object
}

func (s *s3) Stat(ctx context.Context, bucket, key string) (Object, error) {
	info, err := s.stat(ctx, bucket, key)
	if err != nil {
		return Object{}, err
	}
	return describeInfo(info), nil
}

func (s *s3) stat(ctx context.Context, bucket, key string) (info minio.ObjectInfo, err error) {
	if err := checkS3Name(bucket, key); err != nil {
		return info, err
	}
	err = s.call(ctx, s.quick(), reading(bucket), func(ctx context.Context) error {
		info, err = s.head(ctx, bucket, key)
		return err
	})
	return info, err
}

// Ping counts a refusal to list buckets as an answer: a key may be allowed only to read.
func (s *s3) Ping(ctx context.Context) error {
	err := s.retry(ctx, func() error {
		ctx, cancel := context.WithTimeoutCause(ctx, s.timeout, ErrTimeout)
		defer cancel()
		_, err := s.client.ListBuckets(ctx)
		return listingBuckets.classify(ctx, err)
	})
	if isRefusal(err) {
		return nil
	}
	return err
}

// Capabilities is read by [capability.Of].
func (s *s3) Capabilities() capability.Set {
	return capability.Set{
		HasNamedBuckets:  true,
		MayHideBuckets:   true,
		CredentialSource: s.credentialSource,
		Owns:             s.owns,
		ProbeConditions:  s.enforcesConditions,
		IsVersioned:      s.isVersioned,
		IsPublic:         s.isPublic,
		Expire:           s.expire,
		Quirks:           func() (bool, int64) { return s.plainListings.Load(), s.throttled.Load() },
	}
}

// Close drops idle connections.
func (s *s3) Close() error {
	s.connections.CloseIdleConnections()
	return nil
}
