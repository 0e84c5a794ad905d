package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func TestStudioCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	on := startSecured(t, t.TempDir(), "")
	off := startSecured(t, t.TempDir(), "", "--studio=false")
	on.visit("/").Expect(t, 302, "Location", "studio/")
	etag := on.visit("/studio/").Expect(t, 200, "Content-Security-Policy", pagePolicy).Header.Get("ETag")
	on.as("", http.MethodGet, "/studio/", nil, "If-None-Match", etag).Expect(t, 304)
	on.visit("/studio/../studio.go").Expect(t, 404)
	for _, path := range []string{"/", "/studio", "/studio/", "/studio/cropper.js"} {
		off.visit(path).Expect(t, 404)
	}
	off.asService(http.MethodGet, "/api/albums", nil).Expect(t, 200)
	off.visit("/a/share.css").Expect(t, 200)
}

func TestCropperGeometry(t *testing.T) {
	t.Parallel()
	vectors := service.WriteFile(t, t.TempDir(), "vectors.json", corpus.Find(t, "geometry-vectors.json"))
	start(t, t.TempDir()).runNode("cropper-geometry.test.js", "VECTORS="+vectors)
}

func TestCropperInChromium(t *testing.T) {
	t.Parallel()
	chart := positionChart(1200, 800)
	dir := folderWith(t, map[string][]byte{
		"p/chart.png":  testimg.PNG(t, chart),
		"p/turned.jpg": testimg.OrientedJPEG(t, chart, 6),
	})
	start(t, dir).runNode("cropper.test.js")
}

func TestStudioInChromium(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	shapes := [][]byte{
		testimg.PNG(t, testimg.Quadrants(60, 40)),
		testimg.PNG(t, testimg.Quadrants(40, 60)),
		testimg.PNG(t, testimg.Quadrants(50, 50)),
	}
	_ = os.Mkdir(filepath.Join(dir, "many"), 0o755)
	for i := range 5000 {
		path := filepath.Join(dir, "many", fmt.Sprintf("%04d.png", i))
		if err := os.WriteFile(path, shapes[i%len(shapes)], 0o644); err != nil {
			t.Fatal(err)
		}
	}
	service.WriteFile(t, dir, "many/zoo/last.png", shapes[0])
	startSecured(t, dir, "").runNode("studio.test.js")
}

func TestStudioUploadsInChromium(t *testing.T) {
	t.Parallel()
	startSecured(t, t.TempDir(), "").runNode("studio-uploads.test.js")
}

func TestStudioEditorInChromium(t *testing.T) {
	t.Parallel()
	const config = `watermarks: {credit: {text: Example}}
buckets:
  sealed: {read: authenticated, list: authenticated, transforms: signed}
  narrow: {read: authenticated, list: authenticated, widths: [850, 320, 640]}`
	startSecured(t, t.TempDir(), config).runNode("studio-editor.test.js")
}

func TestSigningInInChromium(t *testing.T) {
	t.Parallel()
	const clientSecret = "a secret: with+signs"
	issuer := "http://" + service.FreeAddress(t)
	config := `oidc-issuer: ` + issuer + `/
oidc-client-id: refract
oidc-parameters: prompt=consent
oidc-roles:
  - {claim: groups, is: admins, role: service_role}
  - {claim: groups, is: design, org: acme, org-role: editor}
  - {claim: email, is: "*@example.com"}
buckets:
  homes: {read: owner, list: owner, write: owner, delete: owner}
  press: {read: anyone, list: authenticated}
  teams: {read: org, list: org, write: "org:editor"}`
	s := startSecured(t, t.TempDir(), config, "--oidc-client-secret", clientSecret, "--access-log")
	link, _ := run(t, nil, "token", "--link", "--jwt-secret", secret, "--public-url", s.url)
	s.runNode("studio-signin.test.js",
		"ISSUER="+issuer, "CLIENT_SECRET="+clientSecret, "JWT_SECRET="+secret, "SIGN_IN_LINK="+strings.TrimSpace(link))
	expectMentions(t, s.Log(), "code=REDACTED", "a sign-in was refused")
}

func TestAlbumsAndSharesInChromium(t *testing.T) {
	t.Parallel()
	startSecured(t, t.TempDir(), "").runNode("studio-sharing.test.js")
}

const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
