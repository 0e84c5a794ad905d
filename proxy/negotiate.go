package proxy

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/transform"
)

// formatList is the formats that format=auto may pick for a client, best first.
type formatList struct {
	formats []transform.Format
	// key stands for the chosen format in a variant's key: which one holds the
	// image is known only to its render.
	key string
	// extended has, by media type, this list with one more format at its end.
	extended map[string]*formatList
	// upgraded leads with AVIF. It is nil if this list leads with a format that is as good.
	upgraded *formatList
}

// noFormats is for a transform that does not negotiate.
var noFormats = &formatList{}

func newFormatList(formats []transform.Format) (l formatList) {
	if len(formats) > 0 {
		l = formatList{formats: formats, key: fmt.Sprint(formats)}
	}
	if len(formats) == 0 || formats[0] == transform.WebP {
		avifFirst := append([]transform.Format{transform.AVIF}, formats...)
		l.upgraded = &formatList{formats: avifFirst, key: "upgraded " + l.key}
	}
	return l
}

// withSource adds a source's own format if the client names it. Being last, it
// changes no choice, but lets a source that is smaller than its render be passed through.
func (l *formatList) withSource(mediaType string, header *fasthttp.RequestHeader) *formatList {
	if extended := l.extended[mediaType]; extended != nil && accepts(header, mediaType) {
		return extended
	}
	return l
}

type negotiation struct {
	formats    []transform.Format
	mediaTypes []string
	// lists has one for each set of the configured formats, by bit.
	lists []formatList
}

func newNegotiation(formats []transform.Format) negotiation {
	n := negotiation{formats: formats, lists: make([]formatList, 1<<len(formats))}
	for _, format := range formats {
		n.mediaTypes = append(n.mediaTypes, format.MediaType())
	}
	for set := range n.lists {
		var chosen []transform.Format
		for bit, format := range formats {
			if set&(1<<bit) != 0 {
				chosen = append(chosen, format)
			}
		}
		l := newFormatList(chosen)
		l.extended = map[string]*formatList{}
		// Every client shows the other formats that can be passed through.
		for _, format := range []transform.Format{transform.WebP, transform.AVIF} {
			if !slices.Contains(formats, format) {
				l.extended[format.MediaType()] = new(newFormatList(append(slices.Clone(chosen), format)))
			}
		}
		n.lists[set] = l
	}
	return n
}

// ownNegotiation returns nil unless a transform names its own formats.
func ownNegotiation(o transform.Options) *negotiation {
	if formats := o.AutoFormats(); formats != nil {
		return new(newNegotiation(formats))
	}
	return nil
}

func (n *negotiation) among(accepted []transform.Format) *formatList {
	return n.where(func(i int) bool { return slices.Contains(accepted, n.formats[i]) })
}

func (n *negotiation) acceptedBy(header *fasthttp.RequestHeader) *formatList {
	return n.where(func(i int) bool { return accepts(header, n.mediaTypes[i]) })
}

func (n *negotiation) where(isAccepted func(index int) bool) *formatList {
	set := 0
	for bit := range n.formats {
		if isAccepted(bit) {
			set |= 1 << bit
		}
	}
	return &n.lists[set]
}

// accepts counts only types that Accept names: clients send wildcards for
// formats that they cannot show.
func accepts(header *fasthttp.RequestHeader, mediaType string) bool {
	for _, line := range header.PeekAll("Accept") {
		for entry := range bytes.SplitSeq(line, []byte(",")) {
			named, parameters, _ := bytes.Cut(entry, []byte(";"))
			if bytes.EqualFold(bytes.TrimSpace(named), []byte(mediaType)) && !hasZeroQuality(parameters) {
				return true
			}
		}
	}
	return false
}

func hasZeroQuality(parameters []byte) bool {
	for parameter := range bytes.SplitSeq(parameters, []byte(";")) {
		name, value, _ := bytes.Cut(parameter, []byte("="))
		if bytes.EqualFold(bytes.TrimSpace(name), []byte("q")) {
			return len(bytes.Trim(value, "0. \t")) == 0
		}
	}
	return false
}
