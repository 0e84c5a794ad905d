package effect

import (
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Sharpen is an unsharp mask. It works on the output's own pixels, so it does not scale.
type Sharpen struct{ Sigma float64 }

func (Sharpen) Traits() Traits { return Traits{Order: stageFilter + 20, Millis: 60, Copies: 1} }

func (s Sharpen) Apply(m *raster.Image, _ Output) (*raster.Image, error) {
	return vips.Sharpen(m, s.Sigma)
}
