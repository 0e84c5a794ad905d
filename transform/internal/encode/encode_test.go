package encode

import (
	"math"
	"testing"

	"github.com/h2non/bimg"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/similarity"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

func grainyWaves(grain uint8) *raster.Image {
	m, noise := raster.New(400, 300, raster.RGB), testimg.Noise(400, 300, 1)
	for y := range m.H {
		for x := range m.W {
			fx, fy, n := float64(x), float64(y), noise.NRGBAAt(x, y).R%grain
			r, g, b := 128.5+100*math.Sin(fx/45), 128.5+100*math.Sin(fy/37), 40+fx/12+fy/10
			copy(m.Pix[y*m.Stride()+x*m.Channels:], []byte{uint8(r) - n, uint8(g) - n, uint8(b) - n})
		}
	}
	return m
}

func TestAutoQualityFitsTheImageInFourEncodes(t *testing.T) {
	for _, name := range []format.Name{format.JPEG, format.WebP, format.AVIF} {
		var qualities []int
		for _, grain := range []uint8{1, 14} {
			e, encodes := encoding{Settings{Format: name, WebPEffort: 2}, grainyWaves(grain)}, 0
			file, quality, err := e.lowestThatLooksRight(func(quality int) ([]byte, error) {
				encodes++
				return e.at(quality)
			})
			distortion, _ := e.distortionOf(file, similarity.NewReference(e.pixels))
			stoppedShort := distortion > 1 && quality < highestAuto
			if err != nil || encodes > 4 || stoppedShort {
				t.Errorf("%s: quality %d has distortion %.4f after %d encodes, %v",
					name, quality, distortion, encodes, err)
			}
			qualities = append(qualities, quality)
		}
		if qualities[0]+15 > qualities[1] {
			t.Errorf("%s: a smooth and a grainy image got the qualities %v", name, qualities)
		}
	}
}

// BenchmarkEncoders shows why WebP and the usual JPEG do not go through bimg.
func BenchmarkEncoders(b *testing.B) {
	photo, err := vips.Decode(For(format.JPEG).loader, corpus.Files(b, "photos")[0].Bytes(b))
	if err != nil {
		b.Fatal(err)
	}
	pixels := photo.Resize(geometry.Dimensions{W: 800, H: 800 * photo.H / photo.W})
	measure := func(name string, e encoding, encode func(encoding, int) ([]byte, error)) {
		b.Run(name, func(b *testing.B) {
			var file []byte
			for b.Loop() {
				if file, err = encode(e, DefaultQuality); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(len(file)), "bytes")
		})
	}
	for name, kind := range map[format.Name]bimg.ImageType{format.WebP: bimg.WEBP, format.JPEG: bimg.JPEG} {
		e := encoding{Settings{Format: name, WebPEffort: 2}, pixels}
		measure(string(name)+"/bimg", e, byBimg(kind))
		measure(string(name)+"/direct", e, encoding.at)
	}
}
