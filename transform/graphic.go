package transform

import (
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/palette"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// losslessLevel is libwebp's default. Lower ones save little time on a graphic, and cost a third more bytes.
const losslessLevel = 6

// smallest encodes in the plan's format. For a graphic it also tries a lossless
// one, with a palette if that looks the same, and changes the plan if that wins.
func (e encoding) smallest() ([]byte, error) {
	if e.graphicFormat == "" || !isGraphic(e.pixels) {
		return e.best()
	}
	drawn, err := e.asGraphic()
	if err != nil {
		return nil, err
	}
	if e.upgrade && drawn != nil {
		// Where the first format is lossless, nothing lossy looks as good.
		first := *e.plan
		first.format, first.upgrade = WebP, false
		if lossy, err := (encoding{&first, e.pixels, e.webpEffort}).best(); err != nil || len(drawn) < len(lossy) {
			return nil, errNoUpgrade()
		}
	}
	file, err := e.best()
	if err != nil || drawn == nil || len(file) <= len(drawn) {
		return file, err
	}
	e.format = e.graphicFormat
	return drawn, nil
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

// asGraphic returns nil if it has nothing to offer beside the plan's own format.
func (e encoding) asGraphic() (file []byte, _ error) {
	if e.frames() > 1 {
		return e.animatedWebP("lossless=true", "Q=25")
	}
	pixels := inColour(e.pixels)
	reduced, err := palette.Reduce(pixels, e.window.Size() != sizeOf(e.scaled))
	switch {
	case err != nil:
		return nil, err
	case e.graphicFormat == PNG && reduced != nil:
		return reduced.PNG()
	case e.graphicFormat == PNG:
		return file, nil
	case reduced != nil:
		pixels = reduced.Pixels()
	}
	return photo.EncodeLosslessWebP(pixels, losslessLevel)
}
