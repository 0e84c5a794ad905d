package origin

import (
	"context"
	"encoding/base32"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/minio/minio-go/v7/pkg/signer"
)

const (
	expectedOwner = "X-Amz-Expected-Bucket-Owner"
	noAccount     = "000000000000"
)

// owns reports whether a bucket is shown to belong to the account of our
// credentials. On most clouds anyone can take a free name, and then let us in.
// A missing bucket is [ErrNotFound], and one that we may not list below the
// prefix is [ErrDenied].
func (s *s3) owns(ctx context.Context, bucket, prefix string) (bool, error) {
	reach := s.listOne(ctx, s.client, bucket, prefix)
	if reach != nil && !errors.Is(reach, ErrDenied) {
		return false, reach
	}
	if source, err := s.credentialSource(); source == "" {
		return false, errors.Join(err, reach)
	}
	// A service lists only the buckets of the account that asks.
	buckets, err := s.Buckets(ctx)
	switch {
	case err != nil && !isRefusal(err):
		return false, err
	case slices.ContainsFunc(buckets, func(b Bucket) bool { return b.Name == bucket }):
		return true, nil
	case err == nil, reach != nil:
		return false, reach
	}

	switch err := s.listOne(ctx, s.client, bucket, prefix, expectedOwner, noAccount); {
	case errors.Is(err, ErrDenied):
		return s.isOfOurAccount(ctx, bucket, prefix)
	case err != nil && !mayRejectOption(err):
		return false, err
	}
	return s.isPrivateToUs(ctx, bucket, prefix)
}

// isOfOurAccount has a service that knows of accounts, as AWS does, check the owner.
func (s *s3) isOfOurAccount(ctx context.Context, bucket, prefix string) (bool, error) {
	keys, err := s.credentials.get()
	if err != nil {
		return false, err
	}
	// A private network may have no way to STS.
	account := accountInKey(keys.AccessKeyID)
	if account == "" && s.credentials.sts != "" {
		if account, err = s.askAccount(ctx); err != nil {
			return false, fmt.Errorf("asking STS whose credentials these are: %w", err)
		}
	}
	if account == "" {
		return false, nil
	}
	err = s.listOne(ctx, s.client, bucket, prefix, expectedOwner, account)
	if errors.Is(err, ErrDenied) {
		return false, nil
	}
	return err == nil, err
}

// accountInKey reads the account that AWS has put into its access keys since 2019, or returns "".
func accountInKey(accessKey string) string {
	if len(accessKey) != 20 || accessKey[0] != 'A' {
		return ""
	}
	data, err := base32.StdEncoding.DecodeString(accessKey[4:])
	if err != nil || data[0]&0x80 == 0 {
		return ""
	}
	// One bit marks the layout, and the next 40 are the account.
	return fmt.Sprintf("%012d", binary.BigEndian.Uint64(data)<<1>>24)
}

// askAccount needs no right.
func (s *s3) askAccount(ctx context.Context) (string, error) {
	const hashOfNothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	keys, err := s.credentials.get()
	if err != nil {
		return "", err
	}
	address := s.credentials.sts + "/?Action=GetCallerIdentity&Version=2011-06-15"
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return "", err
	}
	request.Header.Set("X-Amz-Content-Sha256", hashOfNothing)
	if keys.SessionToken != "" {
		request.Header.Set("X-Amz-Security-Token", keys.SessionToken)
	}
	request = signer.SignV4STS(*request, keys.AccessKeyID, keys.SecretAccessKey, s.credentials.stsRegion)
	response, err := s.credentials.client.Do(request)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("it answered %d", response.StatusCode)
	}
	var identity struct {
		Account string `xml:"GetCallerIdentityResult>Account"`
	}
	err = xml.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&identity)
	return identity.Account, err
}

// isPrivateToUs is for a service that will not name owners. One who took the
// name without knowing us can let us in only by letting everyone in.
func (s *s3) isPrivateToUs(ctx context.Context, bucket, prefix string) (bool, error) {
	switch err := s.MakeBucket(ctx, bucket); {
	case err == nil, errors.Is(err, errMadeAlready):
		return true, nil
	case errors.Is(err, errNameTaken):
		return false, nil
	case !isRefusal(err) && !errors.Is(err, ErrInvalidName):
		return false, err
	}
	// Google has a grant for everyone who is signed in.
	if s3utils.IsGoogleEndpoint(*s.client.EndpointURL()) {
		return false, nil
	}
	err := s.listOne(ctx, s.anonymous, bucket, prefix)
	if errors.Is(err, ErrDenied) || errors.Is(err, ErrBadCredentials) || errors.Is(err, errRejected) {
		return true, nil
	}
	return false, err
}

func (s *s3) isPublic(ctx context.Context, bucket, key string) bool {
	return s.call(ctx, s.quick(), reading(bucket), func(ctx context.Context) error {
		_, err := s.anonymous.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
		return err
	}) == nil
}
