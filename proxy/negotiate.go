package proxy

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/transform"
)

// offer is the formats that format=auto may pick for a client, best first.
type offer struct {
	formats []transform.Format
	// key stands for the chosen format in a variant's key: which one holds the
	// image is known only to its render.
	key string
	// extended has, by media type, this offer with one more format at its end.
	extended map[string]*offer
	// upgraded leads with AVIF. It is nil if this offer leads with a format that is as good.
	upgraded *offer
}

func newOffer(formats []transform.Format) (o offer) {
	if len(formats) > 0 {
		o = offer{formats: formats, key: fmt.Sprint(formats)}
	}
	if len(formats) == 0 || formats[0] == transform.WebP {
		o.upgraded = &offer{formats: append([]transform.Format{transform.AVIF}, formats...), key: "upgraded " + o.key}
	}
	return o
}

// withSource adds a source's own format if the client names it. Being last, it
// changes no choice, but lets a source that is smaller than its render be passed on.
func (o *offer) withSource(mediaType string, header *fasthttp.RequestHeader) *offer {
	if extended := o.extended[mediaType]; extended != nil && accepts(header, mediaType) {
		return extended
	}
	return o
}

type negotiation struct {
	formats    []transform.Format
	mediaTypes []string
	// offers has one for each set of the configured formats, by bit.
	offers []offer
}

func newNegotiation(formats []transform.Format) negotiation {
	n := negotiation{formats: formats, offers: make([]offer, 1<<len(formats))}
	for _, format := range formats {
		n.mediaTypes = append(n.mediaTypes, format.MediaType())
	}
	for set := range n.offers {
		var offered []transform.Format
		for bit, format := range formats {
			if set&(1<<bit) != 0 {
				offered = append(offered, format)
			}
		}
		o := newOffer(offered)
		o.extended = map[string]*offer{}
		// Every client shows the other formats that can be passed on.
		for _, format := range []transform.Format{transform.WebP, transform.AVIF} {
			if !slices.Contains(formats, format) {
				o.extended[format.MediaType()] = new(newOffer(append(slices.Clone(offered), format)))
			}
		}
		n.offers[set] = o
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

func (n *negotiation) offerOf(accepted []transform.Format) *offer {
	set := 0
	for bit, format := range n.formats {
		if slices.Contains(accepted, format) {
			set |= 1 << bit
		}
	}
	return &n.offers[set]
}

func (n *negotiation) offerFor(header *fasthttp.RequestHeader) *offer {
	set := 0
	for bit, mediaType := range n.mediaTypes {
		if accepts(header, mediaType) {
			set |= 1 << bit
		}
	}
	return &n.offers[set]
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
