package e2e

import (
	"bytes"
	"image"
	"image/color"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// imageURL is a URL of a dialect or of /img, and what the release gave for it.
type imageURL struct {
	Path    string   `json:"path"`
	Headers []string `json:"headers,omitempty"`
	// Means is the URL of /img that the release took it for. That holds the effects, which Looks cannot show.
	Means  string `json:"means,omitempty"`
	Answer object `json:"answer"`
	// Looks is a pattern for colourMapOf.
	Looks string `json:"looks,omitempty"`
}

func TestReleasedImageURLsGiveTheSameImages(t *testing.T) {
	t.Parallel()
	forEachReleaseWith(t, "urls.jsonl", func(t *testing.T, r release) {
		s := r.restoreWithDialects(t)
		for _, u := range readRecords[imageURL](t, r, "urls.jsonl") {
			s.expectGives(u)
		}
	})
}

func (r release) restoreWithDialects(t *testing.T) restored {
	s := r.withTokens(t)
	origin := unpackFolder(t, r.read(t, "origin.tar.gz"))
	config := filepath.Join(r.dir, "dialects.yaml")
	s.server = startWith(t, r.lines(t, "dialects.env"), origin, "--public=", "--workers=1", "--config", config)
	return s
}

func (s restored) expectGives(u imageURL) {
	t := s.t
	response := s.as("", http.MethodGet, u.Path, nil, u.Headers...)
	answer, decoded := describeImage(t, response)
	expectContains(t, u.Path+": answer", answer, u.Answer)
	if decoded != nil && !regexp.MustCompile(u.Looks).MatchString(colourMapOf(decoded, 0)) {
		t.Errorf("%s looks like %s, want %s", u.Path, colourMapOf(decoded, 0), u.Looks)
	}
	if u.Means != "" && !bytes.Equal(s.getMeant(u).Body, response.Body) {
		t.Errorf("%s does not give what %s does", u.Path, u.Means)
	}
}

// getMeant asks with every right, as a dialect's signature may have opened the bucket.
func (s restored) getMeant(u imageURL) service.Response {
	var accept []string
	if at := slices.Index(u.Headers, "Accept"); at >= 0 {
		accept = u.Headers[at : at+2]
	}
	return s.as(s.tokens["service"], http.MethodGet, u.Means, nil, accept...)
}

// describeImage also decodes the image, if Go can.
func describeImage(t *testing.T, response service.Response) (answer object, decoded *image.NRGBA) {
	mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	answer = object{"status": float64(response.Status), "type": mediaType}
	for _, name := range []string{"Content-Disposition", "Refract-Fallback"} {
		if value := response.Header.Get(name); value != "" {
			answer[name] = value
		}
	}
	switch mediaType {
	case "application/json":
		var body any
		response.JSON(t, &body)
		answer["json"] = shapeOf(body)
	case "image/png", "image/jpeg", "image/gif", "image/webp":
		// Go reads no animated WebP.
		if !bytes.Contains(response.Body, []byte("ANMF")) {
			decoded = response.Image(t)
			answer["size"] = decoded.Rect.Size().String()
		}
	}
	return answer, decoded
}

var white = color.NRGBA{255, 255, 255, 255}

// colourMapOf has a letter for the colour at each of 6×6 places. It has a dot where the colour has no letter, or
// changes within the margin, as another resampler or encoder may move an edge a little.
func colourMapOf(m *image.NRGBA, margin int) string {
	const side = 6
	colours := map[byte]color.NRGBA{
		'r': testimg.Red, 'g': testimg.Green, 'b': testimg.Blue, 'y': testimg.Yellow, 'w': white, '_': {},
	}
	letterAt := func(at image.Point) byte {
		around := image.Rectangle{at, at.Add(image.Pt(1, 1))}.Inset(-margin).Intersect(m.Rect)
		for letter, colour := range colours {
			isFlat := true
			for i := 0; isFlat && i < around.Dx()*around.Dy(); i++ {
				isFlat = testimg.Near(m.NRGBAAt(around.Min.X+i%around.Dx(), around.Min.Y+i/around.Dx()), colour)
			}
			if isFlat {
				return letter
			}
		}
		return '.'
	}
	rows := make([]string, side)
	for i := range side * side {
		at := image.Pt(m.Rect.Dx()*(i%side*2+1)/(2*side), m.Rect.Dy()*(i/side*2+1)/(2*side))
		rows[i/side] += string(letterAt(at))
	}
	return strings.Join(rows, " ")
}

// explainURLs returns what the release says of each URL, such as its "url" or why it is "refused".
func (r release) explainURLs(t *testing.T, urls []string) (explanations []map[string]string) {
	args := append([]string{"explain", "--public=photos", "--config", filepath.Join(r.dir, "dialects.yaml")}, urls...)
	output, _ := run(t, r.lines(t, "dialects.env"), args...)
	for block := range strings.SplitSeq(output, "\n\n") {
		fields := map[string]string{}
		for line := range strings.Lines(block) {
			name, value, _ := strings.Cut(line, ":")
			fields[name] = strings.TrimSpace(value)
		}
		explanations = append(explanations, fields)
	}
	if len(explanations) != len(urls) {
		t.Fatalf("%d URLs have %d explanations: %.500s", len(urls), len(explanations), output)
	}
	return explanations
}

func recordImageURLs(t *testing.T, r release, source string) {
	service.WriteFile(t, r.dir, "dialects.yaml", []byte(dialectsConfig))
	r.writeLines(t, "dialects.env", dialectsVariables)
	s := r.restoreWithDialects(t)
	served := slices.Concat(imgproxyURLs(), imgixURLs(), nextURLs(), nativeURLs())
	urls := slices.Concat(served, refusedURLs())
	var addresses []string
	for _, u := range urls {
		host := "img.example.com"
		if at := slices.Index(u.Headers, "Host"); at >= 0 {
			host = u.Headers[at+1]
		}
		addresses = append(addresses, "https://"+host+u.Path)
	}
	explanations := r.explainURLs(t, addresses)
	for i := range urls {
		u := &urls[i]
		response := s.as("", http.MethodGet, u.Path, nil, u.Headers...)
		if (response.Status == http.StatusOK) != (i < len(served)) {
			t.Errorf("%s: got %d %.200q", u.Path, response.Status, response.Body)
		}
		var decoded *image.NRGBA
		u.Answer, decoded = describeImage(t, response)
		// A lossy encoder, or a later way to find the subject, may give other colours.
		if u.Answer["type"] == "image/png" && !smartGravity.MatchString(explanations[i]["url"]) {
			u.Looks = colourMapOf(decoded, 1)
		}
		if strings.HasPrefix(u.Answer["type"].(string), "image/") && !strings.HasPrefix(u.Path, "/img/") {
			if u.Means = explanations[i]["url"]; u.Means == "" {
				t.Errorf("%s is explained as %v", u.Path, explanations[i])
			}
		}
		s.expectGives(*u)
	}
	r.expectEveryOption(t, served, source)
	writeRecords(t, r, "urls.jsonl", urls)
}

var smartGravity = regexp.MustCompile(`gravity=(smart|face)`)

// expectEveryOption offers each dialect each word as an option, and checks that the URLs have those that it takes.
func (r release) expectEveryOption(t *testing.T, urls []imageURL, source string) {
	words := wordsOf(t, source, "dialect")
	for _, d := range []struct{ root, before, after, equals string }{
		{imgproxyRoot, "/", "/plain/quadrants.png", ":"},
		{imgixRoot, "/quadrants.png?", "", "="},
	} {
		offers := []string{d.root + d.before + strings.TrimPrefix(d.after, "/")}
		for _, word := range words {
			offers = append(offers, d.root+d.before+word+d.equals+"~"+d.after)
		}
		explanations := r.explainURLs(t, offers)
		for i, word := range words {
			refusal := explanations[i+1]["refused"]
			isIgnored := d.root == imgixRoot && refusal == "" && explanations[i+1]["url"] == explanations[0]["url"]
			isRefused := strings.HasPrefix(refusal, "403") || strings.Contains(refusal, "cannot do what")
			option := regexp.MustCompile(`^` + d.root + `.*[/?&]` + word + d.equals)
			hasOption := func(u imageURL) bool { return option.MatchString(u.Path) }
			if !isIgnored && !isRefused && !slices.ContainsFunc(urls, hasOption) {
				t.Errorf("no URL under %s has the option %s", d.root, word)
			}
		}
	}
}
