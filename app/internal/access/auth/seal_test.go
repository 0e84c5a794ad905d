package auth

import (
	"errors"
	"strings"
	"testing"
)

func TestSealedTextOpensOnlyForItsPurposeAndSecret(t *testing.T) {
	keysOf := func(secret string, old ...string) *Keys {
		return &Keys{config: Config{Secret: secret, OldSecrets: old}}
	}
	text, err := keysOf("first").Seal("renewal", "a refresh token")
	if err != nil {
		t.Fatal(err)
	}
	var got string
	if err := keysOf("second", "first").Unseal("renewal", text, &got); err != nil || got != "a refresh token" {
		t.Errorf("after a rotation it gives %q, %v", got, err)
	}
	for name, err := range map[string]error{
		"another purpose": keysOf("first").Unseal("flow", text, &got),
		"another secret":  keysOf("second").Unseal("renewal", text, &got),
		"another version": keysOf("first").Unseal("renewal", strings.Replace(text, "1.", "2.", 1), &got),
		"cut short":       keysOf("first").Unseal("renewal", text[:6], &got),
	} {
		if !errors.Is(err, ErrNotSealed) {
			t.Errorf("%s gives %v", name, err)
		}
	}
}
