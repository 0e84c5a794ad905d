package e2e

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"image/gif"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// scene differs everywhere, so that any misplaced crop shows. It has a plain border to trim.
func scene(w, h int, border color.NRGBA) *image.NRGBA {
	return testimg.Draw(w, h, func(x, y int) color.NRGBA {
		if x < 32 || y < 16 || x >= w-48 || y >= h-32 {
			return border
		}
		u, v := float64(x)/float64(w), float64(y)/float64(h)
		waves := 0.5 + 0.5*math.Sin(19*u)*math.Cos(13*v)
		return color.NRGBA{uint8(200 * u), uint8(200 * v), uint8(200 * waves), 255}
	})
}

func comparedSources(t *testing.T) map[string][]byte {
	animation := &gif.GIF{Delay: []int{10, 10}}
	for _, border := range []color.NRGBA{testimg.White, testimg.Red} {
		frame := image.NewPaletted(image.Rect(0, 0, 320, 240), palette.WebSafe)
		draw.Draw(frame, frame.Rect, scene(320, 240, border), image.Point{}, draw.Src)
		animation.Image = append(animation.Image, frame)
	}
	var animated bytes.Buffer
	if err := gif.EncodeAll(&animated, animation); err != nil {
		t.Fatal(err)
	}
	return map[string][]byte{
		"upright.jpg":     testimg.JPEG(t, scene(800, 528, testimg.White)),
		"turned.jpg":      testimg.OrientedJPEG(t, scene(480, 640, testimg.White), 6),
		"mirrored.jpg":    testimg.OrientedJPEG(t, scene(400, 400, testimg.White), 7),
		"transparent.png": testimg.PNG(t, scene(501, 333, color.NRGBA{})),
		"animated.gif":    animated.Bytes(),
	}
}

// randomOptions returns some of the options of imgproxy's free edition, now and then with a mistake.
func randomOptions(random *rand.Rand) string {
	pick := func(choices string) string {
		all := strings.Split(choices, " ")
		return all[random.IntN(len(all))]
	}
	side := func() int {
		if random.IntN(6) == 0 {
			return 0
		}
		return 40 + random.IntN(700)
	}
	fit := func() string { return pick("fit fill fill fill-down force auto") }
	toggle := func() string { return pick("1 1 t true 0 false") }
	compass := func() string {
		return pick("ce no so ea we noea nowe soea sowe") + pick("    :10:20 :0.1:0.2 :-15:5 :30")
	}
	gravity := func() string {
		return pick(compass() + " " + compass() + " " + compass() + " fp:0.2:0.7 fp:1:0 fp:0.55:0.4 sm")
	}
	length := func() string { return pick(fmt.Sprint("0 0.5 0.8 ", 100+random.IntN(500), " ", 100+random.IntN(200))) }
	options := []func() string{
		func() string {
			return fmt.Sprintf("rs:%s:%d:%d", fit(), side(), side()) + pick("  :1 :0:1 :1:1 :0:1:soea")
		},
		func() string { return fmt.Sprintf("resize:%s:%d:%d", fit(), side(), side()) },
		func() string { return fmt.Sprintf("s:%d:%d", side(), side()) + pick("  :1 ::1") },
		func() string { return "rt:" + fit() },
		func() string { return fmt.Sprint(pick("w width h height"), ":", side()) },
		func() string { return fmt.Sprint(pick("mw mh min-width min-height"), ":", side()) },
		func() string { return pick("z zoom") + ":" + pick("0.5 1.5 2 1.2:0.8") },
		func() string { return "dpr:" + pick("0.5 1 1.5 2 3") },
		func() string { return pick("el enlarge") + ":" + toggle() },
		func() string {
			return pick("ex extend exar extend_ar") + ":" + toggle() + pick(" :fp:0.3:0.6 :"+compass())
		},
		func() string { return "g:" + gravity() },
		func() string { return "c:" + length() + ":" + length() + pick(" :"+gravity()) },
		func() string { return "t:" + pick("10 30 20:ffffff 10::1 10::0:1 15:fff:1:1") },
		func() string { return "pd:" + pick("10 5:20 1:2:30 0:10:20:30 :15") },
		func() string { return "ar:" + toggle() },
		func() string { return "rot:" + pick("0 90 180 270 450") },
		func() string { return "fl:" + pick("1 0:1 1:1 :1") },
		func() string { return "bg:" + pick("f00 0080ff 10:200:30") },
		func() string { return pick("bl:1 bl:3 blur:8 sh:0.7 sharpen:2 pix:4 pixelate:11") },
		func() string { return pick("sm kcr scp eth att") + ":" + toggle() },
		func() string { return pick("q:60 q:95 q:0 fq:jpeg:70:webp:60 mb:20000 mb:9000") },
		func() string { return pick("f format ext") + ":" + pick("jpg jpeg png png webp webp gif") },
		func() string { return pick("cb:7 fn:name exp:4000000000 raw:0 raw:1 skp:png skp:gif:jpg wm:0") },
	}
	chosen := []string{options[random.IntN(3)]()}
	for range random.IntN(6) {
		chosen = append(chosen, options[random.IntN(len(options))]())
	}
	if random.IntN(25) == 0 {
		const mistakes = "w:-1 rs:wide g:up rot:45 q:101 bg:12 exp:1 nope:1 msr:5 pr:none dpr:0 f:pdf f:svg"
		chosen = append(chosen, pick(mistakes))
	}
	return strings.Join(chosen, "/")
}

// imgproxyPath writes a source in each of the ways in turn.
func imgproxyPath(n int, options, source string) string {
	if n%2 == 0 {
		return "/_/" + options + "/plain/" + source
	}
	encoded := base64.RawURLEncoding.EncodeToString([]byte(source))
	return "/_/" + options + "/" + encoded[:10] + "/" + encoded[10:]
}
