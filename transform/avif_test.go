package transform

import (
	"bytes"
	"image/color"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func translucent(c color.NRGBA) color.NRGBA { return color.NRGBA{c.R, c.G, c.B, 128} }

func TestAVIFOfEveryKindIsUprightAndInItsColours(t *testing.T) {
	r, g, b, y := testimg.Red, testimg.Green, testimg.Blue, testimg.Yellow
	opaque := testimg.Quadrants(128, 64)
	faint := testimg.Draw(128, 64, func(x, y int) color.NRGBA { return translucent(opaque.NRGBAAt(x, y)) })
	for arguments, c := range map[string]struct {
		w, h int
		want []color.NRGBA
	}{
		"--premultiply":             {128, 64, []color.NRGBA{r, g, b, y}},
		"--range limited":           {128, 64, []color.NRGBA{r, g, b, y}},
		"--depth 12 --yuv 422":      {128, 64, []color.NRGBA{r, g, b, y}},
		"--grid 2x1":                {128, 64, []color.NRGBA{r, g, b, y}},
		"--irot 1":                  {64, 128, []color.NRGBA{g, y, r, b}},
		"--depth 10 --imir 0":       {128, 64, []color.NRGBA{b, y, r, g}},
		"--depth 10 --imir 1":       {128, 64, []color.NRGBA{g, r, y, b}},
		"--irot 3 --imir 1":         {64, 128, []color.NRGBA{r, b, g, y}},
		"--crop 0,0,64,64 --irot 2": {64, 64, []color.NRGBA{b, b, r, r}},
	} {
		t.Run(arguments, func(t *testing.T) {
			testimg.Expect(t, look(t, avifOf(t, arguments, opaque), "format=png"), c.w, c.h, c.want...)
			for i := range c.want {
				c.want[i] = translucent(c.want[i])
			}
			testimg.Expect(t, look(t, avifOf(t, arguments, faint), "format=png"), c.w, c.h, c.want...)
		})
	}
	expectColour(t, asHEIC(avifOf(t, "--premultiply", testimg.Flat(16, 16, translucent(r)))), translucent(r), 5)
}

func TestLimitedRangeGreyReachesBlackAndWhite(t *testing.T) {
	for _, depth := range []string{"8", "10"} {
		for _, want := range []color.NRGBA{{A: 255}, testimg.White} {
			expectColour(t, avifOf(t, "--yuv 400 --range limited --depth "+depth, testimg.Flat(16, 16, want)), want, 1)
		}
	}
}

func TestHEIFWithoutItsLastTileIsRefused(t *testing.T) {
	grid := avifOf(t, "--grid 2x2", testimg.Noise(128, 128, 1))
	for _, file := range [][]byte{grid, asHEIC(grid)} {
		for _, percent := range []int{1, 30, 60, 99} {
			expectRefused(t, file[:len(file)*percent/100], "w=20", Damaged, "is cut short")
		}
	}
}

func TestHEIFOfAnotherCodecNamesIt(t *testing.T) {
	file := asHEIC(avifOf(t, "", testimg.Quadrants(16, 16)))
	expectRefused(t, bytes.Replace(file, []byte("av01"), []byte("vvc1"), 1), "w=8", Unsupported, "VVC")
}

func TestLargeJPEGXLIsRead(t *testing.T) {
	noise, plain := testimg.Noise(700, 600, 1), testimg.Quadrants(700, 600)
	grainy := testimg.Draw(700, 600, func(x, y int) color.NRGBA {
		c := plain.NRGBAAt(x, y)
		c.G += noise.NRGBAAt(x, y).R % 8
		return c
	})
	for _, arguments := range []string{"-e 3 -d 0.5", "-e 1 -d 0 --container=1"} {
		file := madeBy(t, "cjxl", arguments, testimg.PNG(t, grainy))
		testimg.ExpectQuadrants(t, look(t, file, "w=70&format=png"), 70, 60)
		expectRefused(t, file[:len(file)*9/10], "w=70", Damaged, "is cut short")
	}
}
