package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const mockClientID, mockClientSecret = "refract", "a-test-client-secret"

// mockProvider speaks OpenID Connect. Its codes and tokens hold all that it knows, so it can renew a recorded sign-in.
type mockProvider struct {
	*httptest.Server
	key     *ecdsa.PrivateKey
	revoked atomic.Int64
}

// mockGrant is what a code or a token stands for.
type mockGrant struct {
	Claims object `json:"claims"`
	// Nonce and Challenge are only in a code.
	Nonce     string `json:"nonce,omitempty"`
	Challenge string `json:"challenge,omitempty"`
}

func (g mockGrant) String() string {
	text, _ := json.Marshal(g)
	return base64.RawURLEncoding.EncodeToString(text)
}

func parseMockGrant(text string) (g mockGrant, ok bool) {
	decoded, err := base64.RawURLEncoding.DecodeString(text)
	return g, err == nil && json.Unmarshal(decoded, &g) == nil
}

func startMockProvider(t *testing.T) *mockProvider {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	stopOn(t, err)
	point, err := key.PublicKey.Bytes()
	stopOn(t, err)
	mux := http.NewServeMux()
	p := &mockProvider{Server: httptest.NewServer(mux), key: key}
	t.Cleanup(p.Close)
	handle := func(path string, answer func(*http.Request) object) {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			body := answer(r)
			if body["error"] != nil {
				w.WriteHeader(http.StatusBadRequest)
			}
			_ = json.NewEncoder(w).Encode(body)
		})
	}
	handle("/.well-known/openid-configuration", func(*http.Request) object {
		return object{
			"issuer": p.URL, "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token",
			"jwks_uri": p.URL + "/keys", "userinfo_endpoint": p.URL + "/user",
			"revocation_endpoint": p.URL + "/revoke", "end_session_endpoint": p.URL + "/sign-out",
			"id_token_signing_alg_values_supported": []string{"ES256"},
		}
	})
	handle("/keys", func(*http.Request) object {
		encode := base64.RawURLEncoding.EncodeToString
		x, y := encode(point[1:33]), encode(point[33:])
		return object{"keys": []object{{"kty": "EC", "crv": "P-256", "x": x, "y": y}}}
	})
	handle("/token", p.issueTokens)
	handle("/user", func(r *http.Request) object {
		g, _ := parseMockGrant(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
		return g.Claims
	})
	handle("/revoke", func(r *http.Request) object {
		if _, isOurs := parseMockGrant(r.FormValue("token")); isOurs {
			p.revoked.Add(1)
		}
		return object{}
	})
	return p
}

func (p *mockProvider) issueTokens(r *http.Request) object {
	_, password, _ := r.BasicAuth()
	if password != mockClientSecret && r.FormValue("client_secret") != mockClientSecret {
		return object{"error": "invalid_client"}
	}
	renews := r.FormValue("grant_type") == "refresh_token"
	g, isOurs := parseMockGrant(r.FormValue("code") + r.FormValue("refresh_token"))
	proof := sha256.Sum256([]byte(r.FormValue("code_verifier")))
	if !isOurs || !renews && g.Challenge != base64.RawURLEncoding.EncodeToString(proof[:]) {
		return object{"error": "invalid_grant"}
	}
	token := mockGrant{Claims: g.Claims}.String()
	answer := object{"token_type": "Bearer", "access_token": token, "refresh_token": token}
	// A renewal gets no ID token, so that the server needs every field of what the browser kept.
	if !renews {
		expiry := time.Now().Add(time.Hour).Unix()
		claims := jwt.MapClaims{"iss": p.URL, "aud": mockClientID, "nonce": g.Nonce, "exp": expiry}
		maps.Copy(claims, g.Claims)
		answer["id_token"], _ = jwt.NewWithClaims(jwt.SigningMethodES256, claims).SignedString(p.key)
	}
	return answer
}
