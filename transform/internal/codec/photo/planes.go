package photo

// #include "photo.h"
import "C"

import (
	"image"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Reduction is how much smaller than they are stored the planes are decoded.
type Reduction struct {
	Shrink int
	// HalfChroma says that colour will be stored at half the resolution, and so may be decoded at half.
	HalfChroma bool
}

// Smallest has one sample for each block.
var Smallest = Reduction{C.DCTSIZE, true}

// Request is what to make of a file.
type Request struct {
	Reduction
	Targets [3]raster.Target
	// Keep, if set, gets the whole planes that the targets were taken from, and also those of [Smallest].
	// It is not called unless the targets need all of the image and our own decoder reads it.
	Keep func(Reduction, []raster.Plane)
	// BeforeLibjpeg, if set, can stop libjpeg from taking over a file that our own decoder has declined.
	BeforeLibjpeg func() error
}

// Planes decodes Y, Cb and Cr, and resizes each to its own target.
func (d *Decoder) Planes(o Request) ([]*raster.Image, error) {
	if planes := d.ownPlanes(o); planes != nil {
		return planes, nil
	}
	if o.BeforeLibjpeg != nil {
		if err := o.BeforeLibjpeg(); err != nil {
			return nil, err
		}
	}
	return d.libjpegPlanes(o)
}

// These let a test hold both builds of our decoders, and both ways through a sequential file, to the same bytes.
var portableOnly, alwaysFindsStarts bool

// NeverFindsStarts turns the four-lane scanner off, for the tests and for the benchmark of its gain.
var NeverFindsStarts bool

// findsStarts reports whether finding a sequential file's blocks first is quicker than reading one after another.
func (d *Decoder) findsStarts(o Request) bool {
	// Each stretch between restart markers is searched by itself.
	const shortestStretch = 4 << 10
	info := &d.state.info
	stretch := d.Unread()
	if info.restart_interval > 0 {
		mcus := int(info.total_iMCU_rows) * int(info.image_width) / int(info.max_h_samp_factor*C.DCTSIZE)
		stretch = stretch * int(info.restart_interval) / max(1, mcus)
	}
	window := o.Targets[0].Window
	share := window.W * window.H / (float64(info.image_width) * float64(info.image_height))
	readsLittle := o.Shrink >= 4 || share < 0.5
	return alwaysFindsStarts || readsLittle && stretch >= shortestStretch && !NeverFindsStarts
}

// reader fills the strips with a row of MCUs, of which those within needed must be drawn.
type reader func(row int, needed image.Rectangle) (ok bool)

// ownPlanes returns nil for a file that is libjpeg's to decode.
func (d *Decoder) ownPlanes(o Request) []*raster.Image {
	blocks := d.blocks(o.Reduction)
	if d.state.info.progressive_mode != 0 {
		if read := d.startProgressive(blocks); read != nil {
			return d.resample(o, read)
		}
		return nil
	}
	if C.rf_start_sequential(d.state, &blocks[0], flag(d.findsStarts(o))) != 0 {
		return nil
	}
	return d.resample(o, func(row int, needed image.Rectangle) bool {
		first, end := drawn(row, needed)
		return C.rf_read_sequential(d.state, first, end, flag(portableOnly)) == 0
	})
}

func drawn(row int, needed image.Rectangle) (first, end C.int) {
	if row < needed.Min.Y {
		return 0, 0
	}
	return C.int(needed.Min.X), C.int(needed.Max.X)
}

// blocks returns the pixels that each plane's blocks are decoded to, on a side.
func (d *Decoder) blocks(r Reduction) (blocks [3]C.int) {
	info := &d.state.info
	for i := range blocks {
		c := d.component(i)
		spread := max(info.max_h_samp_factor/c.h_samp_factor, info.max_v_samp_factor/c.v_samp_factor)
		needed := spread * C.DCTSIZE / C.int(r.Shrink)
		if i > 0 && r.HalfChroma {
			needed /= 2
		}
		blocks[i] = 1
		for blocks[i] < min(needed, C.DCTSIZE) {
			blocks[i] *= 2
		}
	}
	return blocks
}

func (d *Decoder) libjpegPlanes(o Request) ([]*raster.Image, error) {
	o.Keep = nil
	read := func(row int, needed image.Rectangle) bool {
		return C.rf_read_planes(d.state, flag(row >= needed.Min.Y)) == 0
	}
	if C.rf_start_planes(d.state, C.int(o.Shrink)) == 0 {
		if planes := d.resample(o, read); planes != nil {
			return planes, nil
		}
	}
	return nil, failure(&d.state.errors)
}

func (d *Decoder) component(i int) *C.jpeg_component_info {
	return &unsafe.Slice(d.state.info.comp_info, 3)[i]
}

// sampling is how a plane is decoded.
type sampling struct {
	// size leaves out a partial sample at the far edge, which holds padding.
	size    geometry.Dimensions
	density raster.Density
	mcu     image.Point
}

func (d *Decoder) sampling(plane int, block C.int) (s sampling) {
	info, c := &d.state.info, d.component(plane)
	s.mcu = image.Pt(int(block*c.h_samp_factor), int(block*c.v_samp_factor))
	s.density.Across = float64(s.mcu.X) / float64(info.max_h_samp_factor*C.DCTSIZE)
	s.density.Down = float64(s.mcu.Y) / float64(info.max_v_samp_factor*C.DCTSIZE)
	s.size.W = max(1, int(float64(info.image_width)*s.density.Across))
	s.size.H = max(1, int(float64(info.image_height)*s.density.Down))
	return s
}

// resample feeds each row of MCUs to the resamplers, and stops after the last
// that they need. If a read fails, the result is nil.
func (d *Decoder) resample(o Request, read reader) []*raster.Image {
	var (
		resamplers    [3]*raster.Resampler
		planes        []*raster.Image
		needed, whole image.Rectangle
	)
	for i, target := range o.Targets {
		s := d.sampling(i, d.state.strips[i].block)
		scaling := target.On(s.size, s.density)
		needed = needed.Union(raster.CellsUnder(scaling.Needs(), s.mcu))
		whole = whole.Union(raster.CellsUnder(image.Rect(0, 0, s.size.W, s.size.H), s.mcu))
		resamplers[i] = raster.NewResampler(scaling)
		planes = append(planes, resamplers[i].Image())
	}
	var kept []keptPlanes
	if o.Keep != nil && needed == whole {
		kept = d.keptPlanes(o.Reduction)
	}
	for row := range needed.Max.Y {
		if !read(row, needed) {
			return nil
		}
		for i, resampler := range resamplers {
			resampler.Push(stripAt(&d.state.strips[i], row))
			for _, k := range kept {
				k.planes[i].Fill(stripAt(&k.from[i], row))
			}
		}
	}
	for _, k := range kept {
		o.Keep(k.Reduction, k.planes)
	}
	return planes
}

func stripAt(s *C.rf_strip, row int) raster.Strip {
	stride, rows := int(s.stride), int(s.rows)
	return raster.Strip{
		Bounds: image.Rect(0, row*rows, stride, (row+1)*rows),
		Pix:    unsafe.Slice((*byte)(s.pix), stride*rows),
		Stride: stride,
	}
}

// keptPlanes gathers strips into whole planes.
type keptPlanes struct {
	Reduction
	from   *[3]C.rf_strip
	planes []raster.Plane
}

func (d *Decoder) keptPlanes(r Reduction) []keptPlanes {
	kept := []keptPlanes{{Reduction: r, from: &d.state.strips}}
	if r != Smallest && d.blocks(Smallest) == [3]C.int{1, 1, 1} {
		kept = append(kept, keptPlanes{Reduction: Smallest, from: &d.state.means})
	}
	for k := range kept {
		for i, strip := range kept[k].from {
			s := d.sampling(i, strip.block)
			plane := raster.Plane{Image: raster.New(s.size.W, s.size.H, raster.Grey), Density: s.density}
			kept[k].planes = append(kept[k].planes, plane)
		}
	}
	return kept
}
