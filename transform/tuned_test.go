package transform

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/photo"
)

// expectAsGoodAsGeneral holds the tuned path to the general one: it may stray
// from the general path's lossless output little more than that path's own
// lossy output does, and must have no cast.
func expectAsGoodAsGeneral(t *testing.T, file []byte, query string) {
	t.Helper()
	exact := testimg.Decode(t, renderWith(t, general, file, query+"&format=png").Bytes)
	for _, format := range []string{"format=jpeg", "format=jpeg&q=95", "format=webp"} {
		tuned, plain := render(t, file, query+"&"+format), renderWith(t, general, file, query+"&"+format)
		if tuned.Path != Tuned || plain.Path != General {
			t.Fatalf("%s&%s took the paths %s and %s", query, format, tuned.Path, plain.Path)
		}
		got, want := testimg.Decode(t, tuned.Bytes), testimg.Decode(t, plain.Bytes)
		tunedError, _ := testimg.Difference(t, got, exact)
		plainError, _ := testimg.Difference(t, want, exact)
		if tunedError > 1.1*plainError+0.4 || cast(got, exact) > cast(want, exact)+1.5 {
			t.Errorf("%s&%s: off by %.2f levels against %.2f, with a cast of %.1f",
				query, format, tunedError, plainError, cast(got, exact))
		}
	}
}

func cast(a, b *image.NRGBA) (worst float64) {
	other := testimg.QuadrantMeans(b)
	for i, mean := range testimg.QuadrantMeans(a) {
		for c := range mean {
			worst = max(worst, math.Abs(mean[c]-other[i][c]))
		}
	}
	return worst
}

func TestTunedPathMatchesGeneralOnDrawnImages(t *testing.T) {
	for i, file := range wavesInEveryOrientation(t) {
		t.Run(fmt.Sprint("orientation ", i+1), func(t *testing.T) {
			t.Parallel()
			queries := []string{
				"w=101&h=75",
				"w=333&flip=h",
				"w=200&rotation=7",
				"crop=401,303,251,199",
				"crop=3,500,1200,99&rotation=180",
				"crop=100,100,90,60&w=181&enlarge=1",
			}
			for _, query := range queries {
				expectAsGoodAsGeneral(t, file, query)
			}
		})
	}
}

func TestTunedPathMatchesGeneralOnPhotos(t *testing.T) {
	for _, f := range corpus.Files(t, "photos") {
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			for _, query := range []string{"w=200&h=200", "w=501&rotation=90", "crop=30,40,25,20&crop_unit=pct&w=301"} {
				expectAsGoodAsGeneral(t, f.Bytes(t), query)
			}
		})
	}
}

func TestOnlyColourPhotosAreTuned(t *testing.T) {
	files := [][]byte{
		testimg.JPEG(t, image.NewGray(image.Rect(0, 0, 8, 8))),
		testimg.PNG(t, testimg.Quadrants(8, 8)),
	}
	for _, file := range files {
		if path := render(t, file, "w=4&format=jpeg").Path; path != General {
			t.Errorf("the %s took the %s path", Sniff(file), path)
		}
	}
}

// BenchmarkLargePhoto reports the time of a 120 MP photo as a multiple of a 12 MP one's.
func BenchmarkLargePhoto(b *testing.B) {
	tile, took := testimg.Noise(100, 100, 1), map[int]time.Duration{}
	photos := map[int][]byte{}
	for _, w := range []int{4000, 12650} {
		tiled := func(x, y int) color.NRGBA { return tile.NRGBAAt(x/24%100, y/24%100) }
		photos[w] = testimg.JPEG(b, testimg.Draw(w, w*3/4, tiled))
	}
	for b.Loop() {
		for w, file := range photos {
			took[w] += render(b, file, "w=400").Took
		}
	}
	b.ReportMetric(took[12650].Seconds()/took[4000].Seconds(), "×12MP")
}

// BenchmarkPaths reports the time for one photo, averaged over the reference
// photos, and each path's speed as a multiple of the general path's.
func BenchmarkPaths(b *testing.B) {
	var photos [][]byte
	for _, f := range corpus.Files(b, "photos") {
		photos = append(photos, f.Bytes(b))
	}
	queries := []string{
		"w=200&h=200&format=webp",
		"w=400&format=jpeg",
		"w=800&format=jpeg",
		"w=800&format=webp",
		"w=1280&format=webp",
		"crop=300,300,400,400&format=jpeg",
	}
	for _, query := range queries {
		var baseline float64
		for path, r := range slices.All([]*Renderer{general, standard}) {
			b.Run(query+"/"+string([]Path{General, Tuned}[path]), func(b *testing.B) {
				for b.Loop() {
					for _, file := range photos {
						renderWith(b, r, file, query)
					}
				}
				perPhoto := b.Elapsed().Seconds() * 1000 / float64(b.N*len(photos))
				b.ReportMetric(perPhoto, "ms/photo")
				if r == general {
					baseline = perPhoto
				} else if baseline > 0 {
					b.ReportMetric(baseline/perPhoto, "×general")
				}
			})
		}
	}
}

// BenchmarkFourLaneScanner reports how much faster whole renders of the baseline photos are with the scanner.
func BenchmarkFourLaneScanner(b *testing.B) {
	files := slices.DeleteFunc(corpus.Files(b, "photos"), func(f corpus.File) bool {
		return strings.Contains(f.Name, "progressive")
	})
	for _, query := range []string{
		"w=200&h=200&format=webp", "w=400&format=jpeg", "w=800&format=jpeg", "w=800&format=webp", "w=1280&format=webp",
	} {
		b.Run(query, func(b *testing.B) {
			took := map[bool]time.Duration{}
			for b.Loop() {
				for _, f := range files {
					file := f.Bytes(b)
					for _, photo.NeverFindsStarts = range []bool{true, false} {
						took[photo.NeverFindsStarts] += render(b, file, query).Took
					}
				}
			}
			b.ReportMetric(took[true].Seconds()/took[false].Seconds(), "×serial")
		})
	}
}
