package bitmap

import (
	"math/bits"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Decode returns the pixels as RGBA.
func (b *Bitmap) Decode() (*raster.Image, error) {
	m := raster.New(b.W, b.H, raster.RGBA)
	if b.hasRuns() {
		return m, b.decodeRuns(m)
	}
	stride := rowBytes(b.W, b.depth)
	for y := range b.H {
		b.decodeRow(b.row(m, y), b.pixels[y*stride:])
	}
	if b.masks[3] == 0xff000000 {
		ignoreBlankAlpha(m)
	}
	if b.isIcon && m.Opaque() {
		b.applyMask(m, b.pixels[min(b.H*stride, len(b.pixels)):])
	}
	return m, nil
}

// row returns where the yth stored row belongs.
func (b *Bitmap) row(m *raster.Image, y int) []byte {
	if !b.topDown {
		y = b.H - 1 - y
	}
	return m.Pix[y*m.Stride():][:m.Stride()]
}

// decodeRow fills out with the pixels at the start of in.
func (b *Bitmap) decodeRow(out, in []byte) {
	for x := range len(out) / raster.RGBA {
		pixel := (*[4]byte)(out[x*raster.RGBA:])
		switch b.depth {
		case 16:
			*pixel = b.unmask(uint32(le.Uint16(in[2*x:])))
		case 24:
			*pixel = [4]byte{in[3*x+2], in[3*x+1], in[3*x], 0xff}
		case 32:
			*pixel = b.unmask(le.Uint32(in[4*x:]))
		default:
			bit := x * b.depth
			*pixel = b.palette[in[bit/8]<<(bit%8)>>(8-b.depth)]
		}
	}
}

func (b *Bitmap) unmask(value uint32) [4]byte {
	pixel := [4]byte{3: 0xff}
	for channel, mask := range b.masks {
		shift := bits.TrailingZeros32(mask)
		level, highest := uint64(value&mask>>shift), uint64(mask>>shift)
		if highest == 0xff {
			pixel[channel] = byte(level)
		} else if highest > 0 {
			pixel[channel] = byte((level*0xff + highest/2) / highest)
		}
	}
	return pixel
}

// decodeRuns leaves black what the runs skip, as Chromium does.
func (b *Bitmap) decodeRuns(m *raster.Image) error {
	const endOfRow, endOfImage, jump = 0, 1, 2
	makeOpaque(m)
	rest := b.pixels
	take := func(length int) []byte {
		if length > len(rest) {
			return nil
		}
		taken := rest[:length]
		rest = rest[length:]
		return taken
	}
	var x, y int
	// room gives the part of the row that count pixels fill, and moves past it.
	room := func(count int) []byte {
		from := min(x, b.W)
		x += count
		return b.row(m, y)[from*raster.RGBA : min(x, b.W)*raster.RGBA]
	}
	// A run repeats two pixels of 4 bits, or one of any other depth.
	var pattern [2 * raster.RGBA]byte
	period := max(1, 8/b.depth) * raster.RGBA
	for y < b.H {
		code := take(1)
		if code != nil && code[0] > 0 {
			value := take((b.depth + 7) / 8)
			if value == nil {
				return container.ErrCutShort
			}
			b.decodeRow(pattern[:period], value)
			for run := room(int(code[0])); len(run) > 0; {
				run = run[copy(run, pattern[:period]):]
			}
			continue
		}
		escape := take(1)
		switch {
		case escape == nil && y == b.H-1 && x >= b.W:
			return nil
		case escape == nil:
			return container.ErrCutShort
		case escape[0] == endOfRow:
			x, y = 0, y+1
		case escape[0] == endOfImage:
			return nil
		case escape[0] == jump:
			by := take(2)
			if by == nil {
				return container.ErrCutShort
			}
			x, y = x+int(by[0]), y+int(by[1])
		default:
			count := int(escape[0])
			literal := take((count*b.depth + 15) / 16 * 2)
			if literal == nil {
				return container.ErrCutShort
			}
			b.decodeRow(room(count), literal)
		}
	}
	return nil
}

// ignoreBlankAlpha is needed because many programs fill the fourth byte with
// zeros and mean an opaque image.
func ignoreBlankAlpha(m *raster.Image) {
	for i := 3; i < len(m.Pix); i += raster.RGBA {
		if m.Pix[i] != 0 {
			return
		}
	}
	makeOpaque(m)
}

func makeOpaque(m *raster.Image) {
	for i := 3; i < len(m.Pix); i += raster.RGBA {
		m.Pix[i] = 0xff
	}
}
