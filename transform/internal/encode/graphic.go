package encode

import (
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/palette"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Smallest encodes in the settings' format. For a graphic it also tries the lossless one,
// with a palette if that looks the same. It returns the smaller file, and that file's format.
func Smallest(pixels *raster.Image, s Settings, content Content) ([]byte, format.Name, error) {
	e := encoding{s, pixels}
	var graphic []byte
	if s.GraphicFormat != "" && content.Graphic {
		var err error
		if graphic, err = e.asGraphic(); err != nil {
			return nil, "", err
		}
	}
	if s.Upgrade && graphic != nil {
		// Where the first format is lossless, nothing lossy looks as good.
		first := e
		first.Format, first.Upgrade = format.WebP, false
		if lossy, err := first.best(); err != nil || len(graphic) < len(lossy) {
			return nil, "", NoUpgrade()
		}
	}
	file, err := e.best()
	if err != nil || graphic == nil || len(file) <= len(graphic) {
		return file, s.Format, err
	}
	return graphic, s.GraphicFormat, nil
}

// isGraphic reports whether many pixels repeat their neighbour, which noise keeps a photo's from doing.
func isGraphic(m *raster.Image) bool {
	const rowsLookedAt = 256
	repeats, pixels := 0, 0
	for y := 0; y < m.H; y += 1 + m.H/rowsLookedAt {
		row := m.Pix[y*m.Stride():][:m.Stride()]
		for at := m.Channels; at < len(row); at += m.Channels {
			if string(row[at-m.Channels:at]) == string(row[at:at+m.Channels]) {
				repeats++
			}
		}
		pixels += m.W
	}
	return 4*repeats >= pixels
}

// asGraphic returns nil if it has nothing to offer beside the settings' own format.
func (e encoding) asGraphic() (file []byte, _ error) {
	if e.isAnimation() {
		return e.animatedWebP(25, true)
	}
	pixels := inColour(e.pixels)
	reduced, err := palette.Reduce(pixels, e.Resampled)
	switch {
	case err != nil:
		return nil, err
	case e.GraphicFormat == format.PNG && reduced != nil:
		return reduced.PNG()
	case e.GraphicFormat == format.PNG:
		return file, nil
	case reduced != nil:
		pixels = reduced.Pixels()
	}
	return photo.EncodeLosslessWebP(pixels, losslessLevel)
}
