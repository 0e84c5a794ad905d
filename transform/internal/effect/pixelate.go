package effect

import "github.com/refract/refract/transform/internal/pixel/raster"

// Pixelate fills square blocks with their mean colour.
type Pixelate struct{ Side int }

func (Pixelate) Traits() Traits { return Traits{Order: stageFilter + 40} }

func (p Pixelate) Apply(m *raster.Image, o Output) (*raster.Image, error) {
	return m.Pixelate(max(1, int(float64(p.Side)*o.Scale))), nil
}
