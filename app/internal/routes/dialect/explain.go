package dialect

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
)

// Explainer says what a server would make of a URL, without asking any origin.
type Explainer struct {
	dialects []*dialect
	proxy    routes.Proxy
	guard    *access.Guard
}

// Explainer needs a proxy only to parse requests.
func (g *Group) Explainer(p *proxy.Proxy, guard *access.Guard, settings routes.Settings) Explainer {
	for _, d := range g.dialects {
		d.prepare(g, settings)
	}
	return Explainer{g.inOrder(), routes.NewProxy(p), guard}
}

// Explanation is what a URL means.
type Explanation struct {
	// Kind is a dialect's, "refract" for the server's own routes, or empty.
	Kind        string
	Bucket, Key string
	// URL is the path and query of the server's own that gives the same.
	URL string
	// Signed says that a good signature opens the bucket, which URL alone may not.
	Signed bool
	// Refusal is nil for a URL that would be served. Cause names the option or the rule behind it.
	Refusal *fault.Error
	Cause   string
}

// Explain takes a host, which a log may leave out, and a path and query as on the wire.
func (e Explainer) Explain(host, target string) Explanation {
	path, rawQuery, _ := strings.Cut(target, "?")
	isOwn := strings.HasPrefix(path, "/img/") || strings.HasPrefix(path, "/info/")
	var fitting []Explanation
	for _, d := range e.dialects {
		asked := strings.ToLower(host)
		if host == "" && !isOwn {
			asked = d.host
		}
		if rest, matches := d.match([]byte(asked), []byte(path)); matches && (!isOwn || !d.isCatchAll()) {
			x := e.explainIn(d, string(rest), rawQuery)
			if host != "" || d.prefixes()[0] != "" {
				return x
			}
			fitting = append(fitting, x)
		}
	}
	if len(fitting) > 0 {
		return likeliest(fitting, path)
	}
	if isOwn {
		return e.explainOwn(path, rawQuery)
	}
	return Explanation{}.refused(fault.New(http.StatusNotFound, "no_such_route", "no dialect takes this host and path"))
}

var imgproxyShape = regexp.MustCompile(`^/[^/]+/(plain/|[\w-]+(:|%3A))`)

// likeliest guesses the host of a URL that has none. To imgix any path is a key, so its shape must decide.
func likeliest(fitting []Explanation, path string) Explanation {
	hasOptions := imgproxyShape.MatchString(path)
	rank := func(x Explanation) (rank int) {
		if x.Kind == imgproxyKind.name && (hasOptions || x.Key != "") {
			rank += 8
		} else if x.Kind != imgproxyKind.name {
			rank += 4
		}
		if x.Refusal == nil {
			rank += 2
		} else if x.Refusal.Code != errSignature.Code {
			rank++
		}
		return rank
	}
	return slices.MaxFunc(fitting, func(a, b Explanation) int { return rank(a) - rank(b) })
}

func (e Explainer) explainIn(d *dialect, path, rawQuery string) Explanation {
	x := Explanation{Kind: d.name}
	u, err := d.parseRequest(e.proxy, path, rawQuery)
	if err == nil {
		x.Bucket, x.Key, x.Signed = u.bucket, u.key, u.signed && d.opensBucket(u.bucket)
		x.URL = ownURL(u.request, u.info != "", u.query.String())
		_, err = d.admit(e.guard, u)
	}
	if err != nil {
		return x.refused(d.mapError(fault.From(err)))
	}
	return x
}

func (e Explainer) explainOwn(path, rawQuery string) Explanation {
	x := Explanation{Kind: "refract"}
	route, object, _ := strings.Cut(path[1:], "/")
	r, err := e.proxy.Parse([]byte(object), []byte(rawQuery))
	if err != nil {
		return x.refused(fault.From(err))
	}
	x.Bucket, x.Key, x.URL = r.Bucket(), r.Key(), ownURL(r, route == "info", rawQuery)
	if x.Signed = r.Token() != ""; x.Signed {
		_, err = e.guard.ReadSigned(r)
	} else {
		_, err = e.guard.ReadAs(auth.Principal{}, errNeedsToken, r)
	}
	if err != nil {
		return x.refused(fault.From(err))
	}
	return x
}

var errNeedsToken = fault.New(http.StatusUnauthorized, access.CodeNoToken, "the bucket is not public")

func (x Explanation) refused(e *fault.Error) Explanation {
	x.Refusal, x.Cause = e, e.Code
	if option, isOption := errors.AsType[refusedOption](e); isOption {
		x.Cause = "option " + string(option)
	}
	return x
}

func ownURL(r proxy.Request, describes bool, rawQuery string) string {
	object := query.EscapePath(r.Bucket() + "/" + r.Key())
	if describes {
		return "/info/" + object
	}
	// These are not part of the transform.
	all := []string{r.Query()}
	for name, value := range query.Pairs(rawQuery) {
		if name == "v" || name == "download" {
			all = append(all, name+"="+readable.Replace(query.Escape(value)))
		}
	}
	return strings.TrimSuffix("/img/"+object+"?"+strings.TrimPrefix(strings.Join(all, "&"), "&"), "?")
}
