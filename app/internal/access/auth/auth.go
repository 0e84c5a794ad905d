// Package auth verifies and mints the two kinds of JWT: bearer tokens, which say
// who is asking, and URL tokens, which open one object until they expire.
package auth

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"
)

// ServiceRole may do anything.
const ServiceRole = "service_role"

// ErrNoSecret means that there is no secret to sign with.
var ErrNoSecret = errors.New("jwt-secret is not set")

// Config names the keys.
type Config struct {
	// Secret signs and verifies HS256; OldSecrets only verify.
	Secret     string
	OldSecrets []string
	// JWKS is the URL or file of the public keys for RS256 and ES256.
	JWKS string
	// If set, Issuer and Audience are required of tokens that the JWKS verifies.
	Issuer, Audience string
	// These API keys stand for the roles anon and service_role.
	PublishableKeys, SecretKeys []string
}

// AcceptsTokens reports whether any caller can be more than anonymous.
func (c Config) AcceptsTokens() bool {
	return c.Secret != "" || c.JWKS != "" || len(c.OldSecrets)+len(c.PublishableKeys)+len(c.SecretKeys) > 0
}

// Keys is safe for concurrent use.
type Keys struct {
	config  Config
	secrets jwt.VerificationKeySet
	public  keyfunc.Keyfunc
	apiKeys apiKeys
}

// NewKeys loads the keys. A JWKS at a URL is refreshed until ctx ends, and may be down at first.
func NewKeys(ctx context.Context, config Config, log *slog.Logger) (*Keys, error) {
	k := &Keys{config: config, apiKeys: newAPIKeys(config)}
	for _, secret := range append([]string{config.Secret}, config.OldSecrets...) {
		if secret != "" {
			k.secrets.Keys = append(k.secrets.Keys, []byte(secret))
		}
	}
	var err error
	if strings.Contains(config.JWKS, "://") {
		k.public, err = followJWKS(ctx, config.JWKS, log)
	} else if config.JWKS != "" {
		k.public, err = readJWKS(config.JWKS)
	}
	if err != nil {
		return nil, fmt.Errorf("jwks: %w", err)
	}
	return k, nil
}

func followJWKS(ctx context.Context, url string, log *slog.Logger) (keyfunc.Keyfunc, error) {
	warn := func(ctx context.Context, err error) { log.WarnContext(ctx, "the JWKS cannot be read", "error", err) }
	return keyfunc.NewDefaultOverrideCtx(ctx, []string{url}, keyfunc.Override{
		HTTPTimeout:     5 * time.Second,
		RefreshInterval: 10 * time.Minute,
		// An unknown key may be a new one, or made up by a client.
		RefreshUnknownKID:       rate.NewLimiter(rate.Every(10*time.Second), 1),
		RateLimitWaitMax:        2 * time.Second,
		RefreshErrorHandlerFunc: func(string) func(context.Context, error) { return warn },
	})
}

func readJWKS(path string) (keyfunc.Keyfunc, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return keyfunc.NewJWKSetJSON(text)
}

// Enabled reports whether any token can be verified.
func (k *Keys) Enabled() bool { return k.config.AcceptsTokens() }

// keyFor goes by the algorithm, so that a public key can never serve as a secret.
func (k *Keys) keyFor(token *jwt.Token) (any, error) {
	if token.Method == jwt.SigningMethodHS256 {
		return k.secrets, nil
	}
	if k.public == nil {
		return nil, jwt.ErrTokenUnverifiable
	}
	var required []jwt.ParserOption
	if k.config.Issuer != "" {
		required = append(required, jwt.WithIssuer(k.config.Issuer))
	}
	if k.config.Audience != "" {
		required = append(required, jwt.WithAudience(k.config.Audience))
	}
	if err := jwt.NewValidator(required...).Validate(token.Claims); err != nil {
		return nil, err
	}
	return k.public.Keyfunc(token)
}

