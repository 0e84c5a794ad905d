package account

import (
	"cmp"
	"crypto/rand"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/valyala/fasthttp"
	"golang.org/x/oauth2"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/routes/internal/httpbody"
	"github.com/refract/refract/internal/fault"
)

// The browser keeps all that a sign-in needs, sealed, so any node can take the next step and no cookie is set.

const (
	stepPrefix = "/api/sign-in/"
	maxBody    = 256 << 10
	// flowLife is how long a person may take at the provider.
	flowLife = 30 * time.Minute

	flowPurpose, renewalPurpose = "sign-in flow", "sign-in renewal"
)

// flow is a sign-in that has begun.
type flow struct {
	State, Nonce, Verifier string
	Ends                   time.Time
}

// renewal is a sign-in that has succeeded.
type renewal struct {
	Subject, RefreshToken, IDToken string
	Admitted                       auth.Principal
}

// step is the body of any step. Each reads its own fields.
type step struct {
	Flow, State, Code, Renewal string
	// Afresh makes the provider ask who this is, though it has a session.
	Afresh bool
}

func signInAgain(why string) error {
	return fault.New(http.StatusUnauthorized, "sign_in_again", "%s", why)
}

func (a *api) describeSignIn(ctx *fasthttp.RequestCtx) error {
	return httpbody.WriteJSON(ctx, map[string]bool{"provider": a.issuer != ""})
}

func (a *api) takeStep(ctx *fasthttp.RequestCtx) error {
	steps := map[string]func(*providerSession, step) (any, error){
		"start": a.start, "finish": a.finish, "renew": a.renew, "end": a.end,
	}
	take := steps[strings.TrimPrefix(string(ctx.URI().PathOriginal()), stepPrefix)]
	switch {
	case take == nil || !ctx.IsPost():
		return fault.New(http.StatusNotFound, "no_such_route", "signing in takes a POST to start, finish, renew or end")
	case a.issuer == "":
		return fault.New(http.StatusNotFound, "no_provider", "this server has no oidc-issuer")
	}
	var s step
	err := a.Proxy.Charge(ctx)
	if err == nil {
		err = a.Bodies().ReadJSON(ctx, maxBody, nil, &s)
	}
	if err != nil {
		httpbody.Drain(ctx)
		return err
	}
	c, err := a.provider.newSession(a.Linker.Base(ctx) + "/studio/")
	if err != nil {
		return err
	}
	answer, err := take(c, s)
	if err != nil {
		return err
	}
	return httpbody.WriteJSON(ctx, answer)
}

func (a *api) start(c *providerSession, s step) (any, error) {
	f := flow{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	f.Ends = time.Now().Add(flowLife)
	var options []oauth2.AuthCodeOption
	for name := range a.parameters {
		options = append(options, oauth2.SetAuthURLParam(name, a.parameters.Get(name)))
	}
	if prompt := a.parameters.Get("prompt"); s.Afresh && !strings.Contains(prompt, "login") {
		options = append(options, oauth2.SetAuthURLParam("prompt", strings.TrimSpace("login "+prompt)))
	}
	options = append(options, oidc.Nonce(f.Nonce), oauth2.S256ChallengeOption(f.Verifier))
	sealed, err := a.Guard.Keys.Seal(flowPurpose, f)
	return map[string]string{"url": c.AuthCodeURL(f.State, options...), "flow": sealed}, err
}

func (a *api) finish(c *providerSession, s step) (any, error) {
	var f flow
	switch err := a.Guard.Keys.Unseal(flowPurpose, s.Flow, &f); {
	case err != nil || s.State != f.State:
		return nil, signInAgain("this sign-in was not begun in this tab")
	case time.Now().After(f.Ends):
		return nil, signInAgain("this sign-in took too long")
	}
	token, err := c.Exchange(c, s.Code, oauth2.VerifierOption(f.Verifier))
	if err != nil {
		return nil, translateRefusal(err)
	}
	provided, err := c.claimsOf(token, f.Nonce)
	if err != nil {
		return nil, err
	}
	return a.admit(provided, token, renewal{Subject: provided.first("sub")})
}

// renew maps the claims anew, so that someone who has left a group loses its rights.
func (a *api) renew(c *providerSession, s step) (any, error) {
	var r renewal
	if a.Guard.Keys.Unseal(renewalPurpose, s.Renewal, &r) != nil || r.RefreshToken == "" {
		return nil, signInAgain("this sign-in cannot be renewed")
	}
	token, err := c.TokenSource(c, &oauth2.Token{RefreshToken: r.RefreshToken}).Token()
	if err != nil {
		return nil, translateRefusal(err)
	}
	provided, err := c.claimsOf(token, "")
	if err != nil {
		return nil, err
	}
	if provided.first("sub") != r.Subject {
		return nil, signInAgain("the provider did not confirm the user")
	}
	// A claim that only the ID token has is missing without one, and a later rule might then give more.
	if idTokenOf(token) == "" {
		if who, _ := a.mapping.principalOf(provided); who != r.Admitted {
			return nil, signInAgain("the provider did not confirm your role")
		}
	}
	return a.admit(provided, token, r)
}

func translateRefusal(err error) error {
	refusal, _ := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case refusal == nil || refusal.ErrorCode == "":
		return providerFault(err, "the sign-in provider gave no token")
	case refusal.ErrorCode == "invalid_grant":
		return signInAgain("the provider has ended this sign-in")
	}
	const longest = 60
	code := refusal.ErrorCode[:min(longest, len(refusal.ErrorCode))]
	return providerFault(err, "the provider refuses this server's client ID or secret ("+code+")")
}

func (a *api) admit(provided claims, token *oauth2.Token, r renewal) (any, error) {
	who, err := a.mapping.principalOf(provided)
	if err != nil {
		// Their names show whether a scope is missing, and their values are personal.
		a.Log.Warn("a sign-in was refused", "sub", r.Subject, "claims", slices.Sorted(maps.Keys(provided)))
		return nil, err
	}
	r.Admitted = who
	r.IDToken = cmp.Or(idTokenOf(token), r.IDToken)
	r.RefreshToken = token.RefreshToken
	sealed, err := a.Guard.Keys.Seal(renewalPurpose, r)
	if err != nil {
		return nil, err
	}
	bearer, err := a.Guard.Keys.MintBearer(who, a.tokenLife)
	return map[string]string{"token": bearer, "renewal": sealed, "name": provided.displayName()}, err
}

func (a *api) end(c *providerSession, s step) (any, error) {
	var r renewal
	if a.Guard.Keys.Unseal(renewalPurpose, s.Renewal, &r) != nil {
		return nil, signInAgain("this sign-in is not known")
	}
	if err := c.revoke(r.RefreshToken); err != nil {
		a.Log.Warn("the provider did not revoke a refresh token", "error", err)
	}
	return map[string]string{"url": c.signOutURL(r.IDToken)}, nil
}
