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
	"github.com/refract/refract/internal/testkit/testimg"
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

func TestFaceAndSmartGravityPreferAFaceToBrightColours(t *testing.T) {
	portrait := look(t, fromPigo(t, "testdata/sample.jpg"), "h=300&grayscale=1&format=png")
	scene := testimg.Flat(1200, 300, color.NRGBA{120, 120, 120, 255})
	draw.Draw(scene, image.Rect(100, 50, 300, 250), testimg.Quadrants(200, 200), image.Point{}, draw.Src)
	draw.Draw(scene, portrait.Rect.Add(image.Pt(850, 0)), portrait, image.Point{}, draw.Src)
	file := testimg.OrientedJPEG(t, scene, 6)
	finder := NewRenderer(Config{FaceCascade: fromPigo(t, "cascade/facefinder")})

	for _, gravity := range []string{"face", "smart"} {
		got := testimg.Decode(t, renderWith(t, finder, file, "w=300&h=300&format=png&gravity="+gravity).Bytes)
		closest := 255.0
		for shift := -40; shift <= 40; shift++ {
			mean, _ := testimg.Difference(t, got, testimg.Draw(300, 300, func(x, y int) color.NRGBA {
				return scene.NRGBAAt(850+portrait.Rect.Dx()/2-150+shift+x, y)
			}))
			closest = min(closest, mean)
		}
		if closest > 3 {
			t.Errorf("with %s the crop is %.1f levels from the portrait", gravity, closest)
		}
	}
	const query = "w=300&h=300&format=png&gravity="
	if !bytes.Equal(render(t, file, query+"face").Bytes, render(t, file, query+"smart").Bytes) {
		t.Error("without a cascade it is not smart")
	}

	moving := renderWith(t, finder, drawGIF(t, 3, 0), "w=20&h=20&gravity=face").Bytes
	var coloured [3][20]bool
	for i := range coloured {
		frame := look(t, moving, fmt.Sprint("frame=", i))
		for x := range coloured[i] {
			isFlat := testimg.Near(frame.NRGBAAt(min(x+2, 19), 10), frame.NRGBAAt(max(x-2, 0), 10))
			coloured[i][x] = isFlat && testimg.Near(frame.NRGBAAt(x, 10), frameColours[i])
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
			byFace := renderWith(t, finder, f.Bytes(t), query+"face")
			if !bytes.Equal(byFace.Bytes, render(t, f.Bytes(t), query+"smart").Bytes) {
				t.Error("it found a face")
			}
		})
	}
}

func TestSmartGravityPrefersWhatIsSharpAndElseTheCentre(t *testing.T) {
	grey := func(level uint8) color.NRGBA { return color.NRGBA{level, level, level, 255} }
	noise := testimg.Noise(600, 200, 1)
	// A dark block on the left, and fine detail of the ground's own lightness on the right.
	scene := testimg.Draw(600, 200, func(x, y int) color.NRGBA {
		switch {
		case x > 60 && x < 200:
			return grey(10)
		case x > 420 && x < 520 && y > 50 && y < 150:
			return grey(120 + noise.NRGBAAt(x, y).R%60)
		}
		return grey(150)
	})
	kept := look(t, testimg.PNG(t, scene), "w=200&h=200&gravity=smart&format=png")
	isGround := func(x int) bool { return kept.NRGBAAt(x, 100) == grey(150) }
	if isGround(99) || !isGround(2) || !isGround(197) {
		t.Error("the detail is not in the middle of the crop")
	}
	even := testimg.PNG(t, noise)
	if !bytes.Equal(render(t, even, "w=200&h=200&gravity=smart").Bytes, render(t, even, "w=200&h=200").Bytes) {
		t.Error("an even image is not cut in the centre")
	}
}
