package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestSignedURLGivesWhatWasSigned(t *testing.T) {
	t.Parallel()
	cat := testimg.JPEG(t, testimg.Quadrants(800, 600))
	dir := folderWith(t, map[string][]byte{"homes/cat.jpg": cat, "shop/cat.jpg": cat})
	s := startSecured(t, dir, "buckets: {shop: {read: anyone, transforms: presets}}")
	fetch := func(url string) service.Response {
		return service.Send(t, http.MethodGet, url, nil, "Accept", "image/jxl,image/avif,image/webp")
	}
	sign := func(query string) string {
		url, _ := run(t, nil, "sign", "--jwt-secret", secret, s.url+"/img/homes/cat.jpg?"+query)
		return strings.TrimSpace(url)
	}

	testimg.ExpectQuadrants(t, fetch(sign("relative=box:300:200,fit:cover&format=png")).Image(t), 300, 200)
	fetch(sign("download=a+b.jpg")).Expect(t, 200, "Content-Disposition", `attachment; filename="a b.jpg"`)
	fetch(sign("w=20")+"&formats=jxl").Expect(t, 200, "Content-Type", "image/webp")
	fetch(sign("w=20&formats=jxl")).Expect(t, 200, "Content-Type", "image/jxl")
	fetch(s.url+"/img/shop/cat.jpg?preset=detail").Expect(t, 200, "Content-Type", "image/webp")
	fetch(s.url+"/img/shop/cat.jpg?preset=detail&formats=jxl").ExpectError(t, 403, "only presets")

	var signed struct{ SignedURL string }
	request := object{"expiresIn": 60, "transform": object{"width": 200, "max_bytes": 1_000_000, "format": "png"}}
	s.asService(http.MethodPost, "/storage/v1/object/sign/homes/cat.jpg", request).Expect(t, 200).JSON(t, &signed)
	testimg.ExpectQuadrants(t, fetch(s.url+"/storage/v1"+signed.SignedURL).Image(t), 200, 150)
}
