package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

type s3 struct {
	client    *minio.Core
	transport *http.Transport
	timeout   time.Duration
}

func openS3(endpoint *url.URL, options Options) (Store, error) {
	if endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return nil, errors.New("an S3 origin is a host alone: buckets are named in each URL, " +
			"and credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	transport := newTransport()
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds:     credentials.NewChainCredentials(credentialSources(options)),
		Secure:    endpoint.Scheme == "s3+https",
		Region:    cmp.Or(options.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
		Transport: transport,
		// The default of ten attempts would hide an outage for seconds.
		MaxRetries: 1,
	})
	if err != nil {
		return nil, err
	}
	return &s3{client, transport, options.Timeout}, nil
}

func credentialSources(options Options) []credentials.Provider {
	sources := []credentials.Provider{
		&credentials.EnvAWS{},
		&credentials.EnvMinio{},
		&credentials.FileAWSCredentials{},
		&credentials.FileMinioClient{},
	}
	if options.InstanceRole {
		sources = append(sources, &credentials.IAM{Client: &http.Client{Timeout: options.Timeout}})
	}
	return sources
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

func (s *s3) Get(ctx context.Context, bucket, key string, options GetOptions) (Object, io.ReadCloser, error) {
	if err := checkS3Name(bucket, key); err != nil {
		return Object{}, nil, err
	}
	var request minio.GetObjectOptions
	if options.UnlessVersion != "" {
		request.Set("If-None-Match", `"`+options.UnlessVersion+`"`)
	}
	if options.Length > 0 {
		request.Set("Range", options.rangeHeader())
	}
	return watched(ctx, s.timeout, func(ctx context.Context) (Object, io.ReadCloser, error) {
		// Unlike the client's own GetObject, this makes one request, at once.
		body, info, header, err := s.client.GetObject(ctx, bucket, key, request)
		if err != nil {
			return Object{}, nil, fromS3(err)
		}
		return describe(header, info.Size, info.ETag), body, nil
	})
}

func fromS3(err error) error {
	response, answered := errors.AsType[minio.ErrorResponse](err)
	switch {
	case !answered:
		return err
	case response.StatusCode == http.StatusNotModified:
		return ErrNotModified
	}
	switch response.Code {
	case minio.NoSuchKey, minio.NoSuchBucket, minio.InvalidBucketName, "XMinioInvalidObjectName", "KeyTooLongError":
		return ErrNotFound
	case minio.AccessDenied:
		return fmt.Errorf("%w: %w", ErrDenied, err)
	}
	return fmt.Errorf("S3 answered %d %s: %w", response.StatusCode, response.Code, err)
}

// Ping counts a refusal to list buckets as an answer: a key may be allowed only to read.
func (s *s3) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	_, err := s.client.ListBuckets(ctx)
	if err == nil || minio.ToErrorResponse(err).Code == minio.AccessDenied {
		return nil
	}
	return fromS3(err)
}

// Close drops idle connections.
func (s *s3) Close() error {
	s.transport.CloseIdleConnections()
	return nil
}
