package layout

import (
	"cmp"
	"image"
	"math"

	"github.com/refract/refract/geometry"
)

// Fit says how the crop meets the box.
type Fit string

// The fits. The zero value shows all of the crop.
const (
	Cover   Fit = "cover"
	Min     Fit = "min"
	Stretch Fit = "stretch"
	// Auto covers a box that lies the same way as the crop, and otherwise shows all.
	Auto Fit = "auto"
)

// Pair is a number for each axis. Unless a field says otherwise, 0 is unset.
type Pair struct{ X, Y float64 }

// Anchor places an inner rectangle in an outer one. The zero value centres it.
type Anchor struct {
	// Side is -1 for the left or top, 0 for the middle, and 1 for the right or bottom.
	Side Pair
	// Shift goes away from that side. Below 1 it is a share of the outer rectangle.
	Shift Pair
	// OnPoint makes Shift the place of the inner one's centre, as shares.
	OnPoint bool
	// OnFocus centres it on the transform's own focus.
	OnFocus bool
}

// Relative is crop, scale, cut, extend and pad, in that order. Its numbers can follow from the source's size.
type Relative struct {
	// Crop is in pixels, or below 1 a share of the source.
	Crop   Pair
	CropAt Anchor

	// The box is Box in pixels or Share of the crop. Aspect derives a missing
	// side, and a side that is still missing is held between AtLeast and AtMost.
	Box, Share      Pair
	Aspect          float64
	AtLeast, AtMost Pair

	Fit     Fit
	Enlarge bool
	// Zoom scales the box and the image. Density scales offsets and padding
	// too, but only as far as the source has the pixels.
	Zoom    Pair
	Density float64
	// Smallest enlarges the image to at least this, even without Enlarge.
	Smallest Pair
	CutAt    Anchor

	// Extend pads to the box, and ExtendShape only to its shape.
	Extend, ExtendShape bool
	ExtendAt, ShapeAt   Anchor
	// PadBefore is the left and top, and PadAfter the right and bottom.
	PadBefore, PadAfter Pair
}

// Reframes reports whether the framing can cut or stretch an image.
func (f Relative) Reframes() bool {
	// An image that Smallest has enlarged is cut back to the box.
	return f.Crop != Pair{} || f.Fit != "" || f.Zoom.X != f.Zoom.Y || f.Smallest != Pair{}
}

// Subject returns the framing that shows what the focus refers to.
func (f Relative) Subject() Relative {
	if f.CropAt.OnFocus {
		return Relative{}
	}
	return Relative{Crop: f.Crop, CropAt: f.CropAt}
}

// Resolve is part of [Spec].
func (f Relative) Resolve(s Source) Layout {
	whole, focus := Pair{s.Region.W, s.Region.H}, s.Gravity
	crop := each(whole, f.Crop, func(all, wanted float64) float64 {
		if wanted > 0 && wanted < 1 {
			wanted = max(1, math.Round(all*wanted))
		}
		return noMoreThan(all, math.Floor(wanted))
	})
	cropAt := f.CropAt.place(whole, crop, 1, focus)
	subject := crop
	if f.CropAt.OnFocus {
		subject, focus = whole, geometry.Point{X: 0.5, Y: 0.5}
	}

	box := f.boxFor(crop)
	scale, density := f.scaleFor(crop, box, s.Scalable)
	scaled := crop.by(scale).whole()
	box = box.by(f.zoom()).times(density).rounded()
	img := each(scaled, f.kept(scaled, box), noMoreThan)
	cutAt := f.CutAt.place(scaled, img, density, focus)
	toSource := each(crop, scaled, quotient)
	corner := cropAt.plus(cutAt.by(toSource))
	visible := img.by(toSource)

	canvas, offset := f.extended(img, box, density)
	before := f.PadBefore.times(density).evenlyRounded()
	canvas = canvas.plus(before).plus(f.PadAfter.times(density).evenlyRounded())
	offset = offset.plus(before)
	l := Layout{
		Visible: geometry.Rect{X: corner.X + s.Region.X, Y: corner.Y + s.Region.Y, W: visible.X, H: visible.Y},
		Shown:   geometry.Size{W: visible.X / subject.X, H: visible.Y / subject.Y},
		Image:   img.dimensions(),
		Canvas:  canvas.dimensions(),
		Offset:  image.Pt(int(offset.X), int(offset.Y)),
	}
	l.Margins = l.FreeSpace()
	if float64(l.Canvas.W) > whole.X+1 {
		l.EnlargedSide = l.Canvas.W
	}
	if float64(l.Canvas.H) > whole.Y+1 {
		l.EnlargedSide = max(l.EnlargedSide, l.Canvas.H)
	}
	return l
}

