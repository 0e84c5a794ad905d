package dialect

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/refract/refract/internal/layout"
)

type imgixFit struct {
	fit             layout.Fit
	enlarge, extend bool
}

var imgixFits = map[string]imgixFit{
	"":         {enlarge: true},
	"clip":     {enlarge: true},
	"crop":     {fit: layout.Cover, enlarge: true},
	"facearea": {fit: layout.Cover, enlarge: true},
	"scale":    {fit: layout.Stretch, enlarge: true},
	"fill":     {enlarge: true, extend: true},
	"clamp":    {enlarge: true, extend: true},
	"max":      {},
	"fillmax":  {extend: true},
	"min":      {fit: layout.Min},
}

func (p *imgixParameters) addFraming() {
	name := p.word("fit")
	fit, isKnown := imgixFits[name]
	p.require(isKnown, "fit", "clip, crop, fill, fillmax, max, min, scale, clamp or facearea")
	f := layout.Relative{Fit: fit.fit, Enlarge: fit.enlarge, Extend: fit.extend}
	p.addTrim()
	p.readRect(&f)
	p.addRotation(&f)
	p.readBox(&f, name)
	p.readPadding(&f)
	zoom := p.readFocus(&f, name)
	p.addFill(name, f.Extend)

	hasSize := f.Box != layout.Pair{} || f.Share != layout.Pair{}
	if f.Extend && f.Aspect == 0 && f.Share == (layout.Pair{}) && !hasBothSides(f) {
		f.Extend = false
	}
	if f.Fit == layout.Stretch && !hasBothSides(f) && f.Share == (layout.Pair{}) {
		f.Fit = ""
	}
	at := f.CutAt
	f = withoutUnusedParts(f)
	q := &p.query
	switch {
	case !hasSize && f.Aspect > 0 && f.Crop == (layout.Pair{}):
		q.add("aspect", f.Aspect)
		q.add("resize", map[bool]string{true: "pad"}[f.Extend])
		q.addFocus(at)
		q.addPlainFraming(layout.Relative{PadBefore: f.PadBefore, PadAfter: f.PadAfter}, p.Limits.Side)
	case q.addPlainFraming(f, p.Limits.Side):
		if zoom > 1 && !hasBothSides(f) {
			q.addFocus(at)
		}
	case zoom > 1:
		p.refuse("fp-z or fit=facearea with a relative size or rect")
	case !hasSize && f.Aspect > 0:
		p.refuse("ar without a size, with a relative rect")
	default:
		q.add("relative", f)
		return
	}
	q.add("zoom", zoom)
}

func (p *imgixParameters) addTrim() {
	q := &p.query
	switch p.word("trim") {
	case "":
	case "auto", "alpha":
		q.add("trim", true)
	case "color":
		q.add("trim", math.Floor(p.number("trim-tol", 0, 254))+0.5)
		q.add("trim_color", p.colour("trim-color"))
	default:
		p.require(false, "trim", "auto, alpha or color")
	}
}

var rectSides = map[string]float64{"left": -1, "top": -1, "center": 0, "middle": 0, "right": 1, "bottom": 1}

// readRect takes a rect for a part of the source as it is before it is flipped and turned.
func (p *imgixParameters) readRect(f *layout.Relative) {
	parts := words(p.values["rect"])
	if len(parts) == 0 {
		return
	}
	if p.require(len(parts) == 4, "rect", "x,y,w,h"); len(parts) != 4 {
		return
	}
	length := func(text string) float64 {
		value, ok := number(text, 0, anySize)
		p.require(ok || text == "full", "rect", "x,y,w,h")
		if !ok || text == "1.0" {
			return 0
		}
		return value
	}
	place := func(text string) (side, shift float64) {
		if side, isNamed := rectSides[text]; isNamed {
			return side, 0
		}
		return -1, length(text)
	}
	f.CropAt.Side.X, f.CropAt.Shift.X = place(parts[0])
	f.CropAt.Side.Y, f.CropAt.Shift.Y = place(parts[1])
	f.Crop = layout.Pair{X: length(parts[2]), Y: length(parts[3])}
}

// addRotation also takes the crop along, as /img crops what is turned already.
func (p *imgixParameters) addRotation(f *layout.Relative) {
	q := &p.query
	if p.has("orient") {
		orientation := int(p.number("orient", 0, 270))
		q.add("orient", cmp.Or(map[int]int{0: 1, 90: 6, 180: 3, 270: 8}[orientation], orientation))
	}
	flip := p.word("flip")
	q.add("flip", flip)
	if strings.Contains(flip, "h") {
		f.CropAt.Side.X *= -1
	}
	if strings.Contains(flip, "v") {
		f.CropAt.Side.Y *= -1
	}
	clockwise := math.Mod(720-p.number("rot", -360, 360), 360)
	q.add("rotation", clockwise)
	hasRect := f.Crop != layout.Pair{}
	if math.Mod(clockwise, 90) != 0 {
		if hasRect {
			p.refuse("rect with a rot that is no multiple of 90")
		} else if p.word("rot-type") == "pivot" {
			q.add("crop", "full")
		}
		return
	}
	at := &f.CropAt
	for range int(clockwise / 90) {
		f.Crop = layout.Pair{X: f.Crop.Y, Y: f.Crop.X}
		at.Side, at.Shift = layout.Pair{X: -at.Side.Y, Y: at.Side.X}, layout.Pair{X: at.Shift.Y, Y: at.Shift.X}
	}
	inPixels := func(length float64) bool { return length == 0 || length >= 1 }
	if at.Side == (layout.Pair{X: -1, Y: -1}) && min(f.Crop.X, f.Crop.Y) >= 1 &&
		inPixels(at.Shift.X) && inPixels(at.Shift.Y) {
		q.add("crop", decimal(at.Shift.X, at.Shift.Y, f.Crop.X, f.Crop.Y))
		f.Crop, f.CropAt = layout.Pair{}, layout.Anchor{}
	}
}

