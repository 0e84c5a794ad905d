package account

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/refract/refract/internal/fault"
)

const (
	providerTimeout  = 10 * time.Second
	maxResponseBytes = 1 << 20
)

// boundedResponses holds the provider to a size, which the libraries do not.
type boundedResponses struct{}

func (boundedResponses) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxResponseBytes)
	}
	return response, err
}

// provider is looked up when it is first needed, so that images are served while it is down.
type provider struct {
	*Group
	client *http.Client
	known  atomic.Pointer[discovered]
}

func newProvider(g *Group) *provider {
	return &provider{Group: g, client: &http.Client{Transport: boundedResponses{}, Timeout: providerTimeout}}
}

// discovered is a provider that has described itself.
type discovered struct {
	*oidc.Provider `json:"-"`

	Scopes     []string `json:"scopes_supported"`
	EndSession string   `json:"end_session_endpoint"`
	Revocation string   `json:"revocation_endpoint"`
}

func providerFault(cause error, message string) error {
	e := fault.New(http.StatusBadGateway, "provider_error", "%s; the server's log says why", message)
	e.Cause = cause
	return e
}

func (p *provider) discover(ctx context.Context) (*discovered, error) {
	if known := p.known.Load(); known != nil {
		return known, nil
	}
	found, err := oidc.NewProvider(ctx, p.issuer)
	mismatch, _ := errors.AsType[*oidc.IssuerMismatchError](err)
	if mismatch != nil && strings.TrimSuffix(mismatch.Discovered, "/") == strings.TrimSuffix(p.issuer, "/") {
		found, err = oidc.NewProvider(ctx, mismatch.Discovered)
	}
	d := &discovered{Provider: found}
	if err == nil {
		err = found.Claims(d)
	}
	if err != nil {
		return nil, providerFault(err, "no sign-in provider answers at oidc-issuer")
	}
	p.known.Store(d)
	return d, nil
}

// providerSession is one request's exchanges with the provider.
type providerSession struct {
	context.Context //nolint:containedctx // it lasts for one request
	*discovered
	oauth2.Config
	client *http.Client
}

func (p *provider) newSession(redirectURL string) (*providerSession, error) {
	ctx := oidc.ClientContext(context.Background(), p.client)
	d, err := p.discover(ctx)
	if err != nil {
		return nil, err
	}
	scopes := slices.Clone(p.scopes)
	if len(scopes) == 0 {
		isUnlisted := func(scope string) bool { return !slices.Contains(d.Scopes, scope) }
		scopes = slices.DeleteFunc([]string{"profile", "email", "groups", oidc.ScopeOfflineAccess}, isUnlisted)
	}
	if !slices.Contains(scopes, oidc.ScopeOpenID) {
		scopes = slices.Insert(scopes, 0, oidc.ScopeOpenID)
	}
	config := oauth2.Config{
		ClientID: p.clientID, ClientSecret: p.clientSecret,
		Endpoint: d.Endpoint(), RedirectURL: redirectURL, Scopes: scopes,
	}
	if p.clientSecret == "" {
		config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return &providerSession{ctx, d, config, p.client}, nil
}

func idTokenOf(token *oauth2.Token) string {
	text, _ := token.Extra("id_token").(string)
	return text
}

// claimsOf joins the ID token's claims, if there is one, and the user-info endpoint's, where many keep groups.
// nonce is empty at a renewal.
func (c *providerSession) claimsOf(token *oauth2.Token, nonce string) (claims, error) {
	all := claims{}
	if text := idTokenOf(token); text != "" || nonce != "" {
		id, err := c.Verifier(&oidc.Config{ClientID: c.ClientID}).Verify(c, text)
		if err == nil && nonce != "" && id.Nonce != nonce {
			err = errors.New("it belongs to another sign-in")
		}
		if err == nil {
			all, err = readClaims(id)
		}
		if err != nil {
			return nil, providerFault(err, "the provider's ID token is not valid")
		}
	}
	if c.UserInfoEndpoint() == "" {
		return all, nil
	}
	more, err := c.userInfo(token)
	if err == nil && all["sub"] != nil && more.first("sub") != all.first("sub") {
		err = errors.New("it names another user than the ID token")
	}
	if err != nil {
		return nil, providerFault(err, "the provider does not describe the user")
	}
	// An address and the claim that it is verified must come from one source.
	if more["email"] != nil && fmt.Sprint(more["email"]) != fmt.Sprint(all["email"]) {
		delete(all, "email")
		delete(all, "email_verified")
	}
	maps.Copy(more, all)
	return more, nil
}

func (c *providerSession) userInfo(token *oauth2.Token) (claims, error) {
	info, err := c.UserInfo(c, oauth2.StaticTokenSource(token))
	if err != nil {
		return nil, err
	}
	return readClaims(info)
}

func readClaims(source interface{ Claims(into any) error }) (c claims, _ error) {
	var text json.RawMessage
	if err := source.Claims(&text); err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	// A long numeric id would lose digits as a float.
	decoder.UseNumber()
	err := decoder.Decode(&c)
	return c, err
}

// revoke does nothing at a provider that cannot.
func (c *providerSession) revoke(refreshToken string) error {
	if c.Revocation == "" || refreshToken == "" {
		return nil
	}
	form := url.Values{"token": {refreshToken}, "token_type_hint": {"refresh_token"}, "client_id": {c.ClientID}}
	request, err := http.NewRequestWithContext(c, http.MethodPost, c.Revocation, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if c.ClientSecret != "" {
		request.SetBasicAuth(url.QueryEscape(c.ClientID), url.QueryEscape(c.ClientSecret))
	}
	response, err := c.client.Do(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	return nil
}

// signOutURL is empty at a provider that has no page for it.
func (c *providerSession) signOutURL(idToken string) string {
	address, err := url.Parse(c.EndSession)
	if err != nil || address.Scheme != "https" && address.Scheme != "http" {
		return ""
	}
	query := address.Query()
	query.Set("client_id", c.ClientID)
	query.Set("id_token_hint", idToken)
	query.Set("post_logout_redirect_uri", c.RedirectURL)
	address.RawQuery = query.Encode()
	return address.String()
}
