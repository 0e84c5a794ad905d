package e2e

import (
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// user is the claims of a bearer token. The tests sign their own, as an application would.
type user struct{ role, subject, org, orgRole string }

var (
	serviceRole = user{role: "service_role"}
	alice       = user{role: "authenticated", subject: "alice", org: "acme", orgRole: "admin"}
)

func bearer(u user) string {
	claims := jwt.MapClaims{}
	for name, value := range map[string]string{
		"role":     u.role,
		"sub":      u.subject,
		"org_id":   u.org,
		"org_role": u.orgRole,
	} {
		if value != "" {
			claims[name] = value
		}
	}
	return signForAnHour(claims)
}

// urlToken opens "bucket/key" with any transform.
func urlToken(object string) string { return signForAnHour(jwt.MapClaims{"url": object}) }

func signForAnHour(claims jwt.MapClaims) string {
	claims["iat"] = time.Now().Unix()
	claims["exp"] = time.Now().Add(time.Hour).Unix()
	token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
	return token
}
