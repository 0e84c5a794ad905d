package account

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/testkit/service"
)

func configured(t *testing.T, file string) (*Group, error) {
	set := setting.NewSet()
	set.Flags.String("jwt-secret", "", "")
	g := &Group{}
	g.Declare(set)
	path := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(file))
	if err := set.Read([]string{"--config", path}, func(string) string { return "" }, nil); err != nil {
		t.Fatal(err)
	}
	g.Check(set, nil)
	return g, set.Mistakes()
}

type rawClaims string

func (text rawClaims) Claims(into any) error { return json.Unmarshal([]byte(text), into) }

func TestClaimsBecomeRoles(t *testing.T) {
	g, err := configured(t, `
oidc-issuer: https://id.example.com/.well-known/openid-configuration
oidc-client-id: refract
oidc-scopes: openid email, groups
jwt-secret: secret
oidc-roles:
  - {claim: realm_access.roles, is: admin, role: service_role}
  - {claim: groups, is: ["CN=Design,OU=Teams", art], org: acme, org_role: editor}
  - {claim: "https://example.com/tenant", is: "*", org-claim: "https://example.com/tenant", org-role-claim: rank}
  - {claim: email, is: "*@Example.com"}`)
	if err != nil || g.issuer != "https://id.example.com" || len(g.scopes) != 3 {
		t.Fatalf("%+v, %v", g, err)
	}
	user := auth.Principal{Role: "authenticated", Subject: "7"}
	editor := auth.Principal{Role: "authenticated", Subject: "7", Org: "acme", OrgRole: "editor"}
	for provided, want := range map[string]auth.Principal{
		`"realm_access": {"roles": ["x", "admin"]}, "groups": ["art"]`: {Role: auth.ServiceRole, Subject: "7"},
		`"groups": ["CN=Design,OU=Teams"]`:                             editor,
		`"groups": "art"`:                                              editor,
		`"groups": {"art": {}}`:                                        editor,
		`"https://example.com/tenant": 90071992547409931, "rank": "owner"`: {
			Role: "authenticated", Subject: "7", Org: "90071992547409931", OrgRole: "owner",
		},
		`"email": "a@EXAMPLE.com", "email_verified": true`:      user,
		`"email": "a@example.com", "email_verified": "true"`:    user,
		`"email": "a@example.com", "email_verified": false`:     {},
		`"email": "a@example.com"`:                              {},
		`"email": "a@notexample.com", "email_verified": true`:   {},
		`"groups": ["OU=Teams", "Art"], "role": "service_role"`: {},

		`"groups": {"art": true}`:                  editor,
		`"groups": {"art": false}`:                 {},
		`"groups": {"art": null}`:                  {},
		`"https://example.com/tenant": false`:      {},
		`"https://example.com/tenant": ["", null]`: {},
		`"https://example.com/tenant": ["a", "b"]`: {},
		`"https://example.com/tenant": ["a"]`:      {Role: "authenticated", Subject: "7", Org: "a"},
	} {
		c, err := readClaims(rawClaims(`{"sub": "7", ` + provided + "}"))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := g.mapping.principalOf(c); got != want || (err != nil) != (want == auth.Principal{}) {
			t.Errorf("%s gives %+v, %v", provided, got, err)
		}
	}
}

func TestMistakesInSignInSettingsAreNamed(t *testing.T) {
	const issuer = "oidc-issuer: https://id.example.com\n"
	for file, mentions := range map[string][]string{
		issuer:                                 {"oidc-client-id", "jwt-secret", "oidc-roles"},
		"oidc-client-id: refract":              {"need oidc-issuer"},
		"oidc-issuer: id.example.com":          {"http or https URL"},
		issuer + "oidc-roles: [{group: art}]":  {`unknown key "group"`, `needs "claim" and "is"`},
		issuer + "oidc-roles: [{role: admin}]": {"authenticated, service_role"},
	} {
		_, err := configured(t, file)
		for _, mention := range mentions {
			if err == nil || !strings.Contains(err.Error(), mention) {
				t.Errorf("%q gives %v, without %q", file, err, mention)
			}
		}
	}
}