func (p *imgixParameters) readBox(f *layout.Relative, fit string) {
	density := cmp.Or(p.number("dpr", 0, 8), 1)
	side := func(name string) (pixels, share float64) {
		value := p.number(name, 0, anySize)
		if value < 1 || p.values[name] == "1.0" {
			return 0, value * density
		}
		return value * density, 0
	}
	f.Box.X, f.Share.X = side("w")
	f.Box.Y, f.Share.Y = side("h")
	if p.has("ar") && (fit == "crop" || fit == "fill" || fit == "fillmax" || fit == "min") {
		width, height, _ := strings.Cut(p.values["ar"], ":")
		across, widthOK := number(width, aboveZero, anySize)
		down, heightOK := number(cmp.Or(height, "1"), aboveZero, anySize)
		if p.require(widthOK && heightOK, "ar", "W:H"); p.err == nil {
			f.Aspect = across / down
		}
	}
	if f.Aspect > 0 && f.Box != (layout.Pair{}) && f.Share == (layout.Pair{}) {
		f.Box = layout.Pair{X: cmp.Or(f.Box.X, f.Box.Y*f.Aspect), Y: cmp.Or(f.Box.Y, f.Box.X/f.Aspect)}
		f.Aspect = 0
	}
	if fit == "crop" && !hasBothSides(*f) {
		bound := func(name string) float64 { return p.number(name, 0, anySize) * density }
		f.AtLeast = layout.Pair{X: bound("min-w"), Y: bound("min-h")}
		f.AtMost = layout.Pair{X: bound("max-w"), Y: bound("max-h")}
	}
	p.clampToMaxSide(f)
}

// clampToMaxSide shrinks a box to the longest side there is. The widest of a srcset asks for all of it.
func (p *imgixParameters) clampToMaxSide(f *layout.Relative) {
	longest := float64(p.Limits.Side)
	excess := max(1, f.Box.X/longest, f.Box.Y/longest)
	for _, side := range []*float64{&f.Box.X, &f.Box.Y} {
		if *side > 0 {
			*side = max(1, math.Round(*side/excess))
		}
	}
	isOpen := f.AtLeast == layout.Pair{} && f.AtMost == layout.Pair{} && f.Share == layout.Pair{}
	if !hasBothSides(*f) && isOpen && f.Enlarge && f.Box.X+f.Box.Y > longest/2 {
		f.Box = layout.Pair{X: cmp.Or(f.Box.X, longest), Y: cmp.Or(f.Box.Y, longest)}
		f.Fit, f.Extend = "", false
	}
}

// readPadding takes it out of the box.
func (p *imgixParameters) readPadding(f *layout.Relative) {
	density := cmp.Or(p.number("dpr", 0, 8), 1)
	pad := func(side string) float64 {
		if !p.has(side) {
			side = "pad"
		}
		return math.Round(p.number(side, 0, float64(p.Limits.Side)) * density)
	}
	f.PadBefore = layout.Pair{X: pad("pad-left"), Y: pad("pad-top")}
	f.PadAfter = layout.Pair{X: pad("pad-right"), Y: pad("pad-bottom")}
	if f.Box.X > 0 {
		f.Box.X = max(1, f.Box.X-f.PadBefore.X-f.PadAfter.X)
	}
	if f.Box.Y > 0 {
		f.Box.Y = max(1, f.Box.Y-f.PadBefore.Y-f.PadAfter.Y)
	}
}

// faceAreaZoom approximates imgix's crop to a face's own bounds.
const faceAreaZoom = 2

func (p *imgixParameters) readFocus(f *layout.Relative, fit string) (zoom float64) {
	modes := words(p.values["crop"])
	has := func(mode string) bool { return slices.Contains(modes, mode) }
	direction := func(before, after string) (side float64) {
		if has(before) {
			side--
		}
		if has(after) {
			side++
		}
		return side
	}
	share := func(name string) float64 {
		if !p.has(name) {
			return 0.5
		}
		return p.number(name, 0, 1)
	}
	switch {
	case fit == "facearea":
		zoom = faceAreaZoom
		fallthrough
	case fit == "crop" && has("faces"):
		f.CutAt.OnFocus = true
		p.query.add("gravity", "face")
	case fit != "crop":
	case has("entropy"), has("edges"):
		f.CutAt.OnFocus = true
		p.query.add("gravity", "smart")
	case has("focalpoint"):
		f.CutAt = layout.Anchor{OnPoint: true, Shift: layout.Pair{X: share("fp-x"), Y: share("fp-y")}}
		zoom = p.number("fp-z", 1, 10)
	default:
		f.CutAt.Side = layout.Pair{X: direction("left", "right"), Y: direction("top", "bottom")}
	}
	return zoom
}

func (p *imgixParameters) addFill(fit string, extends bool) {
	background := p.colour("bg")
	switch fill := p.word("fill"); {
	case !extends:
	case fit == "clamp":
		background = "edge"
	case fill == "blur":
		background = "blur"
	case fill == "solid", fill == "":
		background = cmp.Or(p.colour("fill-color"), background, map[string]string{"solid": "white"}[fill])
	default:
		p.refuse("fill=" + fill)
	}
	p.query.add("background", background)
}
