package geometry

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
)

func drawSize(t *rapid.T, label string, smallest float64) Size {
	side := rapid.Float64Range(smallest, 30000)
	return Size{side.Draw(t, label+" width"), side.Draw(t, label+" height")}
}

func drawTurned(t *rapid.T) Turned {
	return Turned{drawSize(t, "image", 1), rapid.Float64Range(-720, 720).Draw(t, "degrees")}
}

func TestFitIsContainedAndKeepsTheShape(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		turned := drawTurned(t)
		offset := rapid.Float64Range(-50000, 50000)
		crop := Crop{Point{offset.Draw(t, "x"), offset.Draw(t, "y")}, drawSize(t, "crop", 0.01)}
		fitted := turned.Fit(crop)

		// Corner by corner, so that the check does not lean on Contains.
		for _, share := range []Point{{0, 0}, {1, 0}, {0, 1}, {1, 1}} {
			p := turned.Source(turned.Box(fitted).At(share))
			if p.X < -Strict || p.Y < -Strict || p.X > turned.Image.W+Strict || p.Y > turned.Image.H+Strict {
				t.Fatalf("corner %v of %v lies outside, at %v", share, fitted, p)
			}
		}
		if fitted.Size.W <= 0 || fitted.Size.H <= 0 || fitted.Size.W > crop.Size.W {
			t.Fatalf("%v became %v", crop.Size, fitted.Size)
		}
		if ratio := fitted.Size.W / fitted.Size.H * crop.Size.H / crop.Size.W; math.Abs(ratio-1) > 1e-9 {
			t.Fatalf("the shape changed by %v", ratio)
		}
		again := turned.Fit(fitted)
		if math.Hypot(again.Offset.X-fitted.Offset.X, again.Offset.Y-fitted.Offset.Y) > Strict {
			t.Fatalf("a second Fit moved %v to %v", fitted, again)
		}
	})
}

func TestLargestCropIsContainedAndCannotGrow(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		turned := drawTurned(t)
		size := turned.LargestCrop()
		if !turned.Contains(Crop{Size: size}, Strict) {
			t.Fatalf("%v overhangs", size)
		}
		if turned.Contains(Crop{Size: Size{size.W * 1.001, size.H * 1.001}}, Strict) {
			t.Fatalf("%v is not the largest", size)
		}
	})
}

func TestResizeNeverGivesZeroOrLeavesItsBounds(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		source := drawSize(t, "source", 0.01)
		side := rapid.IntRange(0, 8192)
		box := Dimensions{side.Draw(t, "width"), side.Draw(t, "height")}
		mode := Mode(rapid.IntRange(int(Cover), int(Pad)).Draw(t, "mode"))
		enlarge := rapid.Bool().Draw(t, "enlarge")
		l := Resize(source, box, mode, enlarge)
		tooWide := box.W > 0 && l.Canvas.W > box.W
		tooTall := box.H > 0 && l.Canvas.H > box.H
		switch {
		case l.Picture.W < 1 || l.Picture.H < 1 || l.Visible.W <= 0 || l.Visible.H <= 0:
			t.Fatalf("empty: %+v", l)
		case l.Canvas.W < l.Picture.W || l.Canvas.H < l.Picture.H:
			t.Fatalf("the image leaves the canvas: %+v", l)
		case l.Visible.W > source.W || l.Visible.H > source.H:
			t.Fatalf("shows more than there is: %+v", l)
		case mode != Outside && (tooWide || tooTall):
			t.Fatalf("larger than the box: %+v", l)
		case !enlarge && (float64(l.Picture.W) > source.W+1 || float64(l.Picture.H) > source.H+1):
			t.Fatalf("enlarged: %+v", l)
		}
	})
}

func TestLogScaleNeverGivesZeroOrEnlarges(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		selection := drawSize(t, "selection", 0.01)
		q := 1 + rapid.Float64Range(1e-9, 1e6).Draw(t, "q")
		for _, curve := range []Curve{LogCurve, SoftCurve} {
			got := curve.Scale(selection, q)
			if got.W < 1 || got.H < 1 || float64(max(got.W, got.H)) > max(1, selection.W, selection.H) {
				t.Fatalf("curve %d gave %v", curve, got)
			}
		}
	})
}
