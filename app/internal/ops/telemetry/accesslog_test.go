package telemetry

import "testing"

func TestTokensAreRedactedHoweverTheyAreEscaped(t *testing.T) {
	for query, want := range map[string]string{
		"w=1&token=secret":       "w=1&token=REDACTED",
		"token%3Dsecret&w=1":     "token=REDACTED&w=1",
		"w%3D1%26token%3Dsecret": "w=REDACTED",
		"code=secret&state=s":    "code=REDACTED&state=s",
		"ApiKey=secret":          "ApiKey=REDACTED",
	} {
		if got := withoutTokens(query); got != want {
			t.Errorf("%s is logged as %s", query, got)
		}
	}
}
