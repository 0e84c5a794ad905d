package account

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/fault"
)

// claims is what a provider says of a person.
type claims map[string]any

// values gives a claim as a list. Dots lead into objects, unless the name has them itself, as a URL does.
func (c claims) values(name string) (texts []string) {
	// Anyone can enter another's address at many providers.
	if name == "email" && c.first("email_verified") != "true" {
		return nil
	}
	switch value := c[name].(type) {
	case nil:
		outer, inner, _ := strings.Cut(name, ".")
		if object, isObject := c[outer].(map[string]any); isObject {
			return claims(object).values(inner)
		}
	case []any:
		for _, item := range value {
			if isSet(item) {
				texts = append(texts, fmt.Sprint(item))
			}
		}
	case map[string]any:
		// Some providers give roles as an object's keys.
		for key, item := range value {
			if isSet(item) {
				texts = append(texts, key)
			}
		}
		slices.Sort(texts)
	default:
		if isSet(value) {
			texts = append(texts, fmt.Sprint(value))
		}
	}
	return texts
}

func isSet(value any) bool { return value != nil && value != false && value != "" }

func (c claims) first(name string) string { return cmp.Or(c.values(name)...) }

func (c claims) displayName() string {
	return cmp.Or(c.first("name"), c.first("preferred_username"), c.first("email"), c.first("sub"))
}

// rule gives a role to those whose claim has one of some values.
type rule struct {
	claim                  string
	is                     []string
	role, org, orgRole     string
	orgClaim, orgRoleClaim string
}

func (r rule) matches(c claims) bool {
	for _, value := range c.values(r.claim) {
		for _, wanted := range r.is {
			if r.claim == "email" {
				value, wanted = strings.ToLower(value), strings.ToLower(wanted)
			}
			ending, isPattern := strings.CutPrefix(wanted, "*")
			if value == wanted || isPattern && strings.HasSuffix(value, ending) {
				return true
			}
		}
	}
	return false
}

// mapping turns a provider's claims into ours.
type mapping struct {
	userClaim string
	rules     []rule
}

func (m *mapping) read(section setting.Entry) {
	for item := range section.Items() {
		r := rule{role: "authenticated"}
		item.Fields("a rule of oidc-roles", map[string]setting.Reader{
			"claim": setting.Into(&r.claim, setting.Text),
			// A directory's group has commas in its name, so only a YAML list is a list here.
			"is": func(e setting.Entry) {
				for value := range e.Items() {
					if text, _ := value.Scalar(); text != "" {
						r.is = append(r.is, text)
					}
				}
			},
			"role":           setting.Into(&r.role, setting.OneOf("authenticated", auth.ServiceRole)),
			"org":            setting.Into(&r.org, setting.Text),
			"org-role":       setting.Into(&r.orgRole, setting.Text),
			"org-claim":      setting.Into(&r.orgClaim, setting.Text),
			"org-role-claim": setting.Into(&r.orgRoleClaim, setting.Text),
		})
		if r.claim == "" || r.is == nil {
			item.Fail(`a rule of oidc-roles needs "claim" and "is", as in {claim: groups, is: design}`)
		}
		m.rules = append(m.rules, r)
	}
}

// principalOf goes by the first rule that matches.
func (m *mapping) principalOf(c claims) (auth.Principal, error) {
	refuse := func(format string, args ...any) (auth.Principal, error) {
		return auth.Principal{}, fault.New(http.StatusForbidden, "not_admitted", format, args...)
	}
	i := slices.IndexFunc(m.rules, func(r rule) bool { return r.matches(c) })
	if i < 0 {
		return refuse("%.100s has no access here, as no rule of oidc-roles matches", c.displayName())
	}
	r := m.rules[i]
	for _, name := range []string{m.userClaim, r.orgClaim, r.orgRoleClaim} {
		if len(c.values(name)) > 1 {
			return refuse("the provider gave several values of %s, where one is needed", name)
		}
	}
	who := auth.Principal{
		Role:    r.role,
		Subject: c.first(m.userClaim),
		Org:     cmp.Or(c.first(r.orgClaim), r.org),
		OrgRole: cmp.Or(c.first(r.orgRoleClaim), r.orgRole),
	}
	if who.Subject == "" {
		return refuse("the provider gave no verified %s, which oidc-user-claim names", m.userClaim)
	}
	return who, nil
}
