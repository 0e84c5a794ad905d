package transform

import (
	"fmt"
	"image"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/bitmap"
	"github.com/refract/refract/transform/internal/codec/container"
)

// FuzzContainers holds that no file makes the Go parsers panic, and that what
// they strip of a file can be read again.
func FuzzContainers(f *testing.F) {
	small := testimg.Quadrants(8, 8)
	png := testimg.PNG(f, small)
	for _, file := range [][]byte{
		testimg.JPEG(f, small),
		apngOf(true, apngFrame{area: apngCanvas}, apngFrame{area: topLeft}),
		render(f, png, "format=gif").Bytes,
		render(f, png, "format=webp").Bytes,
		render(f, png, "format=avif").Bytes,
		bitmapOf(40, 8, 1, make([]byte, 16), []byte{2, 2, 0, 3, 0, 0, 1, 0, 0, 2, 1, 1, 0, 1}),
		icoOf(4, bitmapOf(40, 16, 0, nil, make([]byte, 32))[14:]),
		tiffWith([]byte{0}, nil),
		phoneHEIC{img: testimg.Quadrants(70, 70), thumbnail: small}.file(f),
	} {
		f.Add(file)
	}
	const mostPixels = 1 << 16
	f.Fuzz(func(t *testing.T, file []byte) {
		_, _ = container.CheckJPEG(file), container.CheckTIFF(file)
		container.BareJPEG(file)
		container.JPEGScans(file)
		container.BareWebP(file)
		container.ReadCredit(file, file, file)
		container.JXLCodestream(file)
		if gif, err := container.ReadGIF(file); err == nil {
			if again, err := container.ReadGIF(gif.Bare()); err != nil || len(again.Frames) != len(gif.Frames) {
				t.Errorf("the bare GIF differs: %v", err)
			}
			_ = gif.Frames[0].Paint(image.NewNRGBA(image.Rect(0, 0, 16, 16)))
		}
		if png, err := container.ReadPNG(file); err == nil {
			_, _ = standard.Prepare(file, Options{}, nil)
			png.Bare(true)
			if animation, err := png.Animation(); err == nil {
				png.Still(animation.Frames[len(animation.Frames)-1])
			}
		}
		if heif, err := container.ReadHEIF(file); err == nil {
			if grid, _ := heif.Grid(); grid != nil {
				grid.Units((grid.Size.X-1)/grid.TileSize.X, (grid.Size.Y-1)/grid.TileSize.Y)
			}
			for _, edited := range [][]byte{heif.ForLibavif(), heif.BareAVIF(), heif.WithoutSharedReferences()} {
				if edited != nil && len(edited) != len(file) {
					t.Error("an edit changed the size of a HEIF")
				}
			}
		}
		b, err := bitmap.ReadBMP(file)
		if icon, _ := bitmap.LargestIcon(file); Sniff(file) == ico {
			b, err = bitmap.ReadIcon(icon)
		}
		if err == nil && b.Embedded == nil && b.W*b.H <= mostPixels {
			_, _ = b.Decode()
		}
	})
}

// FuzzRender takes files and plans through all of our C code, and is meant for the sanitizers.
func FuzzRender(f *testing.F) {
	png := testimg.PNG(f, testimg.Noise(40, 24, 1))
	for i, format := range []string{"jpeg", "png", "webp", "gif", "avif"} {
		f.Add(render(f, png, "format="+format).Bytes, uint8(7+13*i), uint8(31*i), uint8(i), uint8(i))
	}
	f.Add(testimg.OrientedJPEG(f, testimg.Quadrants(90, 50), 6), uint8(9), uint8(9), uint8(1), uint8(2))
	f.Add(tiffWith([]byte{0}, nil), uint8(3), uint8(0), uint8(0), uint8(0))
	f.Add(phoneHEIC{img: testimg.Quadrants(70, 70)}.file(f), uint8(30), uint8(20), uint8(0), uint8(0))
	f.Add(render(f, png, "format=jpeg&progressive=1").Bytes, uint8(9), uint8(5), uint8(0), uint8(0))
	effects := []string{
		"", "rotation=7", "rotation=90", "crop=1,1,5,3", "resize=pad", "resize=fill", "blur=1", "sharpen=1",
		"gravity=smart",
		"trim=true", "padding=3,0&background=blur", "resize=pad&background=edge", "pixelate=3&saturation=2",
		"zoom=10&orient=5", "metadata=copyright", "progressive=1",
	}
	formats := []string{"jpeg", "webp", "png", "gif"}
	limits := DefaultLimits()
	limits.SourceMegapixels, limits.AnimationMegapixels, limits.OutputMegapixels = 0.3, 1, 1
	parser, _ := NewParser(nil, limits)
	renderer := NewRenderer(Config{Limits: limits})
	f.Fuzz(func(t *testing.T, file []byte, width, height, effect, format uint8) {
		options, err := parser.Parse(fmt.Sprintf("w=%d&h=%d&enlarge=1&%s&format=%s", 1+int(width), 1+int(height),
			effects[int(effect)%len(effects)], formats[int(format)%len(formats)]))
		if err != nil {
			t.Fatal(err)
		}
		// librsvg has no bound on its time but the worker's.
		if Sniff(file) == svg {
			return
		}
		if result, err := renderer.Render(file, options, nil); err == nil && Sniff(result.Bytes) != result.Format {
			t.Errorf("the result is not the %s that it is called", result.Format)
		}
	})
}
