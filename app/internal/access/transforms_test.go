package access

import (
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
)

func TestBoundsOnTransforms(t *testing.T) {
	for _, c := range []struct {
		policy           Policy
		allowed, refused []string
	}{
		{
			policy:  Policy{Transforms: AnyTransform},
			allowed: []string{"", "width=7&blur=3&rotation=5"},
		},
		{
			policy:  Policy{Transforms: SignedOnly},
			allowed: []string{""},
			refused: []string{"width=320", "preset=card", "format=auto"},
		},
		{
			policy:  Policy{Transforms: PresetsOnly, Widths: []int{320}},
			allowed: []string{"", "preset=card"},
			refused: []string{"width=320", "preset=card&quality=50"},
		},
		{
			policy: Policy{Widths: []int{320, 640}},
			allowed: []string{
				"", "preset=card", "width=320", "width=320&dpr=2", "width=640&format=webp&quality=75",
				"width=640&height=320&resize=contain",
			},
			refused: []string{
				"width=321", "width=640&dpr=2", "height=320", "format=webp", "width=320&height=100",
				"width=320&quality=77", "width=320&blur=1",
			},
		},
		{
			policy:  Policy{Watermark: "logo"},
			allowed: []string{"", "width=7", "preset=card", "width=7&height=9&resize=contain"},
			refused: []string{"width=7&height=9", "crop=square", "rotation=90"},
		},
	} {
		f := newFixture(t, c.policy)
		for want, queries := range map[string][]string{"": c.allowed, CodeRestricted: c.refused} {
			for _, query := range queries {
				if got := codeOf(f.CheckTransform(f.request(query))); got != want {
					t.Errorf("under %+v, %q gave %q, want %q", c.policy, query, got, want)
				}
			}
		}
	}
}

func TestWhoMaySignWhat(t *testing.T) {
	for _, c := range []struct {
		rule        Rule
		transforms  string
		who         auth.Principal
		query, want string
	}{
		{"owner", AnyTransform, alice, "width=7", ""},
		{"owner", AnyTransform, bob, "width=7", CodeForbidden},
		{"owner", PresetsOnly, alice, "width=7", CodeRestricted},
		{"owner", PresetsOnly, service, "rotation=90", ""},
		{"anyone", SignedOnly, bob, "width=7", ""},
		{"anyone", SignedOnly, bob, "rotation=90", CodeRestricted},
		{"anyone", SignedOnly, anon, "width=7", CodeRestricted},
	} {
		policy := allowing(Read, c.rule)
		policy.Transforms = c.transforms
		policy.Watermark = "logo"
		f := newFixture(t, policy)
		if got := codeOf(f.CheckSigning(c.who, f.request(c.query))); got != c.want {
			t.Errorf("%+v gave %q", c, got)
		}
	}
}
