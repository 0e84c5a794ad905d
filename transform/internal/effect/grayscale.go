package effect

import (
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Grayscale removes all colour.
type Grayscale struct{ On bool }

func (Grayscale) Traits() Traits { return Traits{Order: stageFilter + 30, Millis: 3, Copies: 1} }

func (Grayscale) Apply(m *raster.Image, _ Output) (*raster.Image, error) { return vips.Grey(m) }
