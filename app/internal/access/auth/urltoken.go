package auth

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/refract/refract/internal/query"
)

// The scopes of a URL token.
const (
	Download = "download"
	Upload   = "upload"
)

// ErrWrongUse marks a valid URL token that was made for another object or purpose.
var ErrWrongUse = errors.New("the token was made for another object or purpose")

// URLToken has Supabase's claims, so tokens verify on either side. The format is
// Supabase's to version; ours is the set of claims here.
type URLToken struct {
	// URL is "bucket/key", unencoded.
	URL             string `json:"url"`
	Scope           string `json:"scope,omitempty"`
	Transformations string `json:"transformations,omitempty"`
	Upsert          *bool  `json:"upsert,omitempty"`
	Owner           string `json:"owner,omitempty"`
	jwt.RegisteredClaims
}

// SignURL returns a URL token.
func (k *Keys) SignURL(t URLToken, validFor time.Duration) (string, error) {
	t.RegisteredClaims = lifetime(validFor)
	return k.sign(t)
}

// VerifyURL checks that a token opens this object for this scope.
func (k *Keys) VerifyURL(token, bucket, key, scope string) (t URLToken, _ error) {
	if err := k.verify(token, &t, jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired()); err != nil {
		return t, err
	}
	// Older tokens have no scope, and only upload tokens have upsert.
	implied := Download
	if t.Upsert != nil {
		implied = Upload
	}
	if t.URL != bucket+"/"+key || cmp.Or(t.Scope, implied) != scope {
		return t, ErrWrongUse
	}
	return t, nil
}

// supabaseOrder is the order of the parameters that Supabase knows; ours follow.
var supabaseOrder = []string{"height", "width", "resize", "quality", "format", "gravity"}

// supabaseGravities has Supabase's names for canonical pairs. Any other focus is its "fp".
var supabaseGravities = map[string]string{
	"gravity=smart": "sm",
	"focus=0.5,0":   "no",
	"focus=0.5,1":   "so",
	"focus=1,0.5":   "ea",
	"focus=0,0.5":   "we",
	"focus=1,0":     "noea",
	"focus=0,0":     "nowe",
	"focus=1,1":     "soea",
	"focus=0,1":     "sowe",
}

// Transformations writes a canonical query as the claim: "name:value,…", with a
// value's own commas as colons, and its colons escaped as in a URL.
func Transformations(canonicalQuery string) string {
	rank := func(pair string) uint {
		name, _, _ := strings.Cut(pair, "=")
		return uint(slices.Index(supabaseOrder, name))
	}
	pairs := strings.Split(canonicalQuery, "&")
	for i, pair := range pairs {
		if name, known := supabaseGravities[pair]; known {
			pairs[i] = "gravity=" + name
		} else if point, isFocus := strings.CutPrefix(pair, "focus="); isFocus {
			pairs[i] = "gravity=fp," + point
		}
	}
	slices.SortStableFunc(pairs, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	return strings.NewReplacer(":", "%3A", "=", ":", ",", ":", "&", ",").Replace(strings.Join(pairs, "&"))
}

// Query returns the token's transform as a query, or "" if it names none.
func (t URLToken) Query() string {
	var pairs []string
	add := func(name, value string) { pairs = append(pairs, query.Escape(name)+"="+query.Escape(value)) }
	for entry := range strings.SplitSeq(t.Transformations, ",") {
		parts := strings.Split(entry, ":")
		switch {
		case len(parts) == 4 && parts[0] == "gravity":
			add("gravity", parts[1])
			add("x_offset", parts[2])
			add("y_offset", parts[3])
		case len(parts) > 1:
			add(parts[0], query.UnescapePath(strings.Join(parts[1:], ",")))
		}
	}
	return strings.Join(pairs, "&")
}
