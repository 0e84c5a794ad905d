package transform

import (
	"bytes"
	"fmt"
	"image"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// animation encodes frames that are stacked from top to bottom.
func (e encoding) animation(quality int) ([]byte, error) {
	switch e.format {
	case PNG:
		return e.animatedPNG()
	case GIF:
		return vips.EncodeAnimation(e.forLibvips(), "gifsave_buffer")
	}
	return e.animatedWebP(fmt.Sprint("Q=", quality), fmt.Sprint("lossless=", e.lossless))
}

func (e encoding) forLibvips() vips.Animation {
	a := vips.Animation{Frames: e.pixels, Loop: e.plays}
	for _, shown := range e.timeline {
		a.Delays = append(a.Delays, shown.delay)
	}
	return a
}

func (e encoding) animatedWebP(options ...string) ([]byte, error) {
	options = append(options, fmt.Sprint("effort=", e.webpEffort))
	file, err := vips.EncodeAnimation(e.forLibvips(), "webpsave_buffer", options...)
	if err != nil {
		return nil, err
	}
	// libvips 8.14 adds an EXIF chunk even when told to strip metadata.
	return container.BareWebP(file), nil
}

// animatedPNG stores of each frame the part that differs from the one before.
func (e encoding) animatedPNG() ([]byte, error) {
	var (
		stills  [][]byte
		patches []container.Patch
	)
	for i, shown := range e.timeline {
		area := image.Rect(0, 0, e.canvas.W, e.canvas.H)
		if i > 0 {
			area = e.changedArea(i)
		}
		patch := e.pixels.Crop(area.Add(image.Pt(0, i*e.canvas.H)))
		still, err := vips.EncodeStill(patch, encoders[PNG].still, vips.Still{})
		if err != nil {
			return nil, err
		}
		stills = append(stills, still)
		patches = append(patches, container.Patch{Bounds: area, Delay: shown.delay})
	}
	return container.JoinPNGs(stills, patches, e.plays), nil
}

// changedArea is never empty, as no frame may be.
func (e encoding) changedArea(frame int) (area image.Rectangle) {
	m := e.pixels
	row := func(frame, y int) []byte { return m.Pix[(frame*e.canvas.H+y)*m.Stride():][:m.Stride()] }
	for y := range e.canvas.H {
		before, now := row(frame-1, y), row(frame, y)
		if bytes.Equal(before, now) {
			continue
		}
		first, last := 0, len(now)-1
		for before[first] == now[first] {
			first++
		}
		for before[last] == now[last] {
			last--
		}
		area = area.Union(image.Rect(first/m.Channels, y, last/m.Channels+1, y+1))
	}
	if area.Empty() {
		return image.Rect(0, 0, 1, 1)
	}
	return area
}
