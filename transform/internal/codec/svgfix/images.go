package svgfix

import (
	"encoding/base64"
	"strings"

	"golang.org/x/net/html"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/query"
)

// Image is a file that the document holds as a data: URL.
type Image struct {
	File []byte
	// Pixelated says that it is to be enlarged in blocks, which librsvg does not do.
	Pixelated bool
	element   *html.Node
}

// Images returns the embedded files. Browsers go by their content, and
// librsvg by their label, so each must be [Image.Replace]d.
func (d *Document) Images() (found []Image) {
	if !d.mentions("data:") {
		return nil
	}
	for _, n := range d.named("image", "feImage") {
		if target := link(n); target != nil {
			if file := decodeDataURL(target.Val); len(file) > 0 {
				rendering := d.inherited(n, "image-rendering")
				found = append(found, Image{file, rendering == "pixelated" || rendering == "crisp-edges", n})
			}
		}
	}
	return found
}

func decodeDataURL(url string) []byte {
	label, content, _ := strings.Cut(strings.TrimSpace(url), ",")
	label = strings.ToLower(strings.TrimSpace(label))
	if !strings.HasPrefix(label, "data:") {
		return nil
	}
	content = query.UnescapePath(content)
	if !strings.HasSuffix(label, "base64") {
		return []byte(content)
	}
	digits := strings.Map(func(r rune) rune {
		if isSpace(r) || r == '=' {
			return -1
		}
		return r
	}, content)
	file, _ := base64.RawStdEncoding.DecodeString(digits)
	return file
}

// StateSize gives the element the sides that it leaves to its image, which librsvg does not work out.
func (p Image) StateSize(natural geometry.Size) {
	width, hasWidth := length(attribute(p.element, "width"), 0, defaultFontSize)
	height, hasHeight := length(attribute(p.element, "height"), 0, defaultFontSize)
	switch {
	case !is(p.element, "image"):
	case !hasWidth && !hasHeight:
		setAttribute(p.element, "width", format(natural.W))
		setAttribute(p.element, "height", format(natural.H))
	case !hasHeight && width > 0:
		setAttribute(p.element, "height", format(width*natural.H/natural.W))
	case !hasWidth && height > 0:
		setAttribute(p.element, "width", format(height*natural.W/natural.H))
	}
}

// Replace embeds another file in the image's place.
func (p Image) Replace(mediaType string, file []byte) {
	link(p.element).Val = "data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(file)
}
