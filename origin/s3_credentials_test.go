package origin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/refract/refract/internal/testkit/service"
)

// The chain is only looked at here, never asked.
func TestMetadataAddressesAreOptIn(t *testing.T) {
	const token, container = "AWS_WEB_IDENTITY_TOKEN_FILE=token", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/keys"
	const aws, other = "s3.eu-west-1.amazonaws.com", "storage.example"
	for _, c := range []struct {
		host, env string
		optIn     bool
		want      string
	}{
		{aws, "A=", false, ""},
		{aws, container, false, ""},
		{aws, token, false, "web identity https://sts.eu-west-1.amazonaws.com"},
		{other, token, false, ""},
		{aws, "A=", true, "the instance's role "},
		{aws, container, true, "the container's address "},
	} {
		setEnv(t, c.env)
		chain, _ := newCredentialChain(&url.URL{Host: c.host}, Options{InstanceRole: c.optIn})
		got := ""
		for _, source := range chain.sources {
			if role, asksTheNetwork := source.Provider.(*credentials.IAM); asksTheNetwork {
				got = source.name + " " + role.Endpoint
			}
		}
		if got != c.want {
			t.Errorf("%+v asks %q", c, got)
		}
	}
}

// mockSTS hands out a MinIO's temporary keys as STS and a container's address do.
type mockSTS struct {
	url   string
	asked atomic.Int64
	down  atomic.Bool
}

func startMockSTS(t *testing.T, keys credentials.Value) *mockSTS {
	const identity = `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/">
		<AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>%s</AccessKeyId>
		<SecretAccessKey>%s</SecretAccessKey><SessionToken>%s</SessionToken><Expiration>%s</Expiration>
		</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`
	s := &mockSTS{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.asked.Add(1)
		expires := keys.Expiration.Format(time.RFC3339)
		switch {
		case s.down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.FormValue("WebIdentityToken") == "the token" && r.FormValue("RoleArn") == "the role":
			_, _ = fmt.Fprintf(w, identity, keys.AccessKeyID, keys.SecretAccessKey, keys.SessionToken, expires)
		case r.Header.Get("Authorization") == "the token":
			_ = json.NewEncoder(w).Encode(map[string]string{
				"AccessKeyId":     keys.AccessKeyID,
				"SecretAccessKey": keys.SecretAccessKey,
				"Token":           keys.SessionToken,
				"Expiration":      expires,
			})
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// askAgain makes the next request ask the sources, as if the credentials were near their end.
func askAgain(s *s3) {
	s.credentials.mutex.Lock()
	s.credentials.asked = time.Time{}
	s.credentials.mutex.Unlock()
	s.credentials.cached.Expire()
}

func profile(name, secret string) []byte {
	const layout = "[%s]\naws_access_key_id = %s\naws_secret_access_key = %s\n"
	return fmt.Appendf(nil, layout, name, service.AccessKey, secret)
}

func TestCredentialsFromEachSource(t *testing.T) {
	store := service.StartMinIO(t, "photos")
	store.Put(t, "photos", "a", []byte("a"))
	location := "s3+http://" + store.Address
	role := startMockSTS(t, store.TemporaryKeys(t, ""))
	dir := t.TempDir()
	tokenFile := service.WriteFile(t, dir, "token", []byte("the token"))
	file := "AWS_SHARED_CREDENTIALS_FILE=" + service.WriteFile(t, dir, "keys", profile("archive", service.SecretKey))
	webIdentity := []string{
		"AWS_WEB_IDENTITY_TOKEN_FILE=" + tokenFile, "AWS_ROLE_ARN=the role", "AWS_ENDPOINT_URL_STS=" + role.url,
	}
	container := []string{
		"AWS_CONTAINER_CREDENTIALS_FULL_URI=" + role.url, "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE=" + tokenFile,
	}
	const wrongID, wrongSecret = "AWS_ACCESS_KEY_ID=wrong", "AWS_SECRET_ACCESS_KEY=wrong"
	named := []string{"OLD_ACCESS_KEY_ID=" + service.AccessKey, "OLD_SECRET_ACCESS_KEY=" + service.SecretKey}
	for want, c := range map[string]struct {
		env     []string
		options Options
	}{
		"web identity":            {webIdentity, Options{}},
		"the container's address": {container, Options{InstanceRole: true}},
		"the profile archive":     {[]string{file, wrongID, wrongSecret}, Options{Profile: "archive"}},
		"OLD_ACCESS_KEY_ID":       {append(named, wrongID, wrongSecret), Options{CredentialsEnv: "OLD"}},
	} {
		setEnv(t, c.env...)
		s := openWith(t, location, c.options).(*s3)
		expectContent(t, s, "photos", "a", GetOptions{}, "a")
		if got, err := s.credentialSource(); got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}

	setEnv(t, container...)
	before := role.asked.Load()
	expectFailure(t, openWith(t, location, Options{}), "photos", "a", GetOptions{}, ErrDenied)
	if role.asked.Load() != before {
		t.Error("the container's address was asked without the option")
	}

	setEnv(t, webIdentity...)
	running := openWith(t, location, Options{}).(*s3)
	expectContent(t, running, "photos", "a", GetOptions{}, "a")
	role.down.Store(true)
	askAgain(running)
	expectContent(t, running, "photos", "a", GetOptions{}, "a")
	_, err := openWith(t, location, Options{}).(Writable).Stat(t.Context(), "photos", "a")
	if !errors.Is(err, ErrBadCredentials) || !strings.Contains(err.Error(), "web identity") {
		t.Errorf("without STS: %v", err)
	}

	setEnv(t, file)
	expectFailure(t, openWith(t, location, Options{Profile: "absent"}), "photos", "a", GetOptions{}, ErrBadCredentials)
	service.WriteFile(t, dir, "keys", profile("default", "revoked"))
	rotated := openWith(t, location, Options{})
	expectFailure(t, rotated, "photos", "a", GetOptions{}, ErrBadCredentials)
	service.WriteFile(t, dir, "keys", profile("default", service.SecretKey))
	service.Eventually(t, "the new keys are read", func() bool { return rotated.Ping(t.Context()) == nil })
}
