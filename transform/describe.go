package transform

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"image"

	"github.com/bbrks/go-blurhash"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Info describes a source. It holds none of the file's own metadata.
type Info struct {
	// Width and Height are as displayed, after orientation.
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Format Format `json:"format"`
	Bytes  int    `json:"bytes"`
	// Frames counts frames or pages.
	Frames int `json:"frames"`
	// Alpha says that something shows through the first frame.
	Alpha bool `json:"alpha"`
	// Color is the dominant colour, as "#rrggbb".
	Color    string `json:"color"`
	BlurHash string `json:"blurhash"`
	// Placeholder is a data URI of at most 16 pixels a side.
	Placeholder string `json:"placeholder"`
	// Warning is as in [Result].
	Warning string `json:"warning,omitempty"`
}

// Animated reports whether the frames move, rather than being pages.
func (i Info) Animated() bool { return i.Frames > 1 && i.Format != tiff && i.Format != heic }

func describe(s *source, p *plan, webpEffort int) ([]byte, error) {
	const placeholderSide, placeholderQuality, hashSide = 16, 50, 32
	preview, err := develop(s, p)
	if err != nil {
		return nil, err
	}
	size := s.orientation.Dimensions(s.stored)
	info := Info{
		Width:   size.W,
		Height:  size.H,
		Format:  s.format,
		Bytes:   s.storedBytes,
		Frames:  s.frames,
		Alpha:   !preview.Opaque(),
		Warning: s.warning(),
	}
	preview = preview.Convert(raster.RGBA)
	info.Color = dominantColour(preview)
	reduced := func(side int) *raster.Image {
		whole := geometry.Rect{W: float64(preview.W), H: float64(preview.H)}
		box := geometry.Dimensions{W: side, H: side}
		m := preview.Scale(whole, geometry.Resize(whole.Size(), box, geometry.Contain, false).Picture)
		m.Unpremultiply()
		return m
	}
	tiny, err := photo.EncodeWebP([]*raster.Image{reduced(placeholderSide)}, placeholderQuality, webpEffort)
	if err != nil {
		return nil, err
	}
	info.Placeholder = "data:image/webp;base64," + base64.StdEncoding.EncodeToString(tiny)

	small := reduced(hashSide)
	across, down := 4, 3
	if small.H > small.W {
		across, down = down, across
	}
	small.Underlay(onWhite(p.background))
	opaque := &image.NRGBA{Pix: small.Pix, Stride: small.Stride(), Rect: image.Rect(0, 0, small.W, small.H)}
	if info.BlurHash, err = blurhash.Encode(across, down, opaque); err != nil {
		return nil, err
	}
	p.format = JSON
	return json.Marshal(info)
}

// dominantColour is the mean of the fullest of 512 boxes of the colour cube.
func dominantColour(m *raster.Image) string {
	var boxes [512]struct{ r, g, b, weight int }
	fullest := &boxes[0]
	for i := 0; i < len(m.Pix); i += raster.RGBA {
		r, g, b, alpha := int(m.Pix[i]), int(m.Pix[i+1]), int(m.Pix[i+2]), int(m.Pix[i+3])
		box := &boxes[r>>5<<6|g>>5<<3|b>>5]
		box.r += r * alpha
		box.g += g * alpha
		box.b += b * alpha
		box.weight += alpha
		if box.weight > fullest.weight {
			fullest = box
		}
	}
	if fullest.weight == 0 {
		return "#ffffff"
	}
	return fmt.Sprintf("#%02x%02x%02x", fullest.r/fullest.weight, fullest.g/fullest.weight, fullest.b/fullest.weight)
}
