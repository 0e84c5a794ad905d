// Package origins joins a server's origins into one store: the main one, and
// those that single buckets have. It keeps Refract's own places out of that
// store, and uses them only once they are shown to be the operator's.
package origins

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/refract/refract/internal/capability"
	"github.com/refract/refract/origin"
)

// DefaultSystemBucket is a name that on most clouds someone else has taken.
const DefaultSystemBucket = "refract-system"

// Config names the origins.
type Config struct {
	// Main may be empty if there are Own origins.
	Main    string
	Options origin.Options
	Own     map[string]Own
	// Named lists the buckets that the settings name.
	Named []string
	// DeclaredOwn buckets are taken for the operator's own, whatever their service says.
	DeclaredOwn []string

	System, Shared Place
	// SharedEndpoint is the service of Shared, if that is not where a bucket of its name would be.
	SharedEndpoint string
}

// Own is the origin of one bucket.
type Own struct {
	Location, Region, Profile, CredentialsEnv string
	Header                                    http.Header
}

// Place is a bucket, or a folder in one. A Prefix ends in a slash.
type Place struct{ Bucket, Prefix string }

// ParsePlace reads BUCKET or BUCKET/PREFIX.
func ParsePlace(text string) (Place, bool) {
	bucket, prefix, hasPrefix := strings.Cut(strings.Trim(text, "/"), "/")
	if hasPrefix {
		prefix += "/"
	}
	isPlain := origin.CheckName(bucket, prefix+"x") == nil && !strings.Contains("/"+prefix, "//")
	return Place{bucket, prefix}, isPlain && !strings.Contains(text, "*")
}

func (p Place) String() string { return strings.TrimSuffix(p.Bucket+"/"+p.Prefix, "/") }

// Origin is one folder, service or site.
type Origin struct {
	origin.Store
	// Writable is the same store, or nil for a web site.
	Writable     origin.Writable
	Capabilities capability.Set
	// Name is its location, without a password.
	Name string
	// Serves is the bucket whose own origin it is. It is empty for the main one.
	Serves string
	// addressPrefix begins the addresses of its objects.
	addressPrefix string
}

// Open sends no request. Its error has a line for each mistake.
func Open(c Config) (*Set, error) {
	s := &Set{own: map[string]Root{}, named: c.Named}
	var mistakes []error
	if c.Main != "" {
		var err error
		if s.main, err = openOrigin(c.Main, c.Options); err != nil {
			mistakes = append(mistakes, fmt.Errorf("origin: %w", err))
		}
	}
	for _, bucket := range slices.Sorted(maps.Keys(c.Own)) {
		root, err := openOwn(bucket, c)
		if err != nil {
			mistakes = append(mistakes, fmt.Errorf("bucket %s: origin: %w", bucket, err))
			continue
		}
		s.own[bucket] = root
	}
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	return s, s.openPrivatePlaces(c)
}

func openOrigin(location string, options origin.Options) (*Origin, error) {
	store, err := origin.Open(location, options)
	if err != nil {
		return nil, err
	}
	o := &Origin{Store: store, Name: NameOf(location), Capabilities: capability.Of(store)}
	o.Writable, _ = store.(origin.Writable)
	o.addressPrefix = o.Name
	if o.Capabilities.HasNamedBuckets {
		// A service has many host names, and to hide too much is the safe mistake.
		o.addressPrefix = "s3:"
	} else if dir, err := filepath.EvalSymlinks(o.Name); err == nil {
		o.addressPrefix = dir
	}
	return o, nil
}

// NameOf identifies a location without its password.
func NameOf(location string) string {
	if remote, err := url.Parse(location); location == "" || err == nil && remote.Host != "" {
		return remote.Redacted()
	}
	dir, _ := filepath.Abs(location)
	return dir
}

