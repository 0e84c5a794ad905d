package auth

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/transform"
)

func TestGravityIsSignedInSupabasesWords(t *testing.T) {
	for given, want := range map[string]string{
		"focus=0.2,0.3":     "fp:0.2:0.3",
		"gravity=smart":     "sm",
		"gravity=face":      "face",
		"gravity=north":     "no",
		"gravity=south":     "so",
		"gravity=east":      "ea",
		"gravity=west":      "we",
		"gravity=northeast": "noea",
		"gravity=northwest": "nowe",
		"gravity=southeast": "soea",
		"gravity=southwest": "sowe",
	} {
		options, err := transform.ParseCanonical("width=4&height=3&blur=1&format=png&" + given)
		if err != nil {
			t.Fatal(err)
		}
		token := URLToken{Transformations: Transformations(options.String())}
		back, _ := transform.ParseCanonical(token.Query())
		wantClaim := "height:3,width:4,format:png,gravity:" + want + ",blur:1"
		if back != options || token.Transformations != wantClaim {
			t.Errorf("%s is signed as %s, and read back as %s", given, token.Transformations, back)
		}
	}
}

func TestEveryTransformIsReadBackFromItsToken(t *testing.T) {
	samples := strings.Fields(`
		w=40 h=30 resize=pad resize=fill enlarge=1 ar=16:9 padding=1,2 dpr=2 orient=5 trim=1 trim_color=red trim_equal=h
		relative=box:300:200,fit:cover relative=enlarge,extend relative=crop:0.5:9,crop-shift:-1:0.5,crop-on-focus
		logscale=2 logscale_curve=soft flip=hv rotation=-7.5 crop=-1,2.5,30,40 crop=square crop_origin=image
		crop_unit=pct crop_view=9 crop_fit=1 gravity=smart gravity=east focus=0.000001,0.3 zoom=2 background=blur
		background=f008 brightness=110% contrast=2 saturation=0 gamma=2 pixelate=3 blur=1 sharpen=2 grayscale=1 frame=0
		watermark=a%3Ab%2C%25+c watermark_opacity=0.5 q=auto q=55 max_bytes=1000000 aim_bytes=900 progressive=1
		lossless=1 palette=1 metadata=none pass=gif,svg format_fallback=photo format=png formats=avif,webp`)
	name := func(pair string) string { return strings.Split(pair, "=")[0] }
	seeded.CheckN(t, 2000, func(rt *rapid.T) {
		pairs := rapid.SliceOfNDistinct(rapid.SampledFrom(samples), 1, 12, name).Draw(rt, "pairs")
		options, err := transform.ParseCanonical(strings.Join(pairs, "&"))
		if err != nil {
			rt.Fatal(err)
		}
		token := URLToken{Transformations: Transformations(options.String())}
		if back, err := transform.ParseCanonical(token.Query()); err != nil || back != options {
			rt.Fatalf("%s is signed as %s, and read back as %s: %v", options, token.Transformations, back, err)
		}
	})
}
