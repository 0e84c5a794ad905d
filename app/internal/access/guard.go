// Package access is the one place that decides who may do what, for every
// route. What it does not allow is denied.
package access

import (
	"net/http"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// AllBuckets stands for every bucket in Public, and for those not named in Policies.
const AllBuckets = "*"

// The codes of refusals, which the storage API translates into Supabase's.
const (
	CodeNoToken    = "unauthorized"
	CodeBadToken   = "invalid_token"
	CodeWrongToken = "wrong_token"
	CodeForbidden  = "forbidden"
	CodeRestricted = "transform_not_allowed"
)

// Guard is safe for concurrent use.
type Guard struct {
	Keys     *auth.Keys
	Public   []string
	Settings *PublicBuckets
	Policies map[string]*Policy
	// Reserved buckets are Refract's own, and no route serves them.
	Reserved []string
	Parser   *transform.Parser
}

var noPolicy Policy

// Policy returns a bucket's policy.
func (g *Guard) Policy(bucket string) *Policy {
	for _, name := range []string{bucket, AllBuckets} {
		if policy := g.Policies[name]; policy != nil {
			return policy
		}
	}
	return &noPolicy
}

// IsReserved ignores case, as some file systems do.
func (g *Guard) IsReserved(bucket string) bool {
	return slices.ContainsFunc(g.Reserved, func(name string) bool { return strings.EqualFold(name, bucket) })
}

// PublicByFlag reports whether the server's own settings make a bucket public.
func (g *Guard) PublicByFlag(bucket string) bool {
	named := slices.Contains(g.Public, bucket) || slices.Contains(g.Public, AllBuckets)
	return named && !g.IsReserved(bucket)
}

// IsPublic reports whether anyone may read a bucket's objects by key.
func (g *Guard) IsPublic(bucket string) (bool, error) {
	return g.isPublic(bucket, true)
}

// isPublic waits for settings that failed to load only if the answer is needed.
func (g *Guard) isPublic(bucket string, needed bool) (bool, error) {
	switch {
	case g.IsReserved(bucket):
		return false, nil
	case g.PublicByFlag(bucket) || slices.Contains(g.Policy(bucket).Rules[Read], "anyone"):
		return true, nil
	}
	if !needed && g.Settings.retryIfFailing() {
		return false, nil
	}
	return g.Settings.Has(bucket)
}

// HasCredentials reports whether a request says who is asking, truly or not.
func (g *Guard) HasCredentials(ctx *fasthttp.RequestCtx) bool {
	return len(ctx.Request.Header.Peek("Authorization")) > 0 || g.apiKey(ctx) != ""
}

func (g *Guard) apiKey(ctx *fasthttp.RequestCtx) string {
	if key := ctx.Request.Header.Peek("Apikey"); len(key) > 0 && g.Keys.IsAPIKey(string(key)) {
		return string(key)
	}
	return ""
}

// Identify verifies the request's bearer token, or else its apikey: a client
// sends both once a user has signed in. Without either it returns an anonymous
// principal and an error of [CodeNoToken].
func (g *Guard) Identify(ctx *fasthttp.RequestCtx) (auth.Principal, error) {
	scheme, token, _ := strings.Cut(string(ctx.Request.Header.Peek("Authorization")), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		if token = g.apiKey(ctx); token == "" {
			return auth.Principal{}, errNoToken
		}
	}
	who, err := g.Keys.Bearer(strings.TrimSpace(token))
	if err != nil {
		return who, fault.New(http.StatusUnauthorized, CodeBadToken, "%v", err)
	}
	return who, nil
}

var errNoToken = fault.New(http.StatusUnauthorized, CodeNoToken,
	"this is not public: it needs a bearer token in the Authorization header, or a signed URL")

// Forbidden is the refusal of a principal whom no rule allows.
func Forbidden() *fault.Error {
	return fault.New(http.StatusForbidden, CodeForbidden, "the bucket's policy does not allow this")
}

// AllowedIn returns whether an operation is allowed on the whole bucket, and
// otherwise the top folders in which it is.
func (g *Guard) AllowedIn(who auth.Principal, op Operation, bucket string) (whole bool, folders []string) {
	if g.IsReserved(bucket) {
		return false, nil
	}
	if op != Read && !g.Keys.Enabled() {
		return false, nil
	}
	whole = who.IsService()
	policy := g.Policy(bucket)
	for _, rule := range policy.Rules[op] {
		everything, folder := rule.grants(who, policy)
		whole = whole || everything
		isTopFolder := folder != "" && !strings.Contains(folder, "/")
		if isTopFolder && !slices.Contains(folders, folder+"/") {
			folders = append(folders, folder+"/")
		}
	}
	return whole, folders
}

// Allows goes by the policy alone: a public bucket opens only plain reads, which [Guard.ReadAs] decides.
func (g *Guard) Allows(who auth.Principal, op Operation, bucket, key string) bool {
	whole, folders := g.AllowedIn(who, op, bucket)
	return whole || slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(key, folder) })
}

// MayRead reports whether a principal can get an object by its key.
func (g *Guard) MayRead(who auth.Principal, bucket, key string) bool {
	if g.Allows(who, Read, bucket, key) {
		return true
	}
	public, _ := g.IsPublic(bucket)
	return public
}

// VerifyURL checks a URL token.
func (g *Guard) VerifyURL(text, bucket, key, scope string) (auth.URLToken, error) {
	token, err := g.Keys.VerifyURL(text, bucket, key, scope)
	opensReserved := err == nil && g.IsReserved(bucket)
	if opensReserved || err == auth.ErrWrongUse { //nolint:errorlint // never wrapped
		return token, fault.New(http.StatusForbidden, CodeWrongToken, "%v", auth.ErrWrongUse)
	}
	if err != nil {
		return token, fault.New(http.StatusUnauthorized, CodeBadToken, "%v", err)
	}
	return token, nil
}
