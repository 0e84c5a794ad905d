package proxy

import (
	"strconv"
	"strings"

	"github.com/refract/refract/transform"
)

// meta is what a variant's entry says of it, a line for each field.
type meta struct {
	mediaType, warning string
	// saved is the bytes by which an upgraded variant is smaller than the first.
	saved int64
}

func metaOf(result transform.Result) meta {
	// The warning becomes a header, whatever the renderer made of the file.
	const longestWarning = 1000
	warning := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, result.Warning)
	return meta{mediaType: result.Format.MediaType(), warning: warning[:min(len(warning), longestWarning)]}
}

func (m meta) String() string {
	if m.saved > 0 {
		return m.mediaType + "\n" + m.warning + "\n" + strconv.FormatInt(m.saved, 10)
	}
	return strings.TrimSuffix(m.mediaType+"\n"+m.warning, "\n")
}

func parseMeta(text string) (m meta) {
	m.mediaType, text, _ = strings.Cut(text, "\n")
	if m.warning, text, _ = strings.Cut(text, "\n"); text != "" {
		m.saved, _ = strconv.ParseInt(text, 10, 64)
	}
	return m
}