// verify's errors are fit for the client and the log: they repeat nothing of the token.
func (k *Keys) verify(token string, claims jwt.Claims, options ...jwt.ParserOption) error {
	_, err := jwt.ParseWithClaims(token, claims, k.keyFor, options...)
	switch {
	case err == nil:
		return nil
	case len(k.secrets.Keys) == 0 && k.public == nil:
		return errors.New("this server has no jwt-secret or jwks, so it accepts no token")
	case errors.Is(err, jwt.ErrTokenExpired):
		return errors.New("the token has expired")
	case errors.Is(err, jwt.ErrTokenMalformed):
		return errors.New("the token is not a well-formed JWT")
	case errors.Is(err, jwt.ErrTokenNotValidYet), errors.Is(err, jwt.ErrTokenRequiredClaimMissing),
		errors.Is(err, jwt.ErrTokenInvalidIssuer), errors.Is(err, jwt.ErrTokenInvalidAudience):
		return errors.New("the token's nbf, exp, iss or aud claim is missing or not accepted")
	}
	return errors.New("the token's signature is not valid")
}

func (k *Keys) sign(claims jwt.Claims) (string, error) {
	if k.config.Secret == "" {
		return "", ErrNoSecret
	}
	token := jwt.NewWithClaims(jwt.SigningMethodHS256, claims)
	if _, isURL := claims.(URLToken); isURL {
		// As Supabase writes it.
		delete(token.Header, "typ")
	}
	return token.SignedString([]byte(k.config.Secret))
}

func lifetime(validFor time.Duration) jwt.RegisteredClaims {
	now := time.Now()
	return jwt.RegisteredClaims{IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(validFor))}
}

// Principal is who is asking. The zero value is an anonymous client.
type Principal struct {
	Role    string `json:"role,omitempty"`
	Subject string `json:"sub,omitempty"`
	Org     string `json:"org_id,omitempty"`
	OrgRole string `json:"org_role,omitempty"`
	// Expires is zero for a token that does not.
	Expires time.Time `json:"-"`
}

// IsService reports whether the principal may do anything.
func (p Principal) IsService() bool { return p.Role == ServiceRole }

// SignedIn is false for Supabase's anon key, which everyone has.
func (p Principal) SignedIn() bool {
	if p.Role == "anon" {
		return false
	}
	return p.Subject != "" || p.Role == "authenticated" || p.IsService()
}

// Bearer verifies a bearer token, which may be an API key.
func (k *Keys) Bearer(token string) (Principal, error) {
	if k.IsAPIKey(token) {
		return k.apiKeys.identify(token)
	}
	claims := jwt.MapClaims{}
	algorithms := jwt.WithValidMethods([]string{"HS256", "RS256", "ES256"})
	if err := k.verify(token, claims, algorithms, jwt.WithJSONNumber()); err != nil {
		return Principal{}, err
	}
	if claims["url"] != nil {
		return Principal{}, errors.New("a signed URL's token is not a bearer token")
	}
	text := func(name string) string {
		// Identifiers are numbers in some systems.
		if number, ok := claims[name].(fmt.Stringer); ok {
			return number.String()
		}
		value, _ := claims[name].(string)
		return value
	}
	p := Principal{Role: text("role"), Subject: text("sub"), Org: text("org_id"), OrgRole: text("org_role")}
	if expires, _ := claims.GetExpirationTime(); expires != nil {
		p.Expires = expires.Time
	}
	return p, nil
}

// MintBearer returns a bearer token.
func (k *Keys) MintBearer(p Principal, validFor time.Duration) (string, error) {
	times := lifetime(validFor)
	claims := jwt.MapClaims{"iat": times.IssuedAt, "exp": times.ExpiresAt}
	identity := map[string]string{"role": p.Role, "sub": p.Subject, "org_id": p.Org, "org_role": p.OrgRole}
	for name, value := range identity {
		if value != "" {
			claims[name] = value
		}
	}
	return k.sign(claims)
}
