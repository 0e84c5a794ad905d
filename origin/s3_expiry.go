package origin

import (
	"context"
	"slices"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/lifecycle"
)

const expiryRule = "refract-expiry"

// Expire has the service delete objects below a prefix some days after they
// were written. The bucket's other lifecycle rules stay.
func (s *s3) Expire(ctx context.Context, bucket, prefix string, days int) error {
	return s.call(ctx, func(ctx context.Context) error {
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
