// Package bitmap decodes BMP and ICO in Go, as libvips reads them only through
// ImageMagick, which stays switched off.
package bitmap

import (
	"bytes"
	"image"
	"image/draw"

	"golang.org/x/image/bmp"

	"github.com/refract/refract/transform/internal/raster"
)

// ErrUnsupported marks a valid BMP of a kind that cannot be read, such as a
// run-length or 16-bit one.
var ErrUnsupported = bmp.ErrUnsupported

const (
	fileHeaderSize = 14
	infoHeaderSize = 40
	// depthOffset is where the info header holds the bits per pixel.
	depthOffset = 14
)

// Header describes a bitmap.
type Header struct {
	W, H  int
	Alpha bool
}

// InspectBMP reads a BMP file's header.
func InspectBMP(file []byte) (Header, error) {
	config, err := bmp.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return Header{}, err
	}
	info := file[fileHeaderSize:]
	return Header{config.Width, config.Height, info[depthOffset] == 32 && info[0] > infoHeaderSize}, nil
}

// DecodeBMP decodes a BMP file to RGBA.
func DecodeBMP(file []byte) (*raster.Image, error) {
	decoded, err := bmp.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	bounds := decoded.Bounds()
	out := &raster.Image{W: bounds.Dx(), H: bounds.Dy(), Channels: raster.RGBA}
	if withAlpha, ok := decoded.(*image.NRGBA); ok {
		out.Pix = withAlpha.Pix
		ignoreBlankAlpha(out)
		return out, nil
	}
	opaque := image.NewRGBA(bounds)
	draw.Draw(opaque, bounds, decoded, image.Point{}, draw.Src)
	out.Pix = opaque.Pix
	return out, nil
}

// ignoreBlankAlpha does as browsers do: many programs fill the fourth byte with
// zeros and mean an opaque picture.
func ignoreBlankAlpha(m *raster.Image) {
	for i := 3; i < len(m.Pix); i += raster.RGBA {
		if m.Pix[i] != 0 {
			return
		}
	}
	for i := 3; i < len(m.Pix); i += raster.RGBA {
		m.Pix[i] = 0xff
	}
}
