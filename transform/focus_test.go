package transform

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/picture"
)

// fromPigo reads a file of the detector's own module, where it lies.
func fromPigo(t *testing.T, name string) []byte {
	dir, _ := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/esimov/pigo").Output()
	file, err := os.ReadFile(strings.TrimSpace(string(dir)) + "/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestFaceGravityPrefersAFaceToBrightColours(t *testing.T) {
	portrait := look(t, fromPigo(t, "testdata/sample.jpg"), "h=300&grayscale=1&format=png")
	scene := picture.Flat(1200, 300, color.NRGBA{120, 120, 120, 255})
	draw.Draw(scene, image.Rect(100, 50, 300, 250), picture.Quadrants(200, 200), image.Point{}, draw.Src)
	draw.Draw(scene, portrait.Rect.Add(image.Pt(850, 0)), portrait, image.Point{}, draw.Src)
	file := picture.OrientedJPEG(t, scene, 6)
	finder := NewRenderer(Config{FaceCascade: fromPigo(t, "cascade/facefinder")})

	const query = "w=300&h=300&format=png&gravity="
	smart := render(t, file, query+"smart").Bytes
	got := picture.Decode(t, renderWith(t, finder, file, query+"face").Bytes)
	closest := 255.0
	for shift := -40; shift <= 40; shift++ {
		mean, _ := picture.Difference(t, got, picture.Draw(300, 300, func(x, y int) color.NRGBA {
			return scene.NRGBAAt(850+portrait.Rect.Dx()/2-150+shift+x, y)
		}))
		closest = min(closest, mean)
	}
	if apart, _ := picture.Difference(t, got, picture.Decode(t, smart)); closest > 3 || apart < 20 {
		t.Errorf("the crop is %.1f levels from the portrait and %.1f from the smart one", closest, apart)
	}
	if !bytes.Equal(render(t, file, query+"face").Bytes, smart) {
		t.Error("without a cascade it is not smart")
	}

	moving := renderWith(t, finder, drawGIF(t, 3, 0), "w=20&h=20&gravity=face").Bytes
	var coloured [3][20]bool
	for i := range coloured {
		frame := look(t, moving, fmt.Sprint("frame=", i))
		for x := range coloured[i] {
			coloured[i][x] = picture.Near(frame.NRGBAAt(x, 10), frameColours[i]) && picture.Near(frame.NRGBAAt(min(x+2, 19), 10), frame.NRGBAAt(max(x-2, 0), 10))
		}
		if coloured[i] != coloured[0] || coloured[i] == [20]bool{} {
			t.Errorf("the frames are cropped differently: %v", coloured)
		}
	}
}

func TestFaceGravityIsSmartOnPhotosWithoutPeople(t *testing.T) {
	finder := NewRenderer(Config{FaceCascade: fromPigo(t, "cascade/facefinder")})
	for _, f := range corpus.Files(t, "photos") {
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			const query = "w=40&h=100&gravity="
			if !bytes.Equal(renderWith(t, finder, f.Bytes(t), query+"face").Bytes, render(t, f.Bytes(t), query+"smart").Bytes) {
				t.Error("it found a face")
			}
		})
	}
}
