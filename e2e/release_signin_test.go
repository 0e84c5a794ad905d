package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

const signInRules = `oidc-roles:
  - {claim: groups, is: [admins, operators], role: service_role}
  - {claim: realm.roles, is: design, role: authenticated, org: team, org-role: admin}
  - {claim: email, is: "*@example.com", org-claim: company, org-role-claim: position}
`

const signInConfig = releaseConfig + signInRules + `oidc-client-id: ` + mockClientID + `
oidc-client-secret: ` + mockClientSecret + `
oidc-scopes: [profile, email]
oidc-parameters: access_type=offline
oidc-user-claim: nickname
`

// signInStep is a request of a browser. A value of its body such as "$flow" is taken from an earlier answer.
type signInStep struct {
	exchange
	// Person has the claims of who signs in at the address that the answer gives.
	Person object `json:"person,omitempty"`
}

// signInBrowser keeps what the answers so far have given.
type signInBrowser struct {
	restored
	provider *mockProvider
	kept     map[any]string
}

func TestReleasedSignInsStillWork(t *testing.T) {
	t.Parallel()
	forEachReleaseWith(t, "sign-in.jsonl", func(t *testing.T, r release) {
		b := r.openBrowser(t)
		for i, step := range readRecords[signInStep](t, r, "sign-in.jsonl") {
			expectContains(t, fmt.Sprintf("step %d, %s: answer", i+1, step), b.take(step), step.Answer)
		}
	})
}

func (r release) openBrowser(t *testing.T) signInBrowser {
	provider := startMockProvider(t)
	s := r.restore(t, "--config", filepath.Join(r.dir, "sign-in.yaml"), "--oidc-issuer", provider.URL)
	return signInBrowser{s, provider, map[any]string{}}
}

// take describes the answer without the values that are new each time.
func (b signInBrowser) take(step signInStep) object {
	if body, hasBody := step.Body.(object); hasBody {
		body = maps.Clone(body)
		for name, value := range body {
			if kept, isKept := b.kept[value]; isKept {
				body[name] = kept
			}
		}
		step.Body = body
	}
	revoked := b.provider.revoked.Load()
	seen := b.observe(step.exchange)
	if b.provider.revoked.Load() > revoked {
		seen["revokes"] = true
	}
	fields, _ := seen["json"].(object)
	for _, name := range []string{"flow", "renewal", "token"} {
		if value, isGiven := fields[name].(string); isGiven {
			b.kept["$"+name], fields[name] = value, value != ""
		}
	}
	b.tokens["signed-in"] = b.kept["$token"]
	if address, isGiven := fields["url"].(string); isGiven {
		fields["url"] = b.visitProvider(address, step.Person)
	}
	return seen
}

func (b signInBrowser) visitProvider(address string, person object) object {
	path, rawQuery, _ := strings.Cut(strings.TrimPrefix(address, b.provider.URL), "?")
	query, err := url.ParseQuery(rawQuery)
	stopOn(b.t, err)
	b.kept["$state"] = query.Get("state")
	b.kept["$code"] = mockGrant{person, query.Get("nonce"), query.Get("code_challenge")}.String()
	seen := object{"path": path}
	for name := range query {
		seen[name] = query.Get(name)
	}
	for _, name := range []string{"state", "nonce", "code_challenge", "id_token_hint"} {
		if query.Has(name) {
			seen[name] = query.Get(name) != ""
		}
	}
	return seen
}

func recordSignIn(t *testing.T, r release) {
	service.WriteFile(t, r.dir, "sign-in.yaml", []byte(signInConfig))
	b := r.openBrowser(t)
	var steps []signInStep
	note := func(status float64, step signInStep) {
		step.Answer = b.take(step)
		if step.Answer["status"] != status {
			t.Errorf("%s: got %v", step, step.Answer)
		}
		// A message is for people, and the other two are defaults.
		dropFields(step.Answer, []string{"message", "presets", "max_upload_bytes"})
		steps = append(steps, step)
	}
	post := func(name string, body object) signInStep {
		return signInStep{exchange: sendAs("", http.MethodPost, "/api/sign-in/"+name, body)}
	}
	signIn := func(status float64, afresh bool, person object) {
		start := post("start", object{"afresh": afresh})
		start.Person = person
		note(200, start)
		note(status, post("finish", object{"flow": "$flow", "state": "$state", "code": "$code"}))
	}
	me := signInStep{exchange: readAs("signed-in", "/api/me")}

	note(200, signInStep{exchange: readAs("", "/api/sign-in")})
	signIn(403, true, object{"sub": "1", "nickname": "eve", "email": "eve@example.com"})
	signIn(200, false, object{"sub": "2", "nickname": "root", "groups": []string{"operators"}})
	note(200, me)
	signIn(200, false, object{
		"sub": "3", "nickname": "bo", "email": "bo@example.com", "email_verified": true,
		"company": "team", "position": "viewer",
	})
	note(200, post("renew", object{"renewal": "$renewal"}))
	note(200, me)
	signIn(200, false, object{
		"sub": "4", "nickname": "owner", "name": "Ann", "realm": object{"roles": []string{"design"}},
	})

	// A browser holds this one from the release, so it is recorded as it is.
	renewal := object{"renewal": b.kept["$renewal"]}
	note(200, post("renew", renewal))
	note(200, me)
	note(200, signInStep{exchange: readAs("signed-in", "/img/"+privateImage)})
	note(200, post("end", renewal))
	note(401, post("renew", object{"renewal": "1.unknown"}))
	writeRecords(t, r, "sign-in.jsonl", steps)
}
