package access

import (
	"slices"
	"testing"
	"time"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

var (
	anonymous = auth.Principal{}
	anon      = auth.Principal{Role: "anon", Subject: "alice", Org: "acme", OrgRole: "admin"}
	alice     = auth.Principal{Subject: "alice", Org: "acme", OrgRole: "admin"}
	bob       = auth.Principal{Subject: "bob", Org: "acme", OrgRole: "viewer"}
	nameless  = auth.Principal{Role: "authenticated"}
	service   = auth.Principal{Role: auth.ServiceRole}
)

// fixture has a policy for the bucket "b", and a proxy that only parses requests.
type fixture struct {
	*Guard
	t     *testing.T
	proxy *proxy.Proxy
}

type noRenderer struct{ proxy.Renderer }

func (noRenderer) Version() string { return "" }

func newFixture(t *testing.T, policy Policy) fixture {
	t.Helper()
	keys, err := auth.NewKeys(t.Context(), auth.Config{Secret: "secret"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	parser, err := transform.NewParser(map[string]string{"card": "width=90&height=60"}, transform.Limits{}, "logo")
	if err != nil {
		t.Fatal(err)
	}
	guard := &Guard{
		Keys:     keys,
		Parser:   parser,
		Policies: map[string]*Policy{"b": &policy},
		Reserved: []string{"system"},
	}
	p := proxy.New(proxy.Config{Parser: parser, Renderer: noRenderer{}})
	t.Cleanup(p.Close)
	return fixture{guard, t, p}
}

func (f fixture) request(query string) proxy.Request {
	f.t.Helper()
	r, err := f.proxy.Request("b", "alice/cat.jpg", query)
	if err != nil {
		f.t.Fatal(err)
	}
	return r
}

func allowing(op Operation, rules ...Rule) (p Policy) {
	p.Rules[op] = rules
	return p
}

func codeOf(err error) string {
	if err == nil {
		return ""
	}
	return fault.From(err).Code
}

func TestParseRule(t *testing.T) {
	for text, want := range map[string]Rule{
		"anyone":              "anyone",
		" Owner ":             "owner",
		"service_role":        "service_role",
		"organisation":        "org",
		"Organization: Admin": "org:Admin",
		"org:":                "",
		"owner:admin":         "",
		"everyone":            "",
		"":                    "",
	} {
		got, ok := ParseRule(text)
		if ok != (want != "") || (ok && got != want) {
			t.Errorf("%q gave %q, %v", text, got, ok)
		}
	}
}

func TestARuleOpensItsKeysForItsOperationAlone(t *testing.T) {
	keys := []string{"alice/a", "alice/deep/a", "alice", "alice2/a", "bob/a", "bob/alice/a", "acme/a", "/a"}
	for _, c := range []struct {
		rule Rule
		who  auth.Principal
		want []string
	}{
		{"anyone", anonymous, keys},
		{"authenticated", anonymous, nil},
		{"authenticated", anon, nil},
		{"authenticated", nameless, keys},
		{"authenticated", bob, keys},
		{"owner", alice, []string{"alice/a", "alice/deep/a"}},
		{"owner", bob, []string{"bob/a", "bob/alice/a"}},
		{"owner", anon, nil},
		{"owner", nameless, nil},
		{"owner", auth.Principal{Subject: "alice/deep"}, nil},
		{"org", bob, []string{"acme/a"}},
		{"org", anon, nil},
		{"org", nameless, nil},
		{"org:admin", alice, []string{"acme/a"}},
		{"org:admin", bob, nil},
		{"service_role", alice, nil},
	} {
		for granted := range operations {
			f := newFixture(t, allowing(granted, c.rule))
			for op := range operations {
				for _, key := range keys {
					want := op == granted && slices.Contains(c.want, key)
					if got := f.Allows(c.who, op, "b", key); got != want {
						t.Errorf("%s on %d: %+v doing %d to %q gave %v", c.rule, granted, c.who, op, key, got)
					}
					if !f.Allows(service, op, "b", key) {
						t.Errorf("%s on %d keeps service_role from doing %d to %q", c.rule, granted, op, key)
					}
				}
			}
		}
	}
}

func TestRulesAddUp(t *testing.T) {
	f := newFixture(t, allowing(List, "owner", "org", "org:admin"))
	whole, folders := f.AllowedIn(alice, List, "b")
	if whole || !slices.Equal(folders, []string{"alice/", "acme/"}) {
		t.Errorf("got %v, %q", whole, folders)
	}
}

func TestDefaultsStopAtNamedAndReservedBuckets(t *testing.T) {
	f := newFixture(t, Policy{})
	f.Policies[AllBuckets] = new(allowing(Read, "anyone"))
	for bucket, want := range map[string]bool{"other": true, "b": false, "system": false, "SYSTEM": false} {
		if got := f.MayRead(alice, bucket, "a"); got != want {
			t.Errorf("reading %s gave %v", bucket, got)
		}
	}
	f.Public = []string{AllBuckets}
	if f.MayRead(service, "system", "a") {
		t.Error("the reserved bucket can be read")
	}
}

func TestAPublicBucketOpensOnlyReadsByKey(t *testing.T) {
	f := newFixture(t, Policy{})
	f.Public = []string{"b"}
	if !f.MayRead(anonymous, "b", "a") || f.MayRead(anonymous, "other", "a") {
		t.Error("b, and only b, should be readable")
	}
	for op := range operations {
		if f.Allows(alice, op, "b", "a") {
			t.Errorf("%d is allowed", op)
		}
	}
}

func TestWithoutKeysNothingButReadsIsAllowed(t *testing.T) {
	for op := range operations {
		f := newFixture(t, allowing(op, "anyone"))
		f.Keys = &auth.Keys{}
		if got := f.Allows(anonymous, op, "b", "a"); got != (op == Read) {
			t.Errorf("%d gave %v", op, got)
		}
	}
}

func TestReadAs(t *testing.T) {
	marked := allowing(Read, "anyone")
	marked.Watermark = "logo"
	presets := allowing(Read, "anyone")
	presets.Transforms = PresetsOnly
	type outcome struct {
		code, mark string
		private    bool
	}
	for name, c := range map[string]struct {
		policy       Policy
		who          auth.Principal
		unidentified error
		want         outcome
	}{
		"public":             {allowing(Read, "anyone"), anonymous, errNoToken, outcome{}},
		"no token":           {allowing(Read, "owner"), anonymous, errNoToken, outcome{code: CodeNoToken}},
		"another's":          {allowing(Read, "owner"), bob, nil, outcome{code: CodeForbidden}},
		"own":                {allowing(Read, "owner"), alice, nil, outcome{private: true}},
		"marked":             {marked, alice, nil, outcome{mark: "logo"}},
		"service, unmarked":  {marked, service, nil, outcome{private: true}},
		"bounded":            {presets, alice, nil, outcome{code: CodeRestricted}},
		"service, unbounded": {presets, service, nil, outcome{private: true}},
		"service, as anyone": {allowing(Read, "anyone"), service, nil, outcome{}},
	} {
		f := newFixture(t, c.policy)
		grant, err := f.ReadAs(c.who, c.unidentified, f.request("width=7"))
		got := outcome{code: codeOf(err)}
		if err == nil {
			got.mark, got.private = grant.Request().Options().Watermark(), grant.Request().Private
		} else if grant != (Grant{}) {
			t.Errorf("%s: a refusal came with a grant", name)
		}
		if got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestReadSigned(t *testing.T) {
	const object = "b/alice/cat.jpg"
	f := newFixture(t, Policy{})
	for _, c := range []struct {
		claims      auth.URLToken
		life        time.Duration
		query, code string
	}{
		{auth.URLToken{URL: object}, time.Hour, "width=7", ""},
		{auth.URLToken{URL: object, Transformations: "width:50"}, time.Hour, "width=50", ""},
		{auth.URLToken{URL: object, Transformations: "novel:1"}, time.Hour, "format=auto", ""},
		{auth.URLToken{URL: object}, -time.Hour, "", CodeBadToken},
		{auth.URLToken{URL: "b/other.jpg"}, time.Hour, "", CodeWrongToken},
		{auth.URLToken{URL: object, Scope: auth.Upload}, time.Hour, "", CodeWrongToken},
	} {
		token, err := f.Keys.SignURL(c.claims, c.life)
		if err != nil {
			t.Fatal(err)
		}
		grant, err := f.ReadSigned(f.request("width=7&token=" + token))
		r := grant.Request()
		if codeOf(err) != c.code {
			t.Errorf("%+v gave %v, want %q", c.claims, err, c.code)
		}
		if err == nil && (!r.Private || r.Options() != f.request(c.query).Options()) {
			t.Errorf("%+v gave %s, private: %v", c.claims, r.Query(), r.Private)
		}
	}
}

func TestSharedAndTrustedReadsCarryTheWatermarkAndIgnoreBounds(t *testing.T) {
	policy := allowing(Read, "owner")
	policy.Watermark, policy.Transforms = "logo", PresetsOnly
	f := newFixture(t, policy)
	want := f.request("width=7&watermark=logo").Options()
	for _, by := range []auth.Principal{alice, service} {
		grant, err := f.ReadShared(by, f.request("width=7"))
		if r := grant.Request(); err != nil || r.Options() != want || !r.Private || !r.Exact || r.Expires.IsZero() {
			t.Errorf("a share of %+v gave %+v, %v", by, r, err)
		}
	}
	if _, err := f.ReadShared(bob, f.request("width=7")); codeOf(err) != CodeForbidden {
		t.Errorf("a share of another user's image gave %v", err)
	}
	grant, err := f.ReadTrusted(f.request("width=7"))
	if err != nil || grant.Request().Options() != want || grant.Describing().Request().Options().Watermark() != "logo" {
		t.Errorf("a trusted read gave %+v, %v", grant, err)
	}
	reserved, _ := f.proxy.Request("system", "albums/a.json", "")
	if _, err := f.ReadTrusted(reserved); codeOf(err) != CodeForbidden {
		t.Errorf("a trusted read of a reserved bucket gave %v", err)
	}
}
