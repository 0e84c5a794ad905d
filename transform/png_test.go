package transform

import (
	"bytes"
	"compress/zlib"
	"image/color"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/fastpng"
)

// pngOfLines takes filtered rows as they are, and splits them over two chunks.
func pngOfLines(w, h, pixelBytes int, lines []byte) []byte {
	var packed bytes.Buffer
	writer := zlib.NewWriter(&packed)
	_, _ = writer.Write(lines)
	_ = writer.Close()
	kind := map[int]uint8{3: 2, 4: 6}[pixelBytes]
	return slices.Concat([]byte(container.PNGSignature), pngChunk("IHDR", uint32(w), uint32(h), [5]uint8{8, kind}),
		pngChunk("IDAT", packed.Next(5)), pngChunk("IDAT", packed.Bytes()), pngChunk("IEND"))
}

func TestOurPNGDecoderAgreesWithLibvips(t *testing.T) {
	seeded.CheckN(t, 150, func(rt *rapid.T) {
		w, h := rapid.IntRange(1, 70).Draw(rt, "w"), rapid.IntRange(1, 40).Draw(rt, "h")
		pixelBytes := rapid.IntRange(3, 4).Draw(rt, "bytes")
		// Where few bytes differ from their prediction, the decoder takes short cuts.
		density := rapid.SampledFrom([]uint8{2, 20, 255}).Draw(rt, "density")
		noise := testimg.Noise(w*pixelBytes, h, rapid.Uint32().Draw(rt, "seed"))
		var lines []byte
		for y := range h {
			lines = append(lines, rapid.Uint8Range(0, 4).Draw(rt, "filter"))
			for x := range w * pixelBytes {
				n := noise.NRGBAAt(x, y)
				lines = append(lines, map[bool]uint8{true: n.G}[n.R <= density])
			}
		}
		file := pngOfLines(w, h, pixelBytes, lines)
		for _, query := range []string{"flip=h", "crop=40,30,50,60&crop_unit=pct&flip=h"} {
			job, _ := costOf(t, file, query+"&format=png")
			rows, err := job.pipeline.Source.Open(job.plan.Request())
			if _, isOurs := rows.(*fastpng.Decoder); !isOurs {
				rt.Fatalf("it was left to libvips: %v", err)
			}
			rows.Close()
			query += "&format=png"
			if !bytes.Equal(render(t, file, query).Bytes, renderWith(t, general, file, query).Bytes) {
				rt.Fatalf("%s differs", query)
			}
		}
	})
}

func TestPNGWithFaultyRows(t *testing.T) {
	row := []byte{0, 200, 100, 50}
	expectColour(t, pngOfLines(1, 2, 3, slices.Repeat(row, 3)), color.NRGBA{200, 100, 50, 255}, 0)
	expectRefused(t, pngOfLines(1, 2, 3, row), "flip=h", Damaged, "png")
	expectRefused(t, pngOfLines(1, 1, 3, []byte{5, 1, 2, 3}), "flip=h", Damaged, "png")
}
