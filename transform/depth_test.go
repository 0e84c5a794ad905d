package transform

import (
	"encoding/binary"
	"fmt"
	"image/color"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// sampleKind is a TIFF's SampleFormat and BitsPerSample, and how a share of white is stored.
type sampleKind struct {
	format, bits uint32
	store        func(share float64) any
}

// onePixelTIFF writes grey, grey and alpha, RGB or RGBA, by the number of levels.
func onePixelTIFF(kind sampleKind, profile []byte, levels ...float64) []byte {
	const headerSize, long, undefined = 8, 4, 7
	le := binary.LittleEndian
	var pixel []byte
	for _, level := range levels {
		pixel, _ = binary.Append(pixel, le, kind.store(level/255))
	}
	channels, size := uint32(len(levels)), uint32(len(pixel))
	tags := [][2]uint32{
		{256, 1},
		{257, 1},
		{258, kind.bits},
		{262, 1 + channels/3},
		{273, headerSize},
		{277, channels},
		{279, size},
	}
	if channels%2 == 0 {
		tags = append(tags, [2]uint32{338, 2})
	}
	tags = append(tags, [2]uint32{339, kind.format})
	var entries [][3]uint32
	for _, tag := range tags {
		entries = append(entries, [3]uint32{tag[0] | long<<16, 1, tag[1]})
	}
	if profile != nil {
		entries = append(entries, [3]uint32{34675 | undefined<<16, uint32(len(profile)), headerSize + size})
	}
	file := le.AppendUint32([]byte("II*\x00"), headerSize+size+uint32(len(profile)))
	file = le.AppendUint16(append(append(file, pixel...), profile...), uint16(len(entries)))
	file, _ = binary.Append(file, le, entries)
	return le.AppendUint32(file, 0)
}

func TestTIFFOfAnyDepthKeepsItsColours(t *testing.T) {
	for _, kind := range []sampleKind{
		{1, 16, func(share float64) any { return uint16(share * math.MaxUint16) }},
		{1, 32, func(share float64) any { return uint32(share * math.MaxUint32) }},
		{2, 16, func(share float64) any { return int16(share * math.MaxInt16) }},
		{2, 32, func(share float64) any { return int32(share * math.MaxInt32) }},
		{3, 32, func(share float64) any { return float32(share) }},
	} {
		t.Run(fmt.Sprint("format ", kind.format, " of ", kind.bits), func(t *testing.T) {
			for want, file := range map[color.NRGBA][]byte{
				{200, 100, 30, 255}:  onePixelTIFF(kind, nil, 200, 100, 30),
				{200, 100, 30, 128}:  onePixelTIFF(kind, nil, 200, 100, 30, 128),
				{100, 100, 100, 255}: onePixelTIFF(kind, nil, 100),
				{100, 100, 100, 128}: onePixelTIFF(kind, nil, 100, 128),
				{30, 100, 200, 255}:  onePixelTIFF(kind, profileOf(srgbBlue, srgbGreen, srgbRed), 200, 100, 30),
			} {
				testimg.ExpectPixel(t, look(t, file, "format=png"), 0, 0, want)
			}
		})
	}
}

func TestFloatJPEGXLIsLinearOnlyIfItSaysSo(t *testing.T) {
	pixelByCurve := map[string][3]float32{
		"SRG": {200. / 255, 100. / 255, 30. / 255},
		"Lin": {0.5776, 0.1274, 0.0130},
	}
	for curve, pixel := range pixelByCurve {
		for _, distance := range []string{"0", "0.5"} {
			t.Run(curve+" at distance "+distance, func(t *testing.T) {
				dir, floats := t.TempDir(), []byte("PF\n8 8\n-1.0\n")
				for range 64 {
					floats, _ = binary.Append(floats, binary.LittleEndian, pixel)
				}
				in, out := service.WriteFile(t, dir, "in.pfm", floats), filepath.Join(dir, "out.jxl")
				args := []string{in, out, "-e", "3", "-d", distance, "-x", "color_space=RGB_D65_SRG_Rel_" + curve}
				command := exec.CommandContext(t.Context(), service.Tool(t, "cjxl"), args...)
				if log, err := command.CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, log)
				}
				file, _ := os.ReadFile(out)
				testimg.Expect(t, look(t, file, "format=png"), 8, 8, color.NRGBA{200, 100, 30, 255})
			})
		}
	}
}
