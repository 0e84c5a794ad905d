package transform

import (
	"cmp"
	"errors"
	"image"
	"math"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Watermark is drawn over a picture, last of all.
type Watermark struct {
	// Either Image, a file of any source format, or Text in Color.
	Image       []byte
	Text, Color string
	// Position is a compass point, as for gravity.
	Position string
	// Size is the mark's width as a share of the picture's; a tall mark is made smaller to fit.
	Size    float64
	Opacity float64
}

// Check reports what is wrong with the position, size, opacity or colour.
func (w *Watermark) Check() error {
	var faults []string
	if g, ok := gravities.parse(w.Position); !ok || g.finder != fixedPoint {
		faults = append(faults, "position must be center or a compass point such as southeast")
	}
	sizeFits := w.Size > 0 && w.Size <= 1
	opacityFits := w.Opacity > 0 && w.Opacity <= 1
	if !sizeFits || !opacityFits {
		faults = append(faults, "size and opacity must be above 0 and at most 1")
	}
	if _, ok := parseColour(w.Color); !ok && w.Text != "" {
		faults = append(faults, "color must be a hex colour or a CSS colour name")
	}
	if faults == nil {
		return nil
	}
	return errors.New(strings.Join(faults, "; "))
}

// stamp is a watermark at its size and place, ready for each frame.
type stamp struct {
	pixels  *raster.Image
	at      image.Point
	opacity float64
}

// prepareStamp places the mark on the source's pixels, not on the canvas, where
// padding or an empty corner could carry it off. Without a mark the stamp is nil.
func prepareStamp(p *plan) (s *stamp, err error) {
	if p.mark == nil {
		return s, nil
	}
	area := coveredArea(p)
	margin := min(area.Dx(), area.Dy()) / 32
	room := geometry.Dimensions{W: area.Dx() - 2*margin, H: area.Dy() - 2*margin}
	box := geometry.Dimensions{W: min(room.W, max(1, int(p.mark.Size*float64(area.Dx())+0.5))), H: room.H}
	s = &stamp{opacity: p.mark.Opacity * p.markOpacity}
	if p.mark.Text != "" {
		s.pixels, err = letter(p.mark, box)
	} else {
		s.pixels, err = decodeMark(p.mark.Image, box)
	}
	if err != nil {
		// The fault is the server's, so it must not pass for one of the source.
		return nil, errors.New("the watermark: " + err.Error())
	}
	place, _ := gravities.parse(p.mark.Position)
	inRoom := image.Pt(int(place.at.X*float64(room.W-s.pixels.W)), int(place.at.Y*float64(room.H-s.pixels.H)))
	s.at = p.offset.Add(area.Min).Add(image.Pt(margin, margin)).Add(inRoom)
	return s, nil
}

// coveredArea returns about the largest upright part of the picture that the source fills.
func coveredArea(p *plan) image.Rectangle {
	whole := image.Rect(0, 0, p.picture.W, p.picture.H)
	if p.warp == nil || p.warp.Covered {
		return whole
	}
	const steps = 256
	var rows [steps + 1]struct{ y, left, right int }
	for i := range rows {
		y := i * p.picture.H / steps
		left, right := coveredSpan(p, float64(y)/float64(p.picture.H))
		rows[i].y = y
		rows[i].left = int(math.Ceil(left * float64(p.picture.W)))
		rows[i].right = int(right * float64(p.picture.W))
	}
	// The source is convex, so what two rows share is covered in all between them.
	var best image.Rectangle
	for i, top := range rows {
		for _, bottom := range rows[i+1:] {
			r := image.Rectangle{
				Min: image.Pt(max(top.left, bottom.left), top.y),
				Max: image.Pt(min(top.right, bottom.right), bottom.y),
			}
			if r.Dx()*r.Dy() > best.Dx()*best.Dy() {
				best = r
			}
		}
	}
	return cmp.Or(best, whole)
}

// coveredSpan returns where a row of the turned picture enters and leaves the
// source. All three are shares of the picture; left is past right if it misses.
func coveredSpan(p *plan, row float64) (left, right float64) {
	w := p.warp
	source := p.orientation.Dimensions(p.scaled)
	across, down := float64(w.Output.W), row*float64(w.Output.H)
	left, right = 0, 1
	clip := func(start, run float64, length int) {
		run = math.Copysign(max(math.Abs(run), 1e-12), run)
		a, b := -start/run, (float64(length)-start)/run
		left = max(left, min(a, b, 1))
		right = min(right, max(a, b, 0))
	}
	clip(w.Origin.X+down*w.Down.X, across*w.Right.X, source.W)
	clip(w.Origin.Y+down*w.Down.Y, across*w.Right.Y, source.H)
	return left, right
}

func decodeMark(file []byte, box geometry.Dimensions) (*raster.Image, error) {
	o := Options{
		width:   box.W,
		height:  box.H,
		mode:    geometry.Contain,
		enlarge: true,
		format:  PNG,
		quality: defaultQuality,
	}
	job, err := NewRenderer(Config{}).Prepare(file, o.Still(), nil)
	if err != nil {
		return nil, err
	}
	if err := job.source.prepare(); err != nil {
		return nil, err
	}
	return develop(job.source, job.plan)
}

// letter draws the text over a shadow, which keeps it legible on any picture.
func letter(w *Watermark, box geometry.Dimensions) (*raster.Image, error) {
	size := min(max(3*box.W/len([]rune(w.Text)), 32), 400)
	mask, err := vips.Text(w.Text, "sans bold", size)
	if err != nil {
		return nil, err
	}
	inked := func(r, g, b uint8) *raster.Image {
		m := raster.New(mask.W, mask.H, raster.RGBA)
		for i, coverage := range mask.Pix {
			copy(m.Pix[i*raster.RGBA:], []byte{r, g, b, coverage})
		}
		return m
	}
	ink, _ := parseColour(w.Color)
	drop := size / 24
	m := raster.New(mask.W+drop, mask.H+drop, raster.RGBA).
		Overlay(inked(0, 0, 0), image.Pt(drop, drop), 0.6).
		Overlay(inked(ink.R, ink.G, ink.B), image.Point{}, float64(ink.A)/255)
	fitted := geometry.Resize(geometry.Size{W: float64(m.W), H: float64(m.H)}, box, geometry.Contain, true)
	return m.Resize(fitted.Picture), nil
}
