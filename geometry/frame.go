package geometry

// Origin is the point from which a cropper measures.
type Origin int

// The origins that croppers use.
const (
	// OriginBox is the top-left of the turned image's bounding box.
	OriginBox Origin = iota
	// OriginCenter is the image's centre.
	OriginCenter
	// OriginImage is the top-left of the unturned image.
	OriginImage
)

// Unit is what a cropper's numbers count.
type Unit int

// Shares are of the bounding box for [OriginBox], and of the image otherwise.
const (
	Pixels Unit = iota
	Percent
	Fraction
)

// Frame describes a cropper's coordinates. The zero Frame is the canonical one:
// natural pixels from the top-left of the bounding box.
type Frame struct {
	Origin Origin
	Unit   Unit
	// ViewWidth is how wide the unturned image was shown when pixels were
	// measured on screen; 0 means its natural width.
	ViewWidth float64
}

// ToBox converts a rectangle of this frame to the canonical one.
func (f Frame) ToBox(r Rect, t Turned) Rect {
	unit := f.unitSize(t)
	r = Rect{r.X * unit.W, r.Y * unit.H, r.W * unit.W, r.H * unit.H}
	bounds := t.Bounds()
	switch f.Origin {
	case OriginCenter:
		r.X += bounds.W / 2
		r.Y += bounds.H / 2
	case OriginImage:
		r.X += (bounds.W - t.Image.W) / 2
		r.Y += (bounds.H - t.Image.H) / 2
	case OriginBox:
	}
	return r
}

func (f Frame) unitSize(t Turned) Size {
	whole := t.Image
	if f.Origin == OriginBox {
		whole = t.Bounds()
	}
	switch {
	case f.Unit == Percent:
		return Size{whole.W / 100, whole.H / 100}
	case f.Unit == Fraction:
		return whole
	case f.ViewWidth > 0:
		return Size{t.Image.W / f.ViewWidth, t.Image.W / f.ViewWidth}
	}
	return Size{1, 1}
}
