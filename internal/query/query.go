// Package query reads and writes the parts of URLs, as people really write them.
package query

import (
	"encoding/hex"
	"iter"
	"net/url"
	"strings"
)

// Pairs yields each name, in lower case, with its decoded and trimmed value.
// An "&amp;" left over from HTML separates like "&", and a "%" that begins no
// escape stands for itself.
func Pairs(raw string) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for pair := range strings.SplitSeq(strings.TrimLeft(raw, "?"), "&") {
			name, value, _ := strings.Cut(pair, "=")
			name = strings.ToLower(decode(name))
			for strings.HasPrefix(name, "amp;") {
				name = name[len("amp;"):]
			}
			if name != "" && !yield(name, decode(value)) {
				return
			}
		}
	}
}

func decode(s string) string {
	if decoded, err := url.QueryUnescape(s); err == nil {
		s = decoded
	}
	return strings.TrimSpace(s)
}

// Unset reports whether a value is what a template writes for a missing variable.
func Unset(value string) bool {
	return value == "" || strings.EqualFold(value, "undefined") || strings.EqualFold(value, "null")
}

// Escape percent-encodes all but letters, digits and "-._~", so the result is
// plain text in a path, a query, a header or a srcset.
func Escape(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

// EscapePath is [Escape] that keeps slashes.
func EscapePath(s string) string { return strings.ReplaceAll(Escape(s), "%2F", "/") }

// AppendUnescaped decodes a path exactly once. A "+" is a plus, and a "%" that
// begins no escape stands for itself.
func AppendUnescaped(decoded, path []byte) []byte {
	for i := 0; i < len(path); i++ {
		c := [1]byte{path[i]}
		if c[0] == '%' && i+2 < len(path) {
			if _, err := hex.Decode(c[:], path[i+1:i+3]); err == nil {
				i += 2
			}
		}
		decoded = append(decoded, c[0])
	}
	return decoded
}

// UnescapePath is [AppendUnescaped] for a string.
func UnescapePath(path string) string { return string(AppendUnescaped(nil, []byte(path))) }
