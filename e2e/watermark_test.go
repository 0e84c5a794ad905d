package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func TestForcedWatermarkCannotBeMoved(t *testing.T) {
	t.Parallel()
	dir := redImagesAndLogo(t, "forced/a.png", "signed/a.png")
	s := startSecured(t, dir, fmt.Sprintf(marks, 1)+"  signed: {watermark: logo, transforms: signed}\n")
	token := urlToken("forced/a.png")
	for _, query := range []string{
		"rotation=0.0001&crop=0,-300,200,500",
		"crop=0,0,100,100",
		"crop=square",
		"rotation=180",
		"flip=h",
		"w=200&h=20",
		"w=200&h=20&gravity=north",
		"w=200&h=2000&resize=fill&enlarge=1",
		"preset=avatar&flip=v",
	} {
		for _, route := range []string{
			"/img/forced/a.png?",
			"/img/forced/a.png?token=" + token + "&",
			"/embed/forced/a.png?",
		} {
			s.as("", http.MethodGet, route+query, nil).ExpectError(t, 403, "forces a watermark")
		}
		rendered := s.as("", http.MethodGet, "/storage/v1/render/image/public/forced/a.png?"+query, nil)
		expectRefusal(t, rendered, "AccessDenied")
	}
	for _, bucket := range []string{"forced", "signed"} {
		signing := object{"expiresIn": 60, "transform": object{"flip": "h"}}
		response := s.as(bearer(alice), http.MethodPost, "/storage/v1/object/sign/"+bucket+"/a.png", signing)
		expectRefusal(t, response, "AccessDenied")
	}
	cropped := s.as(bearer(alice), http.MethodPatch, "/api/images/forced/a.png", object{"crop": "crop=0,0,50,50"})
	cropped.ExpectError(t, 403, "forces a watermark")
	r, g := testimg.Red, testimg.Green
	testimg.Expect(t, s.get("forced/a.png?preset=avatar").Image(t), 100, 100, g, r, r, r)
	testimg.Expect(t, s.get("forced/a.png?w=100&h=900&resize=contain").Image(t), 100, 100, g, r, r, r)

	var drawn drawnOverview
	description := object{"objects": []object{{"id": 1, "image": "a.png"}}}
	s.as(bearer(alice), http.MethodPut, "/api/overviews/forced/box", description).Expect(t, 200).JSON(t, &drawn)
	stored := s.asService(http.MethodGet, "/img/forced/"+drawn.Key, nil).Image(t)
	tile := drawn.Positions[0]
	testimg.ExpectPixel(t, stored, tile.X+tile.Width/4, tile.Y+tile.Height/4, g)
}

func TestMoveCarriesNoCropUnderAForcedWatermark(t *testing.T) {
	t.Parallel()
	dir := redImagesAndLogo(t, "forced/other.png", "open/plain.png", "open/cut.png")
	s := startSecured(t, dir, fmt.Sprintf(marks, 1))
	const move = "/storage/v1/object/move"
	intoForced := func(key string) object {
		return object{"bucketId": "open", "sourceKey": key, "destinationBucket": "forced", "destinationKey": key}
	}
	s.as(bearer(alice), http.MethodPatch, "/api/images/open/cut.png", object{"crop": "crop=0,0,50,50"}).Expect(t, 200)
	s.as(bearer(alice), http.MethodPost, move, intoForced("plain.png")).Expect(t, 200)
	refused := s.as(bearer(alice), http.MethodPost, move, intoForced("cut.png"))
	expectRefusal(t, refused, "AccessDenied")
	expectMentions(t, string(refused.Body), "saved crop")
	s.get("forced/cut.png").Expect(t, 404)
	s.asService(http.MethodPost, move, intoForced("cut.png")).Expect(t, 200)
	expectMentions(t, string(s.asService(http.MethodGet, "/api/images/forced/cut.png", nil).Body), "crop=0,0,50,50")
}

func TestWatermarkLiesOnTheSource(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, map[string][]byte{
		"assets/logo.png": flat(t, testimg.Green),
		"free/a.png":      testimg.PNG(t, testimg.Flat(300, 200, testimg.Red)),
	})
	s := startSecured(t, dir, fmt.Sprintf(marks, 1))
	for _, query := range []string{
		"rotation=0.0001&crop=0,-300,300,500",
		"rotation=30&crop=full",
		"rotation=100&crop=-400,-400,700,700&w=350",
		"rotation=-45&crop=full&w=500&h=400&resize=pad",
	} {
		plain := s.get("free/a.png?" + query).Image(t)
		marked := s.get("free/a.png?watermark=logo&" + query).Image(t)
		covered := 0
		for i := 0; i < len(marked.Pix); i += 4 {
			x, y := i/4%marked.Rect.Dx(), i/4/marked.Rect.Dx()
			if !testimg.Near(marked.NRGBAAt(x, y), testimg.Green) {
				continue
			}
			covered++
			if !testimg.Near(plain.NRGBAAt(x, y), testimg.Red) {
				t.Fatalf("%s: the mark is off the source at %d,%d", query, x, y)
			}
		}
		if covered < 1000 {
			t.Errorf("%s: the mark covers %d pixels", query, covered)
		}
	}
}
