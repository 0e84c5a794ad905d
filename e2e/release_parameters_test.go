package e2e

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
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
	"background":     "width=40&height=40&resize=pad&background=navy",
	"blur":           "blur=2",
	"crop":           "crop=8,8,16,16",
	"crop_fit":       "rotation=30&crop=0,0,40,40&crop_fit=true",
	"crop_origin":    "crop=0,0,16,16&crop_origin=center",
	"crop_unit":      "crop=0,0,1,1&crop_unit=frac",
	"crop_view":      "crop=0,0,16,16&crop_view=32",
	"dpr":            "width=16&dpr=2",
	"enlarge":        "width=80&enlarge=true",
	"flip":           "flip=h",
	"focus":          "width=16&height=32&focus=0,0",
	"format":         "width=16&format=webp",
	"frame":          "format=png&frame=1",
	"gravity":        "width=16&height=32&gravity=west",
	"grayscale":      "grayscale=true",
	"height":         "height=16",
	"logscale":       "logscale=1.2",
	"logscale_curve": "logscale=1.2&logscale_curve=soft",
	"max_bytes":      "format=jpeg&max_bytes=700",
	"preset":         "preset=placeholder",
	"quality":        "format=jpeg&quality=30",
	"resize":         "width=16&height=16&resize=contain",
	"rotation":       "rotation=90",
	"sharpen":        "sharpen=2",
	"watermark":      "watermark=logo",
	"width":          "width=16",
	"x_offset":       "width=16&height=32&gravity=fp&y_offset=0.5&x_offset=0.1",
	"y_offset":       "width=32&height=16&gravity=fp&x_offset=0.5&y_offset=0.1",
}

func recordParameters(t *testing.T, r release, n storedNames, source string) {
	s := r.restore(t)
	const image = "/img/" + publicImage + "?"
	words := wordsOf(t, source, "transform")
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
		p := urlParameter{Names: append([]string{name}, others...), Value: value, Path: image + before}
		// These two do nothing to a small still picture.
		if name == "frame" || name == "max_bytes" {
			p.Path = "/img/" + animatedImage + "?" + before
		}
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
