// Package testimg draws the images that tests need, and looks at results with
// Go's own decoders rather than the ones under test.
package testimg

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"slices"
	"testing"
)

// Plain colours; the first four are the quadrants of [Quadrants].
var (
	Red         = color.NRGBA{220, 30, 30, 255}
	Green       = color.NRGBA{30, 180, 60, 255}
	Blue        = color.NRGBA{30, 60, 220, 255}
	Yellow      = color.NRGBA{240, 220, 40, 255}
	White       = color.NRGBA{255, 255, 255, 255}
	Transparent = color.NRGBA{}
)

// Draw makes an image from a function of each pixel's position.
func Draw(w, h int, at func(x, y int) color.NRGBA) *image.NRGBA {
	m := image.NewNRGBA(image.Rect(0, 0, w, h))
	for y := range h {
		for x := range w {
			m.SetNRGBA(x, y, at(x, y))
		}
	}
	return m
}

// Flat is an image of one colour.
func Flat(w, h int, c color.NRGBA) *image.NRGBA {
	return Draw(w, h, func(int, int) color.NRGBA { return c })
}

// Quadrants is red and green above blue and yellow.
func Quadrants(w, h int) *image.NRGBA {
	colours := []color.NRGBA{Red, Green, Blue, Yellow}
	return Draw(w, h, func(x, y int) color.NRGBA { return colours[2*x/w+2*y/h*2] })
}

// Noise is an image that compresses badly, the same for each seed.
func Noise(w, h int, seed uint32) *image.NRGBA {
	return Draw(w, h, func(int, int) color.NRGBA {
		seed = seed*1664525 + 1013904223
		return color.NRGBA{uint8(seed >> 24), uint8(seed >> 16), uint8(seed >> 8), 255}
	})
}

// PNG encodes an image.
func PNG(t testing.TB, m image.Image) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&file, m); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// JPEG encodes an image with little loss.
func JPEG(t testing.TB, m image.Image) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := jpeg.Encode(&file, m, &jpeg.Options{Quality: 97}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// WithSegment inserts a marker segment at the start of a JPEG file.
func WithSegment(file []byte, marker byte, payload []byte) []byte {
	length := len(payload) + 2
	return slices.Concat(file[:2], []byte{0xff, marker, byte(length >> 8), byte(length)}, payload, file[2:])
}

// OrientedJPEG stores an image as a camera would that sets the given EXIF
// orientation, so that it displays as upright does.
func OrientedJPEG(t testing.TB, upright *image.NRGBA, orientation int) []byte {
	t.Helper()
	w, h := upright.Rect.Dx(), upright.Rect.Dy()
	storedW, storedH := w, h
	if orientation >= 5 {
		storedW, storedH = h, w
	}
	stored := Draw(storedW, storedH, func(x, y int) color.NRGBA {
		at := [...][2]int{
			1: {x, y},
			2: {w - 1 - x, y},
			3: {w - 1 - x, h - 1 - y},
			4: {x, h - 1 - y},
			5: {y, x},
			6: {w - 1 - y, x},
			7: {w - 1 - y, h - 1 - x},
			8: {y, h - 1 - x},
		}[orientation]
		return upright.NRGBAAt(at[0], at[1])
	})
	const upToOrientation = "Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"
	exif := append([]byte(upToOrientation), byte(orientation), 0, 0, 0, 0, 0, 0)
	return WithSegment(JPEG(t, stored), 0xe1, exif)
}
