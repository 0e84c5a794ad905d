package auth

import (
	"testing"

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