func (f Relative) zoom() Pair { return Pair{cmp.Or(f.Zoom.X, 1), cmp.Or(f.Zoom.Y, 1)} }

func (f Relative) boxFor(crop Pair) Pair {
	box := each(f.Box, f.Share.by(crop), func(pixels, share float64) float64 { return cmp.Or(pixels, share) })
	if f.Aspect > 0 {
		box = Pair{cmp.Or(box.X, box.Y*f.Aspect), cmp.Or(box.Y, box.X/f.Aspect)}
	}
	if f.AtLeast == (Pair{}) && f.AtMost == (Pair{}) {
		return box
	}
	natural := crop.times(cmp.Or(box.X/crop.X, box.Y/crop.Y, 1))
	bounded := each(each(natural, f.AtLeast, math.Max), f.AtMost, noMoreThan)
	return Pair{cmp.Or(box.X, bounded.X), cmp.Or(box.Y, bounded.Y)}
}

func (f Relative) scaleFor(crop, box Pair, scalable bool) (scale Pair, density float64) {
	scale = each(box, crop, quotient)
	liesAlike := (crop.X >= crop.Y) == (box.X >= box.Y)
	switch {
	case f.Fit == Stretch:
		scale = Pair{cmp.Or(scale.X, 1), cmp.Or(scale.Y, 1)}
	case box.X == 0 || box.Y == 0:
		scale = both(cmp.Or(scale.X, scale.Y, 1))
	case f.Fit == Cover, f.Fit == Min, f.Fit == Auto && liesAlike:
		scale = both(scale.larger())
	default:
		scale = both(min(scale.X, scale.Y))
	}
	scale = scale.by(f.zoom())
	density = cmp.Or(f.Density, 1)
	if !f.Enlarge && !scalable {
		excess := max(scale.larger(), 1)
		scale = scale.times(1 / excess)
		if !f.Extend {
			density *= excess
		}
		density = min(density, 1/scale.larger())
	}
	shortfall := each(f.Smallest, crop.by(scale), quotient).larger()
	return scale.times(max(shortfall, 1) * density), density
}

// kept is the most of the scaled image that stays.
func (f Relative) kept(scaled, box Pair) Pair {
	if excess := each(box, scaled, quotient).larger(); f.Fit == Min && !f.Enlarge && excess > 1 {
		return box.times(1 / excess).rounded()
	}
	return box
}

func (f Relative) extended(img, box Pair, density float64) (canvas, offset Pair) {
	canvas = img
	grow := func(to Pair, at Anchor) {
		to = each(canvas, to, math.Max)
		offset = offset.plus(at.place(to, canvas, density, geometry.Point{X: 0.5, Y: 0.5}))
		canvas = to
	}
	if f.Extend {
		grow(box, f.ExtendAt)
	}
	if f.ExtendShape && box.X > 0 && box.Y > 0 {
		grow(box.times(each(img, box, quotient).larger()).rounded(), f.ShapeAt)
	}
	return canvas, offset
}

// place returns the inner rectangle's corner, which keeps it within the outer one.
func (a Anchor) place(outer, inner Pair, density float64, focus geometry.Point) Pair {
	if a.OnFocus {
		a.Shift = Pair(focus)
	}
	along := func(outer, inner, side, shift float64) float64 {
		if a.OnPoint || a.OnFocus {
			return math.RoundToEven(outer*shift) - math.Floor(inner/2)
		}
		unit := density
		if math.Abs(shift) < 1 {
			unit = outer
		}
		shift = math.RoundToEven(shift * unit)
		switch {
		case side < 0:
			return shift
		case side > 0:
			return outer - inner - shift
		}
		return math.RoundToEven((outer-inner+1)/2) + shift
	}
	wanted := Pair{along(outer.X, inner.X, a.Side.X, a.Shift.X), along(outer.Y, inner.Y, a.Side.Y, a.Shift.Y)}
	return each(wanted, outer.plus(inner.times(-1)), func(at, last float64) float64 { return max(0, min(at, last)) })
}
