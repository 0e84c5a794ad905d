package encode

import (
	"bytes"
	"image"

	"github.com/h2non/bimg"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// animatedPNG stores of each frame the part that differs from the one before.
func (e encoding) animatedPNG(int) ([]byte, error) {
	var (
		stills  [][]byte
		patches []container.Patch
	)
	for i, delay := range e.Delays {
		area := image.Rect(0, 0, e.pixels.W, e.frameHeight())
		if i > 0 {
			area = e.changedArea(i)
		}
		patch := e.pixels.Crop(area.Add(image.Pt(0, i*e.frameHeight())))
		still, err := vips.EncodeStill(patch, bimg.PNG, vips.Still{})
		if err != nil {
			return nil, err
		}
		stills = append(stills, still)
		patches = append(patches, container.Patch{Bounds: area, Delay: delay})
	}
	return container.JoinPNGs(stills, patches, e.Plays), nil
}

func (e encoding) frameHeight() int { return e.pixels.H / len(e.Delays) }

// changedArea is never empty, as no frame may be.
func (e encoding) changedArea(frame int) (area image.Rectangle) {
	m := e.pixels
	row := func(frame, y int) []byte { return m.Pix[(frame*e.frameHeight()+y)*m.Stride():][:m.Stride()] }
	for y := range e.frameHeight() {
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
