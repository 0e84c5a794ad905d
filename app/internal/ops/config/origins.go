package config

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/state/origins"
)

// originKeys are the keys that give a bucket an origin of its own.
type originKeys struct {
	location, region, profile, credentialsEnv setting.ByBucket[string]
	headers                                   map[string]http.Header
}

var variablePattern = regexp.MustCompile(`^\w+$`)

var variablePrefix = setting.Kind[string]{
	Name:    "name",
	Accepts: "the start of the variables' names, such as ARCHIVE",
	Parse:   func(s string) (string, bool) { return strings.TrimSuffix(s, "_"), variablePattern.MatchString(s) },
}

func (l *loader) declareOriginKeys() {
	l.originKeys = originKeys{
		location:       setting.BucketKey(l.Set, "origin", setting.Location),
		region:         setting.BucketKey(l.Set, "s3-region", setting.Text),
		profile:        setting.BucketKey(l.Set, "s3-profile", setting.Text),
		credentialsEnv: setting.BucketKey(l.Set, "credentials-env", variablePrefix),
		headers:        map[string]http.Header{},
	}
	l.BucketSection("headers", func(bucket string, section setting.Entry) {
		header := http.Header{}
		for line := range section.Entries("headers") {
			value, _ := line.Text()
			// The value is left out of the message, as it may be a secret.
			if !httpguts.ValidHeaderFieldName(line.Name) || !httpguts.ValidHeaderFieldValue(value) {
				line.Fail("%q is not a header with one line of text", line.Name)
			}
			header.Set(line.Name, value)
		}
		l.originKeys.headers[bucket] = header
	})
}

func (l *loader) gatherOrigins() {
	keys := l.originKeys
	l.Origins.Own = map[string]origins.Own{}
	for _, bucket := range l.Buckets {
		own := origins.Own{
			Location:       keys.location[bucket],
			Region:         keys.region[bucket],
			Profile:        keys.profile[bucket],
			CredentialsEnv: keys.credentialsEnv[bucket],
			Header:         keys.headers[bucket],
		}
		hasDetails := own.Region+own.Profile+own.CredentialsEnv != "" || len(own.Header) > 0
		switch {
		case own.Location == "" && hasDetails:
			l.Fail("bucket %s: s3-region, s3-profile, credentials-env and headers need an origin beside them", bucket)
		case own.Location == "":
		case strings.ContainsAny(bucket, "*/") || bucket == "":
			l.Fail("bucket %s: an origin is for one bucket by its name; the others' is the main origin", bucket)
		default:
			l.Origins.Own[bucket] = own
		}
	}
	named := slices.Concat(l.Public, l.Buckets, []string{l.Origins.System.Bucket})
	slices.Sort(named)
	l.Origins.Named = slices.DeleteFunc(slices.Compact(named), func(name string) bool {
		return name == access.AllBuckets || slices.Contains(l.ReservedBuckets(), name)
	})
}

func (l *loader) checkOrigins() {
	c := l.Origins
	if c.Main == "" && len(c.Own) == 0 {
		l.Fail("origin is required: a folder, s3+http://HOST:PORT, s3+https://HOST or http(s)://BASE")
	} else if _, err := origins.Open(c); err != nil {
		l.Fail("%w", err)
	}
	if c.Main == "" && len(c.Own) > 0 {
		for _, bucket := range c.Named {
			if _, hasOwn := c.Own[bucket]; !hasOwn {
				l.Fail("bucket %s needs an origin of its own, as there is no main origin", bucket)
			}
		}
	}
	isPublic := c.Shared.Prefix == "" && slices.Contains(l.Public, c.Shared.Bucket)
	switch {
	case c.Shared.Bucket == "" && c.SharedEndpoint != "":
		l.Fail("shared-cache-endpoint needs a shared-cache-bucket")
	case c.Shared == c.System || isPublic:
		l.Fail("shared-cache-bucket must be a bucket of its own, not a public one or the system-bucket")
	}
}
