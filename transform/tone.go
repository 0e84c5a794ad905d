package transform

import (
	"math"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// The factors of a tone, in the order in which they apply.
const (
	brightness = iota
	contrast
	gamma
	saturation
)

var toneNames = [...]string{brightness: "brightness", contrast: "contrast", gamma: "gamma", saturation: "saturation"}

// tone works on sRGB's own values, as CSS's filters do.
type tone [len(toneNames)]optional[float64]

func (t tone) factor(which int) float64 {
	if t[which].set {
		return t[which].value
	}
	return 1
}

func (t tone) apply(m *raster.Image) *raster.Image {
	if t == (tone{}) {
		return m
	}
	var levels [256]uint8
	for level := range levels {
		value := min(1, float64(level)/255*t.factor(brightness))
		value = min(1, max(0, (value-0.5)*t.factor(contrast)+0.5))
		levels[level] = uint8(math.Round(255 * math.Pow(value, 1/t.factor(gamma))))
	}
	m.MapLevels(&levels)
	if t[saturation].set {
		m.Saturate(t[saturation].value)
	}
	return m
}
