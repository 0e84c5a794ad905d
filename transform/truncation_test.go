package transform

import (
	"bytes"
	"fmt"
	"image"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestAnimatedGIFCutAnywhereButAfterAFrameIsRefused(t *testing.T) {
	const frames = 3
	file, options, accepted := drawGIF(t, frames, 0), parse(t, "w=8"), 0
	for length := 6; length < len(file); length++ {
		if _, err := standard.Render(file[:length], options, nil); err == nil {
			accepted++
		} else {
			expectRefusal(t, err, Damaged, "cut short")
		}
	}
	if accepted != frames {
		t.Errorf("%d lengths were accepted", accepted)
	}
	if !bytes.Equal(render(t, file[:len(file)-1], "w=8").Bytes, render(t, file, "w=8").Bytes) {
		t.Error("the trailer changes the image")
	}
}

func recoded(t *testing.T, m image.Image, options string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), service.Tool(t, "jpegtran"), strings.Fields(options)...)
	command.Stdin = bytes.NewReader(testimg.JPEG(t, m))
	file, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEveryKindOfJPEGNeedsItsDataButNotItsEndMarker(t *testing.T) {
	planeByPlane := filepath.Join(t.TempDir(), "scans")
	if err := os.WriteFile(planeByPlane, []byte("0;1;2;"), 0o600); err != nil {
		t.Fatal(err)
	}
	layouts := []string{
		"-progressive",
		"-scans " + planeByPlane,
		"-restart 1",
		"-arithmetic",
		"-arithmetic -progressive",
		"-arithmetic -restart 1",
	}
	for _, options := range layouts {
		t.Run(strings.TrimSuffix(options, planeByPlane), func(t *testing.T) {
			noise := testimg.Noise(128, 128, 1)
			for _, m := range []image.Image{noise, testimg.Quadrants(128, 128), testimg.Flat(1500, 1000, testimg.Red)} {
				file := recoded(t, m, options)
				for _, missing := range []int{1, 2} {
					if !bytes.Equal(render(t, file[:len(file)-missing], "w=32").Bytes, render(t, file, "w=32").Bytes) {
						t.Errorf("without %d bytes the image differs", missing)
					}
				}
			}
			file := recoded(t, noise, options)
			for length := 20; length < len(file)-100; length++ {
				if atMarker := file[length] == 0xff && file[length+1] != 0; atMarker || length%499 == 0 {
					t.Run(fmt.Sprint(length), func(t *testing.T) {
						expectRefused(t, file[:length], "w=32", Damaged, "cut short")
					})
				}
			}
		})
	}
}
