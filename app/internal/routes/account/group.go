// Package account tells callers what they may do, and signs people in through an OpenID Connect provider.
package account

import (
	"net/url"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/transform"
)

// Group is the routes and their settings.
type Group struct {
	issuer, clientID, clientSecret string
	scopes                         []string
	parameters                     url.Values
	tokenLife                      time.Duration
	mapping                        mapping
}

var (
	// An issuer must match to the letter, so it keeps a final slash.
	issuerKind = setting.Kind[string]{
		Name: "url", Accepts: setting.BaseURL.Accepts,
		Parse: func(text string) (string, bool) {
			_, isURL := setting.BaseURL.Parse(text)
			return strings.TrimSuffix(text, "/.well-known/openid-configuration"), isURL
		},
	}
	// Providers write scopes with spaces between them, and our lists have commas.
	scopesKind = setting.Kind[[]string]{
		Name: "list", Accepts: "a list of scopes",
		Parse: func(text string) ([]string, bool) { return strings.Fields(strings.ReplaceAll(text, ",", " ")), true },
	}
	parametersKind = setting.Kind[url.Values]{
		Name: "query", Accepts: "a query such as prompt=consent&access_type=offline",
		Parse: func(text string) (url.Values, bool) {
			values, err := url.ParseQuery(text)
			return values, err == nil
		},
	}
)

// Declare adds the group's settings.
func (g *Group) Declare(set *setting.Set) {
	f := set.Flags
	setting.Flag(f, &g.issuer, "oidc-issuer", issuerKind, "", "OpenID Connect provider that signs people in")
	setting.Flag(f, &g.clientID, "oidc-client-id", setting.Text, "", "Refract's client ID at that provider")
	setting.Flag(f, &g.clientSecret, "oidc-client-secret", setting.Text, "", "its secret, unless it is a public client")
	setting.Flag(f, &g.scopes, "oidc-scopes", scopesKind, "",
		"scopes to ask for (default: those of profile, email, groups and offline_access that the provider lists)")
	setting.Flag(f, &g.parameters, "oidc-parameters", parametersKind, "",
		"further parameters for the provider's sign-in page, as a query")
	setting.Flag(f, &g.mapping.userClaim, "oidc-user-claim", setting.Text, "sub",
		"claim that names a user, and so their folder")
	setting.Flag(f, &g.tokenLife, "oidc-token-life", setting.Timeout, "15m",
		"how long a signed-in person's token works before the provider is asked again")
	set.Section("oidc-roles", g.mapping.read)
}

// Check notes the mistakes in the group's settings.
func (g *Group) Check(set *setting.Set, _ *transform.Parser) {
	if g.issuer == "" {
		if g.clientID != "" || g.mapping.rules != nil {
			set.Fail("oidc-client-id and oidc-roles need oidc-issuer")
		}
		return
	}
	if g.clientID == "" {
		set.Fail("oidc-issuer needs oidc-client-id")
	}
	if set.Flags.Lookup("jwt-secret").Value.String() == "" {
		set.Fail("oidc-issuer needs jwt-secret, to sign the tokens of those who sign in")
	}
	if g.mapping.rules == nil {
		set.Fail(`oidc-issuer needs oidc-roles in the settings file; [{claim: sub, is: "*"}] admits all of its users`)
	}
}

// Mount adds the routes.
func (g *Group) Mount(site routes.Site) routes.Hooks {
	a := &api{Site: site, Group: g, provider: newProvider(g)}
	site.Proxy.Mount("/api/me", a.describeCaller)
	site.Proxy.Mount("/api/sign-in", a.describeSignIn)
	site.Proxy.Mount(stepPrefix, a.takeStep)
	return routes.Hooks{}
}

// api is safe for concurrent use.
type api struct {
	routes.Site
	*Group
	provider *provider
}
