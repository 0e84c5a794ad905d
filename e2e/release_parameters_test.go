package e2e

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"image"
	"image/draw"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

// urlParameter is a parameter of a URL, with a request in which it makes a difference.
type urlParameter struct {
	// Names holds its name, and then the aliases.
	Names []string `json:"names"`
	Value string   `json:"value"`
	// Words are the keywords that it takes.
	Words []string `json:"words,omitempty"`
	As    string   `json:"as,omitempty"`
	// Path ends in ? or &.
	Path string `json:"path"`
	// Revalidates says that the difference is a request to the origin, and not in the answer.
	Revalidates bool `json:"revalidates,omitempty"`
}

func TestReleasedParametersStillApply(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.restore(t)
		for _, p := range readRecords[urlParameter](t, r, "parameters.jsonl") {
			s.expectApplies(p)
		}
	})
}

// expectApplies looks for an effect, as an unknown parameter is ignored without a word.
func (s restored) expectApplies(p urlParameter) {
	t := s.t
	ask := func(pair string) (status int, fingerprint string) {
		response := s.send(readAs(p.As, p.Path+pair))
		digest := sha256.Sum256(response.Body)
		return response.Status, fmt.Sprint(response.Header.Get("Content-Disposition"), digest)
	}
	_, without := ask("")
	if p.Revalidates {
		for _, name := range p.Names {
			before := s.metric("refract_origin_requests_total")
			ask(name + "=" + p.Value + name)
			if s.metric("refract_origin_requests_total") == before {
				t.Errorf("%s does not make the server ask the origin", name)
			}
		}
		return
	}
	status, with := ask(p.Names[0] + "=" + p.Value)
	if status != 200 || with == without {
		t.Errorf("%s%s=%s is refused or ignored: status %d", p.Path, p.Names[0], p.Value, status)
	}
	for _, alias := range p.Names[1:] {
		if _, got := ask(alias + "=" + p.Value); got != with {
			t.Errorf("%s is not an alias of %s", alias, p.Names[0])
		}
	}
	for _, word := range p.Words {
		if status, _ := ask(p.Names[0] + "=" + word); status != 200 {
			t.Errorf("%s=%s gives status %d", p.Names[0], word, status)
		}
	}
}

// transformSamples gives each transform parameter a value, after the others that it needs.
var transformSamples = map[string]string{
	"aim_bytes":         "format=jpeg&aim_bytes=700",
	"aspect":            "aspect=2:1",
	"brightness":        "brightness=0.5",
	"contrast":          "contrast=0.5",
	"format_fallback":   "width=16&format_fallback=jpeg",
	"gamma":             "gamma=2",
	"lossless":          "format=webp&lossless=true",
	"metadata":          "width=16&metadata=copyright",
	"orient":            "orient=6",
	"padding":           "padding=1,2,3,4",
	"palette":           "format=png&palette=true",
	"pass":              "width=16&pass=png",
	"pixelate":          "pixelate=5",
	"progressive":       "format=jpeg&progressive=true",
	"relative":          "relative=share:0.5:0.5",
	"saturation":        "saturation=0.5",
	"trim":              "trim=true",
	"trim_color":        "trim=true&trim_color=navy",
	"trim_equal":        "trim=true&trim_equal=hv",
	"watermark_opacity": "watermark=logo&watermark_opacity=0.5",
	"zoom":              "zoom=2",
	"background":        "width=40&height=40&resize=pad&background=navy",
	"blur":              "blur=2",
	"crop":              "crop=8,8,16,16",
	"crop_fit":          "rotation=30&crop=0,0,40,40&crop_fit=true",
	"crop_origin":       "crop=0,0,16,16&crop_origin=center",
	"crop_unit":         "crop=0,0,1,1&crop_unit=frac",
	"crop_view":         "crop=0,0,16,16&crop_view=32",
	"dpr":               "width=16&dpr=2",
	"enlarge":           "width=80&enlarge=true",
	"flip":              "flip=h",
	"focus":             "width=16&height=32&focus=0,0",
	"format":            "width=16&format=webp",
	"frame":             "format=png&frame=1",
	"gravity":           "width=16&height=32&gravity=west",
	"grayscale":         "grayscale=true",
	"height":            "height=16",
	"logscale":          "logscale=1.2",
	"logscale_curve":    "logscale=1.2&logscale_curve=soft",
	"max_bytes":         "format=jpeg&max_bytes=700",
	"preset":            "preset=placeholder",
	"quality":           "format=jpeg&quality=30",
	"resize":            "width=16&height=16&resize=contain",
	"rotation":          "rotation=90",
	"sharpen":           "sharpen=2",
	"watermark":         "watermark=logo",
	"width":             "width=16",
	"x_offset":          "width=16&height=32&gravity=fp&y_offset=0.5&x_offset=0.1",
	"y_offset":          "width=32&height=16&gravity=fp&x_offset=0.5&y_offset=0.1",
}

