package origin

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// DefaultTimeout is short because callers retry: a stalled request usually
// succeeds at once on another connection.
const DefaultTimeout = 3 * time.Second

// Options configures a remote origin.
type Options struct {
	// Timeout bounds each silence: before the headers, and within the body.
	Timeout time.Duration
	// Region is the S3 region. If empty it comes from AWS_REGION, or is looked up for each bucket.
	Region string
	// InstanceRole lets S3 credentials come from the cloud's metadata service, or a
	// container's, when nothing else has them. Otherwise neither is ever contacted.
	InstanceRole bool
	// Profile names the profile of the AWS files from which alone the credentials come.
	Profile string
	// CredentialsEnv takes them from the variables NAME_ACCESS_KEY_ID and the two beside it alone.
	CredentialsEnv string
	// SpoolDir holds a large write while it may have to be repeated. The default is the temporary folder.
	SpoolDir string

	// OneBucket makes a folder or web base the root of one bucket, whatever name is asked for.
	OneBucket bool
	// Header is sent to a web server.
	Header *http.Header
}

// Open returns the store at a location: a folder, "s3+http://HOST:PORT",
// "s3+https://HOST", or the "http(s)://" base of a web server. It sends no request.
func Open(location string, options Options) (Store, error) {
	if !strings.Contains(location, "://") {
		return openFolder(location, options)
	}
	options.Timeout = cmp.Or(options.Timeout, DefaultTimeout)
	if strings.HasPrefix(location, "file://") {
		return nil, errors.New("write a folder as its path, without file://")
	}
	// The parser's error would repeat the location, password and all.
	base, err := url.Parse(location)
	if err != nil || base.Host == "" || base.RawQuery != "" || base.Fragment != "" {
		return nil, errors.New("the URL needs a host, and can have no query or fragment")
	}
	switch base.Scheme {
	case "s3+http", "s3+https":
		return openS3(base, options)
	case "http", "https":
		return openWeb(base, options), nil
	}
	return nil, errors.New("a URL must begin with s3+http://, s3+https://, http:// or https://")
}
