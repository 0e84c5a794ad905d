package effect

import (
	"math"
	"strconv"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Tone applies its factors in their order, to sRGB's own values, as CSS's filters do.
type Tone struct{ Brightness, Contrast, Gamma, Saturation Factor }

// Factor is a number whose zero value is 1.
type Factor struct {
	value float64
	isSet bool
}

// FactorOf returns the factor of a value.
func FactorOf(value float64) Factor {
	if value == 1 {
		return Factor{}
	}
	return Factor{value, true}
}

// Value returns the number.
func (f Factor) Value() float64 {
	if !f.isSet {
		return 1
	}
	return f.value
}

func (f Factor) String() string { return strconv.FormatFloat(f.Value(), 'f', -1, 64) }

func (Tone) Traits() Traits { return Traits{Order: stageColour + 10} }

func (t Tone) Apply(m *raster.Image, _ Output) (*raster.Image, error) {
	var levels [256]uint8
	for level := range levels {
		value := min(1, float64(level)/255*t.Brightness.Value())
		value = min(1, max(0, (value-0.5)*t.Contrast.Value()+0.5))
		levels[level] = uint8(math.Round(255 * math.Pow(value, 1/t.Gamma.Value())))
	}
	m.MapLevels(&levels)
	if t.Saturation.isSet {
		m.Saturate(t.Saturation.value)
	}
	return m, nil
}
