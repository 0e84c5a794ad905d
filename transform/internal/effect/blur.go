package effect

import (
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Blur is a Gaussian blur.
type Blur struct{ Sigma float64 }

func (Blur) Traits() Traits { return Traits{Order: stageFilter + 10, Millis: 20, Copies: 1.25} }

func (b Blur) Apply(m *raster.Image, o Output) (*raster.Image, error) {
	return vips.Blur(m, b.Sigma*o.Scale)
}
