package embed

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/sitetest"
	"github.com/refract/refract/internal/testkit/testimg"
)

const settings = `
public: [open, bounded, marked]
watermarks: {logo: {image: open/logo.png, size: 1, opacity: 1}}
buckets:
  bounded: {widths: [200, 500, 2000]}
  marked: {watermark: logo}
  private: {read: owner}
`

var (
	anonymous = auth.Principal{}
	ann       = auth.Principal{Subject: "ann"}
)

type answer struct {
	URL, Srcset, HTML, Markdown string
	Width, Height               int
}

func newSite(t *testing.T) *sitetest.Site {
	site := sitetest.New(t, settings, Group{})
	file := testimg.PNG(t, testimg.Quadrants(800, 400))
	for _, object := range []string{"open/a.png", "bounded/a.png", "marked/a.png", "private/ann/a.png"} {
		site.Put(object, file)
	}
	site.Put("open/logo.png", testimg.PNG(t, testimg.Flat(80, 40, testimg.Red)))
	return site
}

func embed(site *sitetest.Site, who auth.Principal, target string) (a answer) {
	site.JSON(who, "GET", prefix+target, "", &a)
	return a
}

func TestSnippetStatesTheSizeThatItsURLGives(t *testing.T) {
	site := newSite(t)
	for target, want := range map[string][2]int{
		"open/a.png":                       {800, 400},
		"open/a.png?width=100":             {100, 50},
		"open/a.png?crop=square&height=60": {60, 60},
	} {
		a := embed(site, anonymous, target)
		size := testimg.Decode(t, site.OK(anonymous, "GET", a.URL, "")).Bounds().Size()
		if [2]int{a.Width, a.Height} != want || [2]int{size.X, size.Y} != want {
			t.Errorf("%s states %d×%d, and gives %v", target, a.Width, a.Height, size)
		}
	}
}

func TestSrcsetStopsAtTheSourceAndKeepsToTheBucketsWidths(t *testing.T) {
	site := newSite(t)
	for target, want := range map[string][]string{
		"open/a.png":    {"320w", "640w", "800w"},
		"bounded/a.png": {"200w", "500w", "800w"},
	} {
		var got []string
		for entry := range strings.SplitSeq(embed(site, anonymous, target).Srcset, ", ") {
			url, width, _ := strings.Cut(entry, " ")
			site.OK(anonymous, "GET", url, "")
			got = append(got, width)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gave %v", target, got)
		}
	}
}

func TestPrivateImageGetsASignedURLForItsReaderOnly(t *testing.T) {
	site := newSite(t)
	signed := embed(site, ann, "private/ann/a.png?width=100").URL
	testimg.ExpectQuadrants(t, testimg.Decode(t, site.OK(anonymous, "GET", signed, "")), 100, 50)

	_, token, _ := strings.Cut(signed, "?")
	for who, want := range map[auth.Principal]int{
		anonymous:        http.StatusUnauthorized,
		{Subject: "bob"}: http.StatusForbidden,
	} {
		if status, body := site.Send(who, "GET", prefix+"private/ann/a.png?"+token, ""); status != want {
			t.Errorf("%+v got %d: %s", who, status, body)
		}
	}
}

func TestPlaceholderHasTheForcedWatermarkEvenForTheServiceRole(t *testing.T) {
	site := newSite(t)
	placeholder := func(who auth.Principal, target string) []byte {
		html := embed(site, who, target+"&placeholder=1").HTML
		file, _ := base64.StdEncoding.DecodeString(regexp.MustCompile(`base64,([^)]+)`).FindStringSubmatch(html)[1])
		return file
	}
	got := placeholder(auth.Principal{Role: auth.ServiceRole}, "marked/a.png?width=100")
	if !bytes.Equal(got, placeholder(anonymous, "open/a.png?width=100&watermark=logo")) {
		t.Error("the placeholder differs from one with the watermark")
	}
	if bytes.Equal(got, placeholder(anonymous, "open/a.png?width=100")) {
		t.Error("the placeholder equals one without the watermark")
	}
}

func TestAltTextIsEscapedForEachSyntax(t *testing.T) {
	a := embed(newSite(t), anonymous, "open/a.png?alt=%22a%22%0A%3Cb%3E%5Bc%5D")
	if want := `alt="&#34;a&#34; &lt;b&gt;[c]"`; !strings.Contains(a.HTML, want) {
		t.Errorf("got %s", a.HTML)
	}
	if want := `![\"a\" \<b\>\[c\]](`; !strings.HasPrefix(a.Markdown, want) {
		t.Errorf("got %s", a.Markdown)
	}
}

func TestRefusals(t *testing.T) {
	site := newSite(t)
	for request, want := range map[string]int{
		"POST open/a.png":               http.StatusMethodNotAllowed,
		"GET open/absent.png":           http.StatusNotFound,
		"GET open/a.png?max_bytes=5000": http.StatusBadRequest,
		"GET open/a.png?trim=10":        http.StatusBadRequest,
		"GET bounded/a.png?width=123":   http.StatusForbidden,
	} {
		method, target, _ := strings.Cut(request, " ")
		if status, body := site.Send(anonymous, method, prefix+target, ""); status != want {
			t.Errorf("%s gave %d: %s", request, status, body)
		}
	}
}
