package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/lifecycle"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

func (s *s3) Buckets(ctx context.Context) (buckets []Bucket, err error) {
	err = s.call(ctx, s.quick(), listingBuckets, func(ctx context.Context) error {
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
	explained := true
	err = s.call(ctx, s.quick(), listing(bucket), func(ctx context.Context) error {
		exists, err = s.client.BucketExists(ctx, bucket)
		if explained = !isUnexplained(err); !explained {
			return nil
		}
		return err
	})
	if err == nil && !explained {
		err = s.listOne(ctx, s.client, bucket, "")
		exists = err == nil
	}
	return exists, IgnoreNotFound(err)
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
	making := action{"making the bucket " + bucket, "s3:CreateBucket"}
	isKept := false
	err := s.call(ctx, s.slow(), making, func(ctx context.Context) error {
		err := s.client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{})
		// This is MinIO's answer for a bucket named "minio".
		isKept = minio.ToErrorResponse(err).Code == minio.AllAccessDisabled
		return err
	})
	if isKept || errors.Is(err, errImpossibleName) {
		return fmt.Errorf("%w: the origin keeps this name for itself", ErrInvalidName)
	}
	return err
}

func (s *s3) RemoveBucket(ctx context.Context, bucket string) error {
	removing := action{"removing the bucket " + bucket, "s3:DeleteBucket"}
	err := s.call(ctx, s.slow(), removing, func(ctx context.Context) error {
		return s.client.RemoveBucket(ctx, bucket)
	})
	if !errors.Is(err, ErrNotEmpty) {
		return err
	}
	for _, unknown := range s.List(ctx, bucket, ListOptions{NamesOnly: true}) {
		return cmp.Or(unknown, err)
	}
	return fmt.Errorf("%w: it has no objects, but the store keeps old versions or unfinished uploads in it, "+
		"which only the store's own tools delete", err)
}

func (s *s3) isVersioned(ctx context.Context, bucket string) (versioned bool, err error) {
	asking := action{"reading the versioning of the bucket " + bucket, "s3:GetBucketVersioning"}
	err = s.call(ctx, s.normal(), asking, func(ctx context.Context) error {
		config, err := s.client.GetBucketVersioning(ctx, bucket)
		versioned = config.Status != ""
		return err
	})
	return versioned, err
}

const expiryRule = "refract-expiry"

// expire leaves the bucket's other lifecycle rules as they are.
func (s *s3) expire(ctx context.Context, bucket, prefix string, days int) error {
	const rights = "s3:GetLifecycleConfiguration and s3:PutLifecycleConfiguration"
	setting := action{"setting a lifecycle rule of the bucket " + bucket, rights}
	return s.call(ctx, s.normal(), setting, func(ctx context.Context) error {
		config, err := s.client.GetBucketLifecycle(ctx, bucket)
		if minio.ToErrorResponse(err).Code == "NoSuchLifecycleConfiguration" {
			config = lifecycle.NewConfiguration()
		} else if err != nil {
			return err
		}
		config.Rules = slices.DeleteFunc(config.Rules, func(r lifecycle.Rule) bool { return r.ID == expiryRule })
		config.Rules = append(config.Rules, lifecycle.Rule{
			ID:         expiryRule,
			Status:     "Enabled",
			RuleFilter: lifecycle.Filter{Prefix: prefix},
			Expiration: lifecycle.Expiration{Days: lifecycle.ExpirationDays(days)},
			// In a versioned bucket an expired object is only hidden.
			NoncurrentVersionExpiration: lifecycle.NoncurrentVersionExpiration{NoncurrentDays: 1},
		})
		return s.client.SetBucketLifecycle(ctx, bucket, config)
	})
}
