package layout

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/testkit/seeded"
)

func drawFraming(t *rapid.T) (f Relative) {
	numbers := rapid.SampledFrom([]float64{0, 0, 0, 0, smallest, 0.3, 1, 1.5, 7, 300, 5000, largest})
	for _, field := range f.fields() {
		for _, number := range field.numbers {
			if *number = numbers.Draw(t, field.name); field.signed && *number > 0 && rapid.Bool().Draw(t, "negative") {
				*number *= -1
			}
		}
		if field.flag != nil {
			*field.flag = rapid.Bool().Draw(t, field.name)
		}
	}
	f.Fit = rapid.SampledFrom([]Fit{"", Cover, Min, Stretch, Auto}).Draw(t, "fit")
	return f
}

func TestAnyFramingStaysWithinItsSourceAndItsCanvas(t *testing.T) {
	seeded.CheckN(t, 5000, func(t *rapid.T) {
		f := drawFraming(t)
		if again, ok := ParseRelative(f.String()); !ok || again != f {
			t.Fatalf("%s reads back as %s", f, again)
		}
		side := rapid.SampledFrom([]float64{0.4, 1, 2, 33.5, 800, 60_000})
		source := geometry.Size{W: side.Draw(t, "width"), H: side.Draw(t, "height")}
		l := f.Resolve(Source{
			Region:   geometry.Rect{W: source.W, H: source.H},
			Gravity:  geometry.Point{X: 0.9, Y: 0.1},
			Scalable: rapid.Bool().Draw(t, "scalable"),
		})
		const slack, absurd = 1 + 1e-9, 1 << 30
		v := l.Visible
		isInSource := v.X >= 0 && v.Y >= 0 && v.W > 0 && v.H > 0 &&
			v.X+v.W <= source.W*slack && v.Y+v.H <= source.H*slack
		isOnCanvas := l.Offset.X >= 0 && l.Offset.Y >= 0 &&
			l.Offset.X+l.Image.W <= l.Canvas.W && l.Offset.Y+l.Image.H <= l.Canvas.H
		if max(l.Canvas.W, l.Canvas.H) < absurd && (!isInSource || !isOnCanvas) {
			t.Fatalf("%s of %v gave %+v", f, source, l)
		}
	})
}