// sampleSources has the parameters that do nothing to a small still graphic.
var sampleSources = map[string]string{
	"frame": animatedImage, "max_bytes": animatedImage,
	"aim_bytes": creditedImage, "lossless": creditedImage, "metadata": creditedImage, "palette": creditedImage,
	"trim": framedImage, "trim_color": framedImage, "trim_equal": framedImage,
}

// framedQuadrants has a white border, which is wider at the left and the top.
func framedQuadrants(t *testing.T) []byte {
	framed := testimg.Flat(64, 48, white)
	draw.Draw(framed, image.Rect(12, 8, 60, 44), testimg.Quadrants(48, 36), image.Point{}, draw.Src)
	return testimg.PNG(t, framed)
}

// creditedNoise is a JPEG whose EXIF has one entry, the copyright notice.
func creditedNoise(t *testing.T) []byte {
	const exif = "Exif\x00\x00II*\x00\x08\x00\x00\x00\x01\x00" +
		"\x98\x82\x02\x00\x04\x00\x00\x00Ann\x00" + "\x00\x00\x00\x00"
	return testimg.WithSegment(testimg.JPEG(t, testimg.Noise(24, 24, 1)), 0xe1, []byte(exif))
}

func recordParameters(t *testing.T, r release, n storedNames, source string) {
	s := r.restore(t)
	const image = "/img/" + publicImage + "?"
	words := wordsOf(t, source, "transform", "params")
	// The refusal of a bad value begins with the parameter's own name, whichever alias was used.
	aliases := map[string][]string{}
	for _, word := range words {
		if response := s.send(readAs("", image+word+"=~")); response.Status == 400 {
			var refusal struct{ Error struct{ Message string } }
			response.JSON(t, &refusal)
			name, _, _ := strings.Cut(refusal.Error.Message, " ")
			aliases[name] = append(aliases[name], word)
		}
	}
	var parameters []urlParameter
	for _, name := range slices.Sorted(maps.Keys(aliases)) {
		before, value, found := strings.Cut(transformSamples[name], name+"=")
		if !found {
			t.Errorf("transformSamples has no value for %s", name)
			continue
		}
		others := slices.DeleteFunc(aliases[name], func(alias string) bool { return alias == name })
		p := urlParameter{Names: append([]string{name}, others...), Value: value}
		p.Path = "/img/" + cmp.Or(sampleSources[name], publicImage) + "?" + before
		for _, word := range words {
			if s.send(readAs("", p.Path+name+"="+word)).Status == 200 {
				p.Words = append(p.Words, word)
			}
		}
		parameters = append(parameters, p)
	}

	const embed = "/embed/" + publicImage + "?"
	signedPath, signature, _ := strings.Cut(n.signedImage, "token=")
	oEmbedPath, page, _ := strings.Cut(n.oEmbed(), "url=")
	parameters = append(parameters, []urlParameter{
		{Names: []string{"download"}, Value: "a.png", Path: image},
		{Names: []string{"v", "cacheNonce", "t"}, Value: "new-", Path: image, Revalidates: true},
		{Names: []string{"token"}, Value: signature, Path: signedPath},
		{Names: []string{"alt"}, Value: "Quadrants", Path: embed},
		{Names: []string{"sizes"}, Value: "50vw", Path: embed},
		{Names: []string{"placeholder"}, Value: "true", Path: embed},
		{Names: []string{"search"}, Value: "half", Path: "/api/images/homes?", As: "owner"},
		{Names: []string{"url"}, Value: page, Path: oEmbedPath},
		{Names: []string{"maxwidth"}, Value: "10", Path: n.oEmbed() + "&"},
		{Names: []string{"maxheight"}, Value: "10", Path: n.oEmbed() + "&"},
	}...)
	for _, p := range parameters {
		s.expectApplies(p)
	}
	writeRecords(t, r, "parameters.jsonl", parameters)
}
