package access

import (
	"slices"
	"strings"
)

// SizeLimit returns the largest upload that the bucket takes, on a server with the given limit.
func (s Settings) SizeLimit(ofServer int64) int64 {
	if s.FileSizeLimit != nil && *s.FileSizeLimit > 0 {
		return min(*s.FileSizeLimit, ofServer)
	}
	return ofServer
}

// typeNames lists the other names that browsers give to a format's media type.
var typeNames = map[string]string{
	"image/jpg":                "image/jpeg",
	"image/pjpeg":              "image/jpeg",
	"image/apng":               "image/png",
	"image/heif":               "image/heic",
	"image/vnd.microsoft.icon": "image/x-icon",
	"image/x-ms-bmp":           "image/bmp",
}

// Permits reports whether the bucket takes a media type.
func (s Settings) Permits(mediaType string) bool {
	family, _, _ := strings.Cut(mediaType, "/")
	return len(s.AllowedMimeTypes) == 0 || slices.ContainsFunc(s.AllowedMimeTypes, func(entry string) bool {
		return entry == mediaType || typeNames[entry] == mediaType || entry == family+"/*" || entry == "*/*"
	})
}
