package e2e

import (
	"image"
	"image/color"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// positionChart's red and green encode the position, and its blue squares show an offset of a few pixels.
func positionChart(width, height int) *image.NRGBA {
	square := width / 24
	return testimg.Draw(width, height, func(x, y int) color.NRGBA {
		blue := (x/square + y/square) % 2 * 255
		return color.NRGBA{uint8(x * 255 / width), uint8(y * 255 / height), uint8(blue), 255}
	})
}

func TestCropperEditingInChromium(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{"p/chart.png": testimg.PNG(t, positionChart(1200, 800))})
	start(t, dir).runNode("cropper-editing.test.js")
}

func TestCropperFilesAndBlobsInChromium(t *testing.T) {
	t.Parallel()
	chart := positionChart(1200, 800)
	dir := folderWith(t, map[string][]byte{
		"p/chart.png":    testimg.PNG(t, chart),
		"p/turned.jpg":   testimg.OrientedJPEG(t, chart, 6),
		"p/mirrored.jpg": testimg.OrientedJPEG(t, chart, 5),
		"p/large.jpg":    testimg.JPEG(t, positionChart(4000, 3000)),
		"p/clear.png":    testimg.PNG(t, testimg.Flat(200, 100, testimg.Transparent)),
		"p/notes.jpg":    []byte("This is no picture."),
	})
	start(t, dir).runNode("cropper-blob.test.js", "ORIGIN="+dir)
}

func TestRecipesOnTheDemo(t *testing.T) {
	t.Parallel()
	demo := &server{t: t, Process: service.Start(t, serverEnv, serverBinary, "demo")}
	demo.awaitListening()
	demo.runNode("recipes.test.js")
}
