package colour

// #cgo CFLAGS: -O3
// #cgo LDFLAGS: -lm
// #include "colour.h"
import "C"

import (
	"math"
	"slices"
	"sync"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// Converter turns a decoder's rows into 8-bit sRGB. It is safe for concurrent use.
type Converter struct {
	layout Layout
	// At most one of these is set. With neither, samples are only narrowed to 8 bits.
	shaper  *C.rf_shaper
	profile *profileTransform
}

type converterKey struct {
	profile     xxh3.Uint128
	primaries   Primaries
	curve       Curve
	gamma, peak float64
	layout      Layout
}

// A site's images share a handful of spaces, and building a converter costs
// as much as resizing a thumbnail.
const rememberedConverters = 32

var (
	mutex      sync.Mutex
	converters = map[converterKey]*Converter{}
)

// NewConverter returns the converter for samples of a space. As in browsers, a
// profile that is broken or is for other channels is ignored.
func NewConverter(s Space, l Layout) *Converter {
	key := converterKey{xxh3.Hash128(s.Profile), s.Primaries, s.Curve, s.Gamma, s.Peak, l}
	mutex.Lock()
	c, known := converters[key]
	mutex.Unlock()
	if known {
		return c
	}
	c = build(s, l)
	mutex.Lock()
	defer mutex.Unlock()
	if len(converters) >= rememberedConverters {
		clear(converters)
	}
	converters[key] = c
	return c
}

func build(s Space, l Layout) *Converter {
	c := &Converter{layout: l}
	if l.Colours == CMYK {
		if c.profile = newProfileTransform(s.Profile, l); c.profile == nil {
			c.profile = newProfileTransform(pressProfile(), l)
		}
		return c
	}
	simplest := Layout{Colours: l.Colours}
	if l != simplest && NewConverter(s, simplest).keepsColours() {
		return c
	}
	c.choose(s)
	if l == simplest && c.behavesAsSRGB() {
		return &Converter{layout: l}
	}
	return c
}

func (c *Converter) choose(s Space) {
	// An HDR profile's own tables clip or dim the image; its code points say what it means.
	if coded := codedSpace(s.Profile); coded.isHDR() {
		coded.Peak = s.Peak
		s = coded
	}
	if light := greyLight(s.Profile); light != nil {
		c.shaper = newShaper(Space{}, c.layout, light)
	} else if c.profile = newProfileTransform(s.Profile, c.layout); c.profile != nil {
		return
	} else if s.Curve != SRGB || s.Primaries != (Primaries{}) {
		c.shaper = newShaper(s, c.layout, s.light)
	}
}

func newShaper(s Space, l Layout, light func(sample float64) float64) *C.rf_shaper {
	shaper := new(C.rf_shaper)
	white := math.MaxUint8
	if l.Deep {
		white = math.MaxUint16
	}
	for sample := range white + 1 {
		shaper.light[sample] = C.float(light(float64(sample) / float64(white)))
	}
	shaper.encoded = encodedLight()
	if !s.isHDR() {
		shaper.first = floats(s.Primaries.to(bt709))
		return shaper
	}
	shaper.first = floats(s.Primaries.to(bt2020))
	shaper.second = floats(bt2020.to(bt709))
	shaper.is_hdr, shaper.is_hlg = 1, flag(s.Curve == HLG)
	headroom := s.headroom()
	shaper.headroom = C.float(headroom)
	for step := range shaper.tone_gain {
		share := float64(step) / C.RF_LIGHT_STEPS
		shaper.hlg_gain[step] = C.float(hlgGain(share * share))
		shaper.tone_gain[step] = C.float(toneGain(share*headroom, headroom))
	}
	return shaper
}

var encodedLight = sync.OnceValue(func() (table [C.RF_LIGHT_STEPS + 1]C.uint8_t) {
	for step := range table {
		table[step] = C.uint8_t(math.Round(math.MaxUint8 * encodeSRGB(float64(step)/C.RF_LIGHT_STEPS)))
	}
	return table
})

func floats(m matrix) (out [9]C.float) {
	for i, v := range m {
		out[i] = C.float(v)
	}
	return out
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func (c *Converter) keepsColours() bool { return c.shaper == nil && c.profile == nil }

// behavesAsSRGB goes by what a space does, whatever it calls itself. It takes 8-bit samples without alpha.
func (c *Converter) behavesAsSRGB() bool {
	// The sRGB profiles in circulation differ by this much in saturated colours.
	const tolerance = 3
	var probe []byte
	levels := []byte{8, 40, 90, 150, 210, 255}
	for _, r := range levels {
		for _, g := range levels {
			for _, b := range levels {
				probe = append(probe, r, g, b)
			}
		}
	}
	converted := make([]byte, len(probe))
	c.Convert(converted, probe)
	return slices.EqualFunc(probe, converted, func(a, b byte) bool { return max(a, b)-min(a, b) <= tolerance })
}

// Channels returns how many a converted pixel has: grey, RGB or RGBA.
func (c *Converter) Channels() int {
	if c.layout.Alpha {
		return RGB + 1
	}
	return min(c.layout.Colours, RGB)
}

// Copies reports whether rows are right as they are.
func (c *Converter) Copies() bool {
	return c.keepsColours() && !c.layout.Deep && c.layout.samples() == c.Channels()
}

// Convert fills out with the pixels at the start of in. Where a pixel keeps its
// size, they may be the same slice.
func (c *Converter) Convert(out, in []byte) {
	count := len(out) / c.Channels()
	from := unsafe.Pointer(&in[:count*c.layout.PixelBytes()][0])
	to := (*C.uint8_t)(&out[0])
	l := C.rf_layout{C.int(c.layout.Colours), flag(c.layout.Alpha), flag(c.layout.Deep), C.int(c.Channels())}
	switch {
	case c.profile != nil:
		c.profile.apply(from, unsafe.Pointer(to), count)
	case c.shaper != nil:
		C.rf_shape(c.shaper, l, from, to, C.size_t(count))
	default:
		C.rf_narrow(l, from, to, C.size_t(count))
	}
}
