package params

import (
	"cmp"
	"errors"
	"strings"

	"github.com/refract/refract/transform/internal/effect"
)

// Watermark is drawn over an image, last of all.
type Watermark struct {
	// Either Image, a file of any source format, or Text in Color.
	Image       []byte
	Text, Color string
	// Position is a compass point, as for gravity.
	Position string
	// Size is the mark's width as a share of the image's; a tall mark is made smaller to fit.
	Size    float64
	Opacity float64
}

// Check reports what is wrong with the position, size, opacity or colour.
func (w *Watermark) Check() error {
	var faults []string
	if g, ok := gravities.parse(w.Position); !ok || g.Finder != FixedPoint {
		faults = append(faults, "position must be center or a compass point such as southeast")
	}
	sizeFits := w.Size > 0 && w.Size <= 1
	opacityFits := w.Opacity > 0 && w.Opacity <= 1
	if !sizeFits || !opacityFits {
		faults = append(faults, "size and opacity must be above 0 and at most 1")
	}
	if _, ok := parseColour(w.Color); !ok && w.Text != "" {
		faults = append(faults, "color must be a hex colour or a CSS colour name")
	}
	if faults == nil {
		return nil
	}
	return errors.New(strings.Join(faults, "; "))
}

// WatermarkStep returns the step that draws a watermark as the values ask.
func (v Values) WatermarkStep(w *Watermark) effect.Watermark {
	ink, _ := parseColour(w.Color)
	place, _ := gravities.parse(w.Position)
	opacity := w.Opacity * cmp.Or(v.WatermarkOpacity, 1)
	return effect.Watermark{File: w.Image, Text: w.Text, Ink: ink, Position: place.At, Size: w.Size, Opacity: opacity}
}
