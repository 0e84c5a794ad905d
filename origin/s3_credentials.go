package origin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// askAgainAfter spares the sources of credentials a question for each request.
const askAgainAfter = 2 * time.Second

// credentialSource is one place that may have credentials.
type credentialSource struct {
	name string
	credentials.Provider
	// required marks a source that was set up for us, so that its failure is one.
	required bool
}

// credentialChain takes the first credentials that it finds. Unlike the
// client's own, it does not go on without any when a source fails.
type credentialChain struct {
	sources []credentialSource
	// cached is what the client asks. It calls the chain, one call at a time.
	cached *credentials.Credentials
	client *http.Client
	// sts is empty for a service that is not AWS, unless a variable names one.
	sts, stsRegion string

	mutex   sync.Mutex
	current *credentialSource
	value   credentials.Value
	err     error
	asked   time.Time
}

func newCredentialChain(endpoint *url.URL, options Options) (*credentialChain, error) {
	c := &credentialChain{client: &http.Client{
		Timeout:   options.Timeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
	}}
	c.cached = credentials.New(c)
	c.findSTS(endpoint, options)
	switch name := options.CredentialsEnv; {
	case name != "":
		id, secret := os.Getenv(name+"_ACCESS_KEY_ID"), os.Getenv(name+"_SECRET_ACCESS_KEY")
		if id == "" || secret == "" {
			return nil, fmt.Errorf("%[1]s_ACCESS_KEY_ID and %[1]s_SECRET_ACCESS_KEY must both be set", name)
		}
		keys := credentials.Value{
			AccessKeyID:     id,
			SecretAccessKey: secret,
			SessionToken:    os.Getenv(name + "_SESSION_TOKEN"),
			SignerType:      credentials.SignatureV4,
		}
		c.sources = []credentialSource{{name + "_ACCESS_KEY_ID", &credentials.Static{Value: keys}, true}}
	case options.Profile != "":
		profile := &credentials.FileAWSCredentials{Profile: options.Profile}
		c.sources = []credentialSource{{"the profile " + options.Profile, profile, true}}
	default:
		c.sources = c.usualSources(options)
	}
	return c, nil
}

func (c *credentialChain) findSTS(endpoint *url.URL, options Options) {
	c.stsRegion = cmp.Or(options.Region, s3utils.GetRegionFromURL(*endpoint), "us-east-1")
	c.sts = strings.TrimRight(os.Getenv("AWS_ENDPOINT_URL_STS"), "/")
	if c.sts != "" || !s3utils.IsAmazonEndpoint(*endpoint) {
		return
	}
	c.sts = "https://sts." + c.stsRegion + ".amazonaws.com"
	if strings.HasPrefix(c.stsRegion, "cn-") {
		c.sts += ".cn"
	}
}

func (c *credentialChain) usualSources(options Options) []credentialSource {
	sources := []credentialSource{
		{name: "AWS_ACCESS_KEY_ID", Provider: &credentials.EnvAWS{}},
		{name: "the MINIO_ variables", Provider: &credentials.EnvMinio{}},
		{name: "the AWS credentials file", Provider: &credentials.FileAWSCredentials{}},
		{name: "the configuration of mc", Provider: &credentials.FileMinioClient{}},
	}
	// This provider goes by the environment. Only without a token file does it turn to a metadata address.
	role := &credentials.IAM{Client: c.client}
	hasToken := os.Getenv(webIdentityVariable) != ""
	switch {
	case hasToken && (c.sts != "" || options.InstanceRole):
		role.Endpoint = c.sts
		return append(sources, credentialSource{"web identity", role, true})
	case !options.InstanceRole:
		return sources
	case hasContainerAddress():
		return append(sources, credentialSource{"the container's address", role, true})
	}
	return append(sources, credentialSource{name: "the instance's role", Provider: role})
}

const webIdentityVariable = "AWS_WEB_IDENTITY_TOKEN_FILE"

func hasContainerAddress() bool {
	return os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != ""
}

func (c *credentialChain) Retrieve() (credentials.Value, error) {
	return c.RetrieveWithCredContext(nil)
}

func (c *credentialChain) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if time.Since(c.asked) < askAgainAfter {
		return c.value, c.err
	}
	source, value, err := c.search(cc)
	c.asked = time.Now()
	// Credentials are renewed early, so the old ones can outlast a short outage of their source.
	if source == nil && c.value.Expiration.After(c.asked) {
		return c.value, nil
	}
	c.current, c.value, c.err = source, value, err
	return value, err
}

func (c *credentialChain) search(cc *credentials.CredContext) (*credentialSource, credentials.Value, error) {
	for i, source := range c.sources {
		value, err := source.RetrieveWithCredContext(cc)
		switch {
		case err == nil && value.AccessKeyID != "" && value.SecretAccessKey != "":
			return &c.sources[i], value, nil
		case source.required:
			reason := "it has no keys"
			if err != nil {
				reason = err.Error()
			}
			return nil, credentials.Value{}, fmt.Errorf("%w: %s gave none: %s", ErrBadCredentials, source.name, reason)
		}
	}
	return nil, credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
}

func (c *credentialChain) IsExpired() bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.current == nil || c.current.IsExpired()
}

func (c *credentialChain) get() (credentials.Value, error) { return c.cached.GetWithContext(nil) }

// renew asks the sources again, as a file may have new keys. It reports whether a request is worth repeating.
func (c *credentialChain) renew() bool {
	c.cached.Expire()
	_, err := c.get()
	return err == nil
}

func (s *s3) credentialSource() (string, error) {
	c := s.credentials
	if _, err := c.get(); err != nil {
		return "", err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.current == nil {
		return "", nil
	}
	return c.current.name, nil
}
