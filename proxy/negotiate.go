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
	// picture is known only to its render.
	key string
}

type negotiation struct {
	formats    []transform.Format
	mediaTypes [][]byte
	// offers has one for each set of the configured formats, by bit.
	offers []offer
}

func newNegotiation(formats []transform.Format) negotiation {
	n := negotiation{formats: formats, offers: make([]offer, 1<<len(formats))}
	for bit, format := range formats {
		n.mediaTypes = append(n.mediaTypes, []byte(format.MediaType()))
		for set := range n.offers {
			if set&(1<<bit) != 0 {
				o := &n.offers[set]
				o.formats = append(o.formats, format)
				o.key = fmt.Sprint(o.formats)
			}
		}
	}
	return n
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

// offerFor counts only types that Accept names: clients send wildcards for
// formats that they cannot show.
func (n *negotiation) offerFor(header *fasthttp.RequestHeader) *offer {
	set := 0
	for _, line := range header.PeekAll("Accept") {
		for entry := range bytes.SplitSeq(line, []byte(",")) {
			mediaType, parameters, _ := bytes.Cut(entry, []byte(";"))
			for bit, known := range n.mediaTypes {
				if bytes.EqualFold(bytes.TrimSpace(mediaType), known) && !hasZeroQuality(parameters) {
					set |= 1 << bit
				}
			}
		}
	}
	return &n.offers[set]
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
