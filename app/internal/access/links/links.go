// Package links writes absolute image URLs that are plain text in HTML, a
// srcset, Markdown, BBCode and CSS alike.
package links

import (
	"regexp"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Image is an object on a server.
type Image struct{ Base, Bucket, Key string }

// Plain returns the URL of a transform.
func (i Image) Plain(o transform.Options) string {
	return strings.TrimSuffix(i.Base+"/img/"+query.EscapePath(i.Bucket+"/"+i.Key)+"?"+Query(o), "?")
}

// Query returns a transform's query without the commas that would split a srcset.
func Query(o transform.Options) string { return strings.ReplaceAll(o.String(), ",", "%2C") }

// Signed returns a URL that gives the transform only, or anything if o is the original.
func (i Image) Signed(keys *auth.Keys, o transform.Options, validFor time.Duration) (string, error) {
	claims := auth.URLToken{
		URL:             i.Bucket + "/" + i.Key,
		Scope:           auth.Download,
		Transformations: auth.Transformations(o.String()),
	}
	token, err := keys.SignURL(claims, validFor)
	return i.Plain(transform.Options{}) + "?token=" + token, err
}

// Linker makes the URLs that an answer hands out.
type Linker struct {
	PublicURL string
	Guard     *access.Guard
	// Life is how long a signed URL works.
	Life time.Duration
}

var plainHost = regexp.MustCompile(`^[\w.-]+(:\d+)?$|^\[[\da-fA-F:]+\](:\d+)?$`)

// Base returns the server's address. Without a configured one it comes from the
// request, so an answer that holds it must not be cached.
func (l *Linker) Base(ctx *fasthttp.RequestCtx) string {
	if l.PublicURL != "" {
		return l.PublicURL
	}
	if host := string(ctx.Host()); plainHost.MatchString(host) {
		return "http://" + host
	}
	return "http://" + ctx.LocalAddr().String()
}

// URL returns an address at which others get what r asks for: a plain one if
// that works for anonymous clients, and otherwise one signed in who's name.
func (l *Linker) URL(ctx *fasthttp.RequestCtx, who auth.Principal, r proxy.Request) (string, error) {
	return l.url(l.Base(ctx), who, r, l.Guard.CheckSigning)
}

// DelegatedURL is [Linker.URL] for an image that who may read by other rules than its bucket's.
func (l *Linker) DelegatedURL(base string, who auth.Principal, r proxy.Request) (string, error) {
	return l.url(base, who, r, l.Guard.CheckDelegation)
}

func (l *Linker) url(
	base string, who auth.Principal, r proxy.Request, checkSigning func(auth.Principal, proxy.Request) error,
) (string, error) {
	image := Image{base, r.Bucket(), r.Key()}
	public, err := l.Guard.IsPublic(r.Bucket())
	if err == nil && public {
		refusal := l.Guard.CheckTransform(r)
		if refusal == nil {
			return image.Plain(r.Options()), nil
		}
		signingHelps := l.Guard.Policy(r.Bucket()).Transforms == access.SignedOnly && who.SignedIn()
		if !signingHelps {
			return "", refusal
		}
	}
	if err := checkSigning(who, r); err != nil {
		return "", err
	}
	return image.Signed(l.Guard.Keys, r.Options(), l.Life)
}
