package library

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/transform"
)

// A shape is a width in hundredths of the height. Images beyond these are fitted within them.
const narrowestShape, widestShape = 25, 500

// shapesCSS has a class for each shape, as the pages' policy allows no inline style.
var shapesCSS = func() (sheet []byte) {
	for shape := narrowestShape; shape <= widestShape; shape++ {
		sheet = fmt.Appendf(sheet, ".shape-%d{--shape:%g}\n", shape, float64(shape)/100)
	}
	return sheet
}()

type figure struct {
	Title, Alt, Src, Srcset, Full string
	Width, Height                 int
}

// tile is a figure in its place on a page.
type tile struct {
	figure
	Link, Sizes, Colour string
	Placeholder         template.URL
	Shape               int
	Lazy, Unreadable    bool
	measure             transform.Measure
}

func (p sharedImage) idInShare() string { return path.Base(p.path) }

// tileOf gives a tile that can be shown even with an error. It may be called concurrently.
func (v *shareRequest) tileOf(p sharedImage) (tile, error) {
	var m transform.Measure
	readInfo := func() (transform.Info, error) { return v.infoOf(nil, v.maker, p.ref) }
	info, err := v.infos.get(p.id(), v.charge, readInfo)
	if err == nil {
		_, m, err = v.measureBy(v.maker, info, p.caption)
	}
	if err != nil {
		m = transform.Measure{Width: 4, Height: 3, MaxWidth: previewWidth}
	}
	t := tile{figure: figureOf("..", p, m, previewWidth), measure: m}
	t.Shape = int(math.Round(100 * float64(m.Width) / float64(m.Height)))
	t.Shape = min(max(t.Shape, narrowestShape), widestShape)
	if err != nil {
		// After a transient fault, the browser's own request may well succeed.
		status := fault.From(err).Status
		t.Unreadable = status < http.StatusInternalServerError && status != http.StatusTooManyRequests
		return t, err
	}
	if info.Alpha {
		return t, nil
	}
	t.Colour = info.Color
	// The placeholder is of the whole image, and would show what a crop leaves out.
	if p.Crop == "" {
		t.Placeholder = template.URL(info.Placeholder) //nolint:gosec // our own encoder's data URI
	}
	return t, nil
}

// figureOf describes an image at the largest of our widths within a bound.
func figureOf(base string, p sharedImage, m transform.Measure, bound int) figure {
	at := func(width int) string { return fmt.Sprintf("%s%s?w=%d", base, p.path, width) }
	f := figure{Title: p.Title, Alt: cmp.Or(p.Alt, p.name()), Full: at(slices.Max(shareWidths))}
	var srcset []string
	for _, width := range shareWidths {
		actual := min(width, m.MaxWidth)
		srcset = append(srcset, fmt.Sprintf("%s %dw", at(width), actual))
		if f.Src == "" || actual <= bound {
			f.Src = at(width)
			f.Width = min(actual, bound)
		}
		if width >= m.MaxWidth {
			break
		}
	}
	f.Srcset = strings.Join(srcset, ", ")
	f.Height = max(1, (f.Width*m.Height+m.Width/2)/m.Width)
	return f
}