func openOwn(bucket string, c Config) (root Root, err error) {
	own := c.Own[bucket]
	options := c.Options
	options.OneBucket = true
	options.Region, options.Profile, options.CredentialsEnv = own.Region, own.Profile, own.CredentialsEnv
	options.Header = &own.Header
	location := own.Location
	root.Bucket = bucket
	isS3 := strings.HasPrefix(strings.ToLower(location), "s3+")
	isWeb := !isS3 && strings.Contains(location, "://")
	switch {
	case !isS3 && own.Region+own.Profile+own.CredentialsEnv != "":
		return root, errors.New("s3-region, s3-profile and credentials-env are for s3+http:// and s3+https://")
	case !isWeb && len(own.Header) > 0:
		return root, errors.New("headers are for http:// and https://")
	case own.Profile != "" && own.CredentialsEnv != "":
		return root, errors.New("give s3-profile or credentials-env, not both")
	case isS3:
		if location, root.Place, err = splitS3(location); err != nil {
			return root, err
		}
		if location == strings.TrimRight(c.Main, "/") {
			options.Region = cmp.Or(options.Region, c.Options.Region)
			options.OneBucket = false
		}
	}
	if root.Origin, err = openOrigin(location, options); err != nil {
		return root, err
	}
	root.Name, root.Serves = NameOf(own.Location), bucket
	return root, nil
}

func splitS3(location string) (service string, _ Place, _ error) {
	errForm := errors.New("write it as s3+https://HOST/BUCKET or s3+https://HOST/BUCKET/PREFIX, without credentials")
	address, err := url.Parse(location)
	if err != nil || address.User != nil || address.RawQuery != "" || address.Fragment != "" {
		return "", Place{}, errForm
	}
	place, isPlace := ParsePlace(address.Path)
	if !isPlace || s3utils.CheckValidBucketName(place.Bucket) != nil {
		return "", Place{}, errForm
	}
	return address.Scheme + "://" + address.Host, place, nil
}

func (s *Set) openPrivatePlaces(c Config) error {
	s.System = s.private("system-bucket", c.System, c.DeclaredOwn)
	// Credentials that serve only images cannot reach the default, and nobody asked for it.
	s.System.optional = c.System == Place{Bucket: DefaultSystemBucket}
	if c.Shared.Bucket != "" {
		if err := s.openShared(c); err != nil {
			return fmt.Errorf("shared-cache-bucket: %w", err)
		}
	}
	for _, p := range []*Private{s.System, s.Shared} {
		if p != nil && p.Origin != nil {
			s.reserved = append(s.reserved, p.address(""))
		}
	}
	for _, bucket := range slices.Sorted(maps.Keys(s.own)) {
		holdsOurs := c.System == Place{Bucket: bucket} || c.Shared == Place{Bucket: bucket}
		if !holdsOurs && s.hides(s.own[bucket], "") {
			return fmt.Errorf("bucket %s: its origin lies within the system-bucket or shared-cache-bucket", bucket)
		}
	}
	return nil
}

func (s *Set) openShared(c Config) (err error) {
	s.Shared = s.private("shared-cache-bucket", c.Shared, c.DeclaredOwn)
	if c.SharedEndpoint != "" {
		s.Shared.Place = c.Shared
		if s.Shared.Origin, err = openOrigin(c.SharedEndpoint, c.Options); err != nil {
			return err
		}
	}
	if s.Shared.Origin == nil || s.Shared.Capabilities.Expire == nil {
		return errors.New("the shared cache needs an S3 service, as the origin or as shared-cache-endpoint")
	}
	return s3utils.CheckValidBucketNameStrict(s.Shared.Bucket)
}

func (s *Set) private(setting string, place Place, declaredOwn []string) *Private {
	root, _ := s.Root(place.Bucket)
	root.Prefix += place.Prefix
	isDeclaredOwn := slices.Contains(declaredOwn, place.Bucket) || slices.Contains(declaredOwn, root.Bucket)
	return &Private{Root: root, Setting: setting, declaredOwn: isDeclaredOwn}
}

// All returns the origins of buckets, the main one first.
func (s *Set) All() (all []*Origin) {
	if s.main != nil {
		all = append(all, s.main)
	}
	for _, bucket := range slices.Sorted(maps.Keys(s.own)) {
		all = append(all, s.own[bucket].Origin)
	}
	return all
}

// Close drops idle connections.
func (s *Set) Close() {
	all := s.All()
	if s.Shared != nil {
		all = append(all, s.Shared.Origin)
	}
	for _, o := range all {
		if closer, hasConnections := o.Store.(io.Closer); hasConnections {
			_ = closer.Close()
		}
	}
}
