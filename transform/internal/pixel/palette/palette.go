// Package palette brings a graphic down to 256 colours or fewer, where that does not show.
package palette

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"slices"

	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

const mostColours = 256

// attempts are made in turn: 16 colours, as few as libvips finds enough, and then all 256.
var attempts = []struct{ bits, quality int }{{4, 100}, {8, 90}, {8, 100}}

// Indexed is pixels that index a palette.
type Indexed struct{ *image.Paletted }

// Reduce returns nil if no palette looks the same as the pixels. If they have
// few colours already, none changes, unless a resize has made most of those.
func Reduce(m *raster.Image, resized bool) (*Indexed, error) {
	rgba := m.Convert(raster.RGBA)
	exact := index(rgba)
	for _, attempt := range attempts {
		if exact != nil && (!resized || len(exact.Palette) <= 1<<attempt.bits) {
			break
		}
		file, err := vips.EncodePalette(m, attempt.bits, attempt.quality)
		if err != nil {
			return nil, err
		}
		decoded, err := png.Decode(bytes.NewReader(file))
		if err != nil {
			return nil, err
		}
		// A libvips without a quantiser writes all colours.
		indexed, hasPalette := decoded.(*image.Paletted)
		if !hasPalette {
			break
		}
		candidate := &Indexed{indexed}
		candidate.restoreFlatColours(rgba)
		if looksTheSame(rgba, candidate.Pixels()) {
			return candidate, nil
		}
	}
	return exact, nil
}

func colourAt(m *raster.Image, pixel int) color.NRGBA {
	p := m.Pix[pixel*raster.RGBA:]
	return color.NRGBA{p[0], p[1], p[2], p[3]}
}

// index returns nil for pixels of too many colours.
func index(m *raster.Image) *Indexed {
	out := image.NewPaletted(image.Rect(0, 0, m.W, m.H), nil)
	indexes := map[color.NRGBA]uint8{}
	for i := range out.Pix {
		c := colourAt(m, i)
		if i > 0 && c == colourAt(m, i-1) {
			out.Pix[i] = out.Pix[i-1]
			continue
		}
		if _, known := indexes[c]; !known {
			if len(indexes) == mostColours {
				return nil
			}
			indexes[c] = uint8(len(indexes))
			out.Palette = append(out.Palette, c)
		}
		out.Pix[i] = indexes[c]
	}
	return &Indexed{out}
}

// restoreFlatColours gives each entry the colour that most of its pixels had, if
// there is one. The quantiser takes their mean, which would tint a white page.
func (p *Indexed) restoreFlatColours(original *raster.Image) {
	var entries [mostColours]struct {
		leader        color.NRGBA
		lead, balance int
	}
	// The first pass finds the only colour that can have a majority, and the second counts it.
	for i, at := range p.Pix {
		e, c := &entries[at], colourAt(original, i)
		if e.lead == 0 {
			e.leader = c
		}
		e.lead += vote(c == e.leader)
	}
	for i, at := range p.Pix {
		entries[at].balance += vote(colourAt(original, i) == entries[at].leader)
	}
	// libvips may pad the palette.
	p.Palette = p.Palette[:1+int(slices.Max(p.Pix))]
	for at := range p.Palette {
		if entries[at].balance > 0 {
			p.Palette[at] = entries[at].leader
		}
	}
}

func vote(agrees bool) int {
	if agrees {
		return 1
	}
	return -1
}

// Pixels returns the image as RGBA.
func (p *Indexed) Pixels() *raster.Image {
	var colours [mostColours][raster.RGBA]byte
	for at, entry := range p.Palette {
		c := color.NRGBAModel.Convert(entry).(color.NRGBA)
		colours[at] = [raster.RGBA]byte{c.R, c.G, c.B, c.A}
	}
	out := raster.New(p.Rect.Dx(), p.Rect.Dy(), raster.RGBA)
	for i, at := range p.Pix {
		*(*[raster.RGBA]byte)(out.Pix[i*raster.RGBA:]) = colours[at]
	}
	return out
}

// PNG encodes the image, in as few bits a pixel as its palette needs.
func (p *Indexed) PNG() ([]byte, error) {
	var file bytes.Buffer
	err := png.Encode(&file, p.Paletted)
	return file.Bytes(), err
}
