package transform

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	bmpcodec "golang.org/x/image/bmp"
	tiffcodec "golang.org/x/image/tiff"
	"golang.org/x/text/encoding/unicode"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

func tiffOf(t *testing.T, m image.Image) []byte {
	var file bytes.Buffer
	if err := tiffcodec.Encode(&file, m, nil); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func bmpOf(t *testing.T, m image.Image) []byte {
	var file bytes.Buffer
	if err := bmpcodec.Encode(&file, m); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// icoOf lists a small decoy first, as real icons do.
func icoOf(side byte, icon []byte) []byte {
	file := []byte{0, 0, 1, 0, 2, 0}
	for _, entrySide := range []byte{1, side} {
		file = append(file, entrySide, entrySide, 0, 0, 1, 0, 32, 0)
		file = binary.LittleEndian.AppendUint32(file, uint32(len(icon)))
		file = binary.LittleEndian.AppendUint32(file, 38+uint32(1/entrySide))
	}
	return append(file, icon...)
}

func inEveryFormat(t *testing.T, m *image.NRGBA) map[Format][]byte {
	files := map[Format][]byte{JPEG: testimg.JPEG(t, m), PNG: testimg.PNG(t, m), tiff: tiffOf(t, m), bmp: bmpOf(t, m)}
	files[ico] = icoOf(byte(m.Rect.Dx()), files[PNG])
	for _, format := range []Format{WebP, AVIF, GIF} {
		files[format] = render(t, files[PNG], "q=95&format="+string(format)).Bytes
	}
	return files
}

func TestEveryFormatIsToldByContentAndKeptIfBrowsersShowIt(t *testing.T) {
	// The image is a graphic; a photo without alpha would become a JPEG.
	fallbacks := map[Format]Format{tiff: PNG, bmp: PNG, ico: PNG}
	for format, file := range inEveryFormat(t, testimg.Quadrants(128, 128)) {
		t.Run(string(format), func(t *testing.T) {
			want, converted := fallbacks[format]
			if !converted {
				want = format
			}
			if got := render(t, file, "w=24&format=origin", WebP).Format; Sniff(file) != format || got != want {
				t.Errorf("read as %s and written as %s", Sniff(file), got)
			}
			testimg.ExpectQuadrants(t, look(t, file, "w=24&format=png"), 24, 24)
		})
	}
}

func TestIconMaskIsTransparent(t *testing.T) {
	bitmap := bmpOf(t, testimg.Flat(32, 32, testimg.Red))[14:]
	binary.LittleEndian.PutUint32(bitmap[8:], 64)
	mask := slices.Concat(bytes.Repeat([]byte{0xff, 0xff, 0, 0}, 16), make([]byte, 64))
	masked := look(t, icoOf(32, append(bitmap, mask...)), "format=origin")
	testimg.Expect(t, masked, 32, 32, testimg.Red, testimg.Red, testimg.Transparent, testimg.Red)
}

func TestFileCutShortIsRefused(t *testing.T) {
	for format, file := range inEveryFormat(t, testimg.Noise(128, 128, 1)) {
		for _, query := range []string{"w=20&format=jpeg", "w=20&format=png"} {
			for _, length := range []int{20, len(file) / 2, len(file) * 9 / 10} {
				t.Run(fmt.Sprint(format, " ", query, " ", length), func(t *testing.T) {
					expectRefused(t, file[:length], query, Damaged, "cut short")
				})
			}
		}
	}
}

func TestHarmlessFlawsAreTolerated(t *testing.T) {
	files := inEveryFormat(t, testimg.Quadrants(128, 128))
	jpeg := files[JPEG]
	scan := bytes.Index(jpeg, []byte{0xff, 0xda})
	oddScan := slices.Clone(jpeg)
	oddScan[scan+12] = 0 // the last coefficient of a sequential scan, as some phones write it
	for name, file := range map[string][]byte{
		"JPEG without an end marker": jpeg[:len(jpeg)-2],
		"JPEG with a trailer":        append(slices.Clone(jpeg), "a video, say"...),
		"JPEG with stray bytes":      slices.Concat(jpeg[:scan], []byte{0, 0, 0}, jpeg[scan:]),
		"JPEG with odd scan values":  oddScan,
		"JPEG with broken EXIF":      testimg.WithSegment(jpeg, 0xe1, []byte("Exif\x00\x00MM\x00*\xff\xff")),
		"PNG without an end chunk":   files[PNG][:len(files[PNG])-12],
		"PNG with a trailer":         append(slices.Clone(files[PNG]), "\r\n"...),
		"GIF without a trailer":      files[GIF][:len(files[GIF])-1],
		"WebP with a trailer":        append(slices.Clone(files[WebP]), "\r\n"...),
	} {
		for _, format := range []string{"jpeg", "png"} {
			t.Run(name+" as "+format, func(t *testing.T) {
				testimg.ExpectQuadrants(t, look(t, file, "w=32&format="+format), 32, 32)
			})
		}
	}
}

func TestOtherFilesAreNotImages(t *testing.T) {
	files := []string{
		"",
		"x",
		"BMW is a make of car, not a bitmap",
		"%PDF-1.4\n",
		"<html><svg/></html>",
		"P6 1 1 255 abc",
		"\x00\x00\x00\x14ftypisom\x00\x00\x00\x00mp41",
	}
	for _, file := range files {
		expectRefused(t, []byte(file), "w=10", NotAnImage, "not a JPEG")
	}
	if image, err := vips.Open("magickload_buffer", bmpOf(t, testimg.Flat(2, 2, testimg.Red))); err == nil {
		image.Close()
		t.Error("ImageMagick is not blocked")
	}
}

func TestLimitsAreEnforcedFromTheHeader(t *testing.T) {
	file := testimg.PNG(t, testimg.Flat(10, 10, testimg.Red))
	huge := slices.Clone(file)
	binary.BigEndian.PutUint64(huge[16:], 30000<<32|30000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
	_, err := standard.Prepare(huge, parse(t, "w=10"), nil)
	expectRefusal(t, err, SourceTooLarge, "200 megapixels")
	_, err = NewRenderer(Config{Limits: Limits{SourceBytes: 20}}).Prepare(file, parse(t, "w=10"), nil)
	expectRefusal(t, err, SourceTooLarge, "20 B")
	_, err = standard.Prepare(testimg.PNG(t, testimg.Flat(10, 100, testimg.Red)), parse(t, "w=8000&enlarge=1"), nil)
	expectRefusal(t, err, OutputTooLarge, "70 megapixels")
}

func TestTallImageGetsAFormatThatHoldsIt(t *testing.T) {
	file := testimg.PNG(t, testimg.Quadrants(8, 17000))
	testimg.ExpectQuadrants(t, testimg.Decode(t, render(t, file, "w=8", AVIF, WebP).Bytes), 8, 17000)
	expectRefused(t, file, "format=webp", OutputTooLarge, "16383")
	expectRefused(t, file, "format=avif", OutputTooLarge, "16384")
}

func TestSVGIsDrawnAtTheSizeAsked(t *testing.T) {
	const shapes = `<style>/* a comment */</style>` +
		`<path d="M0 0h1.2v1.6H0z" fill="#dc1e1e"/>` +
		`<path d="M1.2 0h1.2v1.6H1.2z" fill="#1e3cdc"/></svg>`
	plain := `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2.4 1.6">` + shapes
	toUTF16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	utf16, _ := toUTF16.String(`<?xml version="1.0" encoding="UTF-16"?>` + plain)
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	_, _ = writer.Write([]byte(plain))
	_ = writer.Close()
	for name, file := range map[string]string{
		"plain": plain, "UTF-16": utf16, "gzip": zipped.String(),
		"preamble":     "\ufeff<?xml version='1.0'?>\n<!-- <html> -->\n<!DOCTYPE svg [<!ENTITY a 'b'>]>\n" + plain,
		"Latin-1":      "<?xml version='1.0' encoding='ISO-8859-1'?><!-- \xe9 -->" + plain,
		"leading line": "\n  <?xml version='1.0'?>" + plain,
	} {
		t.Run(name, func(t *testing.T) {
			m := look(t, []byte(file), "w=600")
			testimg.Expect(t, m, 600, 400, testimg.Red, testimg.Blue)
			testimg.ExpectPixel(t, m, 298, 200, testimg.Red)
			testimg.ExpectPixel(t, m, 301, 200, testimg.Blue)
		})
	}
}

func TestSVGLoadsNothingFromOutside(t *testing.T) {
	dir := t.TempDir()
	red := testimg.PNG(t, testimg.Flat(10, 10, testimg.Red))
	const rect = `<rect xmlns="http://www.w3.org/2000/svg" id="r" width="10" height="10" fill="red"/>`
	files := map[string]string{
		"red.png": string(red),
		"red.xml": rect,
		"red.css": "#own{fill:red}",
		"red.svg": `<svg xmlns="http://www.w3.org/2000/svg">` + rect + `</svg>`,
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
	}))
	defer server.Close()
	t.Chdir(dir)
	for _, base := range []string{"", dir + "/", "file://" + dir + "/", server.URL + "/"} {
		for _, reference := range []string{
			`<image href="%sred.png" width="10" height="10"/>`,
			`<use href="%sred.svg#r"/>`,
			`<style>@import url("%sred.css");</style>`,
			`<xi:include href="%sred.xml"><xi:fallback/></xi:include>`,
			`<!-- %s -->&outside;`,
		} {
			file := `<!DOCTYPE svg [<!ENTITY outside SYSTEM "` + base + `red.xml">]>` +
				`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xi="http://www.w3.org/2001/XInclude"` +
				` width="10" height="10">` +
				`<rect id="own" width="10" height="10"/>` + fmt.Sprintf(reference, base) + `</svg>`
			if result, err := standard.Render([]byte(file), parse(t, "format=png"), nil); err == nil {
				testimg.Expect(t, testimg.Decode(t, result.Bytes), 10, 10, color.NRGBA{A: 255})
			} else {
				expectRefusal(t, err, Damaged, "svg")
			}
		}
	}
	if requests.Load() > 0 {
		t.Errorf("%d requests were made", requests.Load())
	}
}

func TestEveryOperationGivesTheSameBytesUnderConcurrency(t *testing.T) {
	files := inEveryFormat(t, testimg.Quadrants(96, 96))
	files[GIF], files[svg] = drawGIF(t, 3, 0), flatSVG(t, image.Rect(0, 0, 96, 96))
	var group sync.WaitGroup
	for format, file := range files {
		queries := []string{
			"w=40&format=webp",
			"w=40&h=20&gravity=smart&format=jpeg",
			"rotation=9&crop=full&blur=1&sharpen=1&grayscale=1",
			"w=32&format=avif",
			"w=40&h=50&resize=pad&format=gif",
		}
		for _, query := range queries {
			want := render(t, file, query).Bytes
			options := parse(t, query)
			for range 2 {
				group.Go(func() {
					if got, err := standard.Render(file, options, nil); err != nil || !bytes.Equal(got.Bytes, want) {
						t.Errorf("%s with %s differs: %v", format, query, err)
					}
				})
			}
		}
	}
	group.Wait()
	if held, _ := LibvipsMemory(); held > 1<<20 {
		t.Errorf("libvips still holds %d bytes", held)
	}
}
