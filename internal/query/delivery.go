package query

import "strings"

// Download is the parameter that makes a response an attachment, and may name the file.
const Download = "download"

// IsVersion reports whether a parameter is v or a synonym, whose new value says that the source has changed.
func IsVersion(name string) bool { return name == "v" || name == "cachenonce" || name == "t" }

// FileName replaces the control characters and path separators in a name that a URL gives to a download.
func FileName(name string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f || r == '/' || r == '\\' {
			return '_'
		}
		return r
	}, name)
}
