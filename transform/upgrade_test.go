package transform

import (
	"bytes"
	"image/color"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform/internal/codec/container"
)

func upgrade(t *testing.T, file []byte, query string) (Result, error) {
	t.Helper()
	o, err := ParseCanonical(parse(t, query).Upgrading().String())
	if err != nil {
		t.Fatal(err)
	}
	return standard.Render(file, o, []Format{AVIF, WebP})
}

func TestUpgradeIsTheSameImageInFewerBytes(t *testing.T) {
	waves := gentleWaves(400, 300)
	faded := testimg.Draw(400, 300, func(x, y int) color.NRGBA {
		c := waves.NRGBAAt(x, y)
		c.A = uint8(255 * min(1, x/100))
		return c
	})
	for _, file := range [][]byte{testimg.JPEG(t, waves), render(t, testimg.PNG(t, faded), "format=webp&q=95").Bytes} {
		const query = "w=301&rotation=90"
		first, exact := render(t, file, query, WebP), look(t, file, query+"&format=png")
		better, err := upgrade(t, file, query)
		if err != nil || better.Format != AVIF || len(better.Bytes) >= len(first.Bytes) {
			t.Fatalf("got %d bytes of %s against %d, and %v", len(better.Bytes), better.Format, len(first.Bytes), err)
		}
		off, _ := testimg.Difference(t, look(t, better.Bytes, "format=png"), exact)
		if bar, _ := testimg.Difference(t, testimg.Decode(t, first.Bytes), exact); off > bar+0.3 {
			t.Errorf("it is %.2f levels off, and the WebP %.2f", off, bar)
		}
	}
}

func TestUpgradeKeepsTheCredit(t *testing.T) {
	file := container.Credit{Author: "The author"}.InJPEG(testimg.JPEG(t, gentleWaves(90, 60)))
	if result, err := upgrade(t, file, "w=50&metadata=copyright"); !bytes.Contains(result.Bytes, []byte("The author")) {
		t.Errorf("it is lost: %v", err)
	}
}

func TestWhatAVIFDoesNotSuitIsNotUpgraded(t *testing.T) {
	for _, file := range [][]byte{
		testimg.PNG(t, testimg.Quadrants(200, 200)),
		apngOf(true, apngFrame{area: apngCanvas}, apngFrame{area: topLeft}),
	} {
		_, err := upgrade(t, file, "flip=h")
		expectRefusal(t, err, BadParameter, "first format")
	}
	for query, want := range map[string]bool{
		"w=9": true, "w=9&q=auto": true, "format=webp": false, "lossless=1": false, "max_bytes=9000": false,
	} {
		if parse(t, query).MayUpgrade() != want {
			t.Errorf("%s may be upgraded: %t", query, !want)
		}
	}
	if parse(t, "w=9&_upgrade=1") != parse(t, "w=9") {
		t.Error("a URL can ask for the slow encoder")
	}
}
