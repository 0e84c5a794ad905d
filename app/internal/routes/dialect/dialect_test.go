package dialect

import (
	"fmt"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/proxy"
)

type noRenderer struct{ proxy.Renderer }

func (noRenderer) Version() string { return "" }

func load(t testing.TB, file string) (*Group, *config.Config, error) {
	g := &Group{}
	getenv := func(name string) string { return map[string]string{"THE_TOKEN": "testtoken"}[name] }
	path := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(file))
	c, err := config.Load([]string{"--config", path, "--origin", t.TempDir()}, getenv, []config.Part{g})
	return g, c, err
}

const settings = `
public: [photos, site, web]
watermarks: {default: {text: a}}
buckets:
  web: {origin: "https://user:password@www.example.test/assets"}
sources: {"gs://old/2019": photos/archive}
dialects:
  - kind: imgproxy
    presets: {small: "w:10/pr:tidy", tidy: "q:70/pr:small"}
  - {kind: imgproxy, path: /signed, key: "00,6b6579", salt: "00,73616c74", opens: [vault]}
  - {kind: imgproxy, path: /presets/, only-presets: true, base-url: "s3://photos/", auto-formats: [webp, avif],
     presets: ["default=kcr:0", "a=w:1,b=h:2"], animations: true}
  - {kind: imgix, host: Img.Example.Test, bucket: photos, prefix: /web/}
  - {kind: imgix, host: signed.example.test, bucket: vault, token: "${THE_TOKEN}", opens: [vault],
     sources: {"https://example.test": photos}}
  - {kind: next, bucket: site, sources: {/_next/static: photos/built}}
`

func newExplainer(t testing.TB) Explainer {
	g, c, err := load(t, settings)
	if err != nil {
		t.Fatal(err)
	}
	guard := &access.Guard{Public: c.Public, Policies: c.Policies, Reserved: c.ReservedBuckets(), Keys: &auth.Keys{}}
	guard.Parser, _ = c.Parser()
	p := proxy.New(proxy.Config{Parser: guard.Parser, Renderer: noRenderer{}})
	t.Cleanup(p.Close)
	return g.Explainer(p, guard, routes.Settings{Origins: c.Origins, Limits: c.Limits, Watermarks: c.Watermarks})
}

// expect takes for each URL the one that it means, or a status and a part of the message.
func expect(t *testing.T, host string, cases map[string]string) {
	t.Helper()
	e := newExplainer(t)
	for target, want := range cases {
		x := e.Explain(host, target)
		got := x.URL
		if status, mention, _ := strings.Cut(want, " "); x.Refusal != nil {
			if got = fmt.Sprint(x.Refusal.Status, " ", x.Refusal.Message); strings.Contains(got, mention) {
				got = fmt.Sprint(x.Refusal.Status)
				want = status
			}
		}
		if got != want {
			t.Errorf("%s\n gave %s\n want %s", target, got, want)
		}
	}
}

func TestImgproxyOptions(t *testing.T) {
	cases := map[string]string{}
	for options, want := range map[string]string{
		"rs:fill:300:200":              "width=300&height=200",
		"rs%3Afit%3A300%3A200/dpr:2":   "width=600&height=400&resize=contain",
		"rs:fill-down:30:20/g:noea":    "width=30&height=20&resize=min&focus=1,0",
		"s:30:20:1:1:so/bg:255:0:16":   "width=30&height=20&resize=pad&enlarge=true&focus=0.5,1&background=ff0010ff",
		"rs:fill:30:20/g:sm/rs::40":    "width=40&height=20&gravity=smart",
		"rot:-90/fl:1/ar:no/pd:1:2":    "padding=1,2,1,2&orient=1&flip=v&rotation=-90",
		"t:1:fff:1/bl:2/sh:0.5/pix:8":  "trim=1.5&trim_color=ffffffff&trim_equal=h&pixelate=8&blur=2&sharpen=0.5",
		"c:0.5:100:no:0:10/z:2":        "relative=crop:0.5:100,crop-side:0:-1,crop-shift:0:10,zoom:2:2",
		"rs:force:30:0":                "relative=box:30:0,fit:stretch",
		"w:9000":                       "relative=box:9000:0",
		"w:1/wm:0/scp:0/eth:1/g:so:5:": "404 g does not take",
		"w:wide":                       "404 w does not take",
		"gradient:1":                   "404 gradient",
		"wm:1:re":                      "404 wm with a position",
		"pr:none":                      "404 none",
		"exp:1":                        "404 expired",
		"msr:1":                        "403 msr",
		"f:heic":                       "422 heic",
	} {
		if want[0] != '4' {
			want = "/img/photos/a.jpg?" + want + "&frame=0&format=png"
		}
		cases["/_/f:png/kcr:0/"+options+"/plain/s3://photos/a.jpg"] = want
	}
	for options, want := range map[string]string{
		"pr:small/cb:2":        "?width=10&frame=0&quality=70&metadata=copyright&pass=svg&format=compatible&v=2",
		"fq:webp:50/f:webp":    "?frame=0&quality=50&metadata=copyright&format=webp",
		"mb:100/skp:gif/kcr:f": "?frame=0&aim_bytes=500&pass=gif,svg&format=compatible",
		"kcr:0/wm:0.5:soea":    "?frame=0&watermark=default&watermark_opacity=0.5&pass=svg&format=compatible",
		"w:1/raw:1":            "",
	} {
		cases["/_/"+options+"/plain/s3://photos/a.jpg"] = "/img/photos/a.jpg" + want
	}
	cases["/presets/_/a:b/plain/x.jpg"] = "/img/photos/x.jpg?width=1&height=2&resize=contain&pass=svg" +
		"&format_fallback=compatible&formats=avif,webp"
	cases["/presets/_/w:1/plain/x.jpg"] = "404 presets"
	expect(t, "", cases)
}

func TestSourcesSelectOnlyConfiguredBuckets(t *testing.T) {
	const refused = "404 the source"
	cases := map[string]string{"/_/raw:1/czM6Ly9waG90/b3MvY2F0LmpwZw==.png": "/img/photos/cat.jpg"}
	cases["/favicon.ico"] = "404 URL"
	for source, want := range map[string]string{
		"s3://photos/a%20b+%2525.jpg%3Fv7":           "/img/photos/a%20b%2B%2525.jpg?v=v7",
		"s3:/photos/a":                               "/img/photos/a",
		"local:/photos//a":                           "/img/photos/a",
		"gs://old/2019/a":                            "/img/photos/archive/a",
		"HTTPS://WWW.example.test:443/assets/a%2520": "/img/web/a%20",
		"https://www.example.test/x/../assets/./a":   "/img/web/a",
		"s3://photos/../vault/a":                     "404 key",
		"s3://vault/a":                               "403 not public",
		"s3://refract-system/a":                      "403 not public",
		"a.jpg":                                      refused,
		"gs://old/20190/a":                           refused,
		"file:///etc/passwd":                         refused,

		"http://www.example.test/assets/a":                    refused,
		"https://www.example.test:8443/assets/a":              refused,
		"https://www.example.test.other.test/assets/a":        refused,
		"https://www.example.test%40other.test/assets/a":      refused,
		"https://other.test%5C%40www.example.test/assets/a":   refused,
		"https://other.test%23www.example.test/assets/a":      refused,
		"https://www.example.test/assets-private/a":           refused,
		"https://www.example.test/assets/../private/a":        refused,
		"https://www.example.test/assets/%252e%252e/private":  refused,
		"https://www.example.test/assets/..%252Fprivate/a.js": refused,
	} {
		cases["/_/raw:1/plain/"+source] = want
	}
	expect(t, "any.test", cases)
}

func TestSignatures(t *testing.T) {
	const signed = "/signed/qtZJ1S_y5WFUzhXMnwk7oBVtWEX--5BaByZEtITWnbE/"
	const filled = "/img/photos/cat.jpg?width=300&height=200&frame=0&metadata=copyright&pass=svg&format=compatible"
	expect(t, "", map[string]string{
		signed + "rs:fill:300:200/plain/s3://photos/cat.jpg":      filled,
		signed + "rs%3Afill%3A300%3A200/plain/s3:/photos/cat.jpg": filled,
		signed + "rs:fill:300:201/plain/s3://photos/cat.jpg":      "403 signature",
		"/signed/insecure/plain/s3://photos/cat.jpg":              "403 signature",

		"/signed/puHP9ca-yBGMm3Do6pLZzcDKG77wgMMuHXASfLRx8Mc/f:webp/w:300/czM6Ly9waG90b3MvY2F0LmpwZw": "" +
			"/img/photos/cat.jpg?width=300&frame=0&metadata=copyright&format=webp",
	})
	const cat = "/photos/cat.jpg?w=300&auto=format%2Ccompress&s=767e91c6d66603933ebb56e3be69b8a8"
	expect(t, "signed.example.test:8080", map[string]string{
		cat:                     "/img/vault/photos/cat.jpg?width=300&enlarge=true&quality=45",
		cat + "&w=1":            "403 signature",
		"/photos/cat.jpg?w=300": "403 signature",

		"/https%3A%2F%2Fexample.test%2Fa%20b.jpg?s=35a3c1870dc9cb3927e53967d4443433": "/img/photos/a%20b.jpg",
	})
}

func TestImgixParameters(t *testing.T) {
	cases := map[string]string{
		"/img/a.jpg?ixlib=js-3&utm_source=x": "/img/photos/web/img/a.jpg",
		"/a.jpg?fm=blurhash":                 "/info/photos/web/a.jpg",
		"/a.jpg?auto=compress&dl=b%20.jpg":   "/img/photos/web/a.jpg?quality=45&format=photo&download=b%20.jpg",
		"/a.jpg?auto=format&fm=pjpg":         "/img/photos/web/a.jpg?quality=75&progressive=true&format_fallback=jpeg",
		"/https://www.example.test/assets/a": "403 signature",
	}
	for parameters, want := range map[string]string{
		"w=300&h=200":                              "width=300&height=200&resize=contain&enlarge=true",
		"width64=MzAw&fit=max&dpr=5":               "width=1500",
		"w=2000&dpr=5":                             "width=8192&height=8192&resize=contain&enlarge=true",
		"w=320&ar=16%3A9&fit=crop&crop=top%2Cleft": "width=320&height=180&enlarge=true&focus=0,0",
		"ar=2:1&fit=crop&crop=faces,edges":         "resize=min&aspect=2&gravity=face",
		"w=30&h=20&fit=min":                        "width=30&height=20&resize=min",
		"w=30&h=20&fit=fillmax&fill=blur&pad=5":    "width=20&height=10&resize=pad&padding=5,5,5,5&background=blur",
		"w=30&h=20&fit=fill&fill-color=80ff0000":   "width=30&height=20&resize=pad&enlarge=true&background=ff000080",
		"fit=crop&crop=focalpoint&fp-x=.2&fp-z=2":  "focus=0.2,0.5&zoom=2",
		"w=0.5":                                     "relative=share:0.5:0,enlarge",
		"w=100&fit=crop&max-h=50":                   "relative=box:100:0,at-most:0:50,enlarge,fit:cover",
		"rect=1,2,30,40":                            "crop=1,2,30,40",
		"rect=1,2,30,40&flip=h&fit=max":             "relative=crop:30:40,crop-side:1:-1,crop-shift:1:2&flip=h",
		"rect=center,bottom,0.5,full&fit=max":       "relative=crop:0.5:0,crop-side:0:1",
		"rot=10&rot-type=pivot&or=90":               "orient=6&rotation=-10&crop=full",
		"sat=-100&bri=20&con=-50&gam=50&blur=100":   "brightness=1.2&contrast=0.5&gamma=2&blur=10&grayscale=true",
		"trim=auto&frame=1&mark=default&txt-size=9": "trim=10&frame=0&watermark=default",
		"txt=hello":                                 "400 txt",
		"mark=https://example.test/a.png":           "400 mark",
		"mark=default&mark-align=top":               "400 mark-align",
		"auto=enhance":                              "400 auto=enhance",
		"fm=mp4":                                    "400 fm=mp4",
		"w=wide":                                    "400 w must be a number",
		"expires=1":                                 "404 expired",
	} {
		if want[0] != '4' {
			want = "/img/photos/web/a.jpg?" + want + "&format=origin"
		}
		cases["/a.jpg?q=80&"+parameters] = want
	}
	expect(t, "img.example.test", cases)
}

func TestNextURLs(t *testing.T) {
	const rest = "?width=640&quality=75&pass=svg&format_fallback=compatible"
	const size = "&w=640&q=75"
	expect(t, "any.test", map[string]string{
		"/_next/image?url=%2Fa+b%2520c.png&dpl=d1" + size:                "/img/site/a%20b%20c.png" + rest + "&v=d1",
		"/_next/image/?url=%2F_next%2Fstatic%2Fa&amp;w=640&amp;q=75":     "/img/photos/built/a" + rest,
		"/_vercel/image?url=https://www.example.test/assets/a?b=" + size: "/img/web/a" + rest + "&v=b%3D",

		"/_next/image?url=/a&w=641&q=75":                   "400 widths",
		"/_next/image?url=/a&w=640&q=80":                   "400 qualities",
		"/_next/image?url=/a&w=640&w=640&q=75":             "400 once",
		"/_next/image?url=/a&w=6e2&q=75":                   "400 whole number",
		"/_next/image?w=640&q=75":                          "400 url",
		"/_next/image?url=//other.test/a&w=640&q=75":       "400 one slash",
		"/_next/image?url=s3://photos/a&w=640&q=75":        "400 one slash",
		"/_next/image?url=/_next/image?url=/a&w=640&q=75":  "400 itself",
		"/_next/image?url=/../vault/a&w=640&q=75":          "400 key",
		"/_next/image?url=https://other.test/a&w=640&q=75": "400 source",
	})
}

func TestURLWithoutAHostGoesByItsShape(t *testing.T) {
	expect(t, "", map[string]string{
		"/2020/cat.jpg?txt=a":                   "400 txt",
		"/cat.jpg":                              "/img/photos/web/cat.jpg",
		"/_/gradient:1/plain/s3://photos/a.jpg": "404 gradient",
		"/_/czM6Ly92YXVsdC9h":                   "403 not public",
	})
}

func TestMistakesInTheSettings(t *testing.T) {
	for list, mention := range map[string]string{
		"{kind: thumbor}":                                 "kind must be one of",
		"{kind: imgix}, {kind: imgproxy}":                 "the same requests",
		"{kind: next}, {kind: imgix, path: /_next/image}": "the same requests",
		"{kind: imgix, opens: [a]}":                       "opens needs signed URLs",
		"{kind: imgix, token: $UNSET}":                    "a variable that is set",
		"{kind: imgix, prefix: a}":                        "prefix must be",
		"{kind: imgix, path: /img}":                       "would hide",
		"{kind: imgproxy, key: 6b}":                       "as many of one",
		"{kind: imgproxy, key: secret, salt: 6b}":         "hexadecimal",
		"{kind: imgproxy, presets: {a: 'w:wide'}}":        "preset a: w does not take",
		"{kind: next, token: a}":                          `unknown key "token"`,
	} {
		if _, _, err := load(t, "dialects: ["+list+"]"); err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%s gave %v", list, err)
		}
	}
}

// fuzz holds that a URL is refused as the client's fault, or means a URL of /img that means itself.
func fuzz(f *testing.F, host, start string, seeds ...string) {
	e := newExplainer(f)
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rest string) {
		x := e.Explain(host, start+rest)
		if x.Refusal != nil {
			if x.Refusal.Status >= 500 {
				t.Fatal(x.Refusal)
			}
			return
		}
		if again := e.Explain("", x.URL); again.Refusal != nil || again.Key != x.Key || again.URL != x.URL {
			t.Fatalf("%s means %+v", x.URL, again)
		}
	})
}

func FuzzImgproxy(f *testing.F) {
	fuzz(f, "", "/_/",
		"rs:fill:300:200:1:1:no:1:2/c:0.5:9:fp:0:1/t:1:fff/pd:1::2/z:2/fq:png:1/fn:YQ:1/plain/s3://photos/a@png",
		"pr:small/exp:0/exar:1/mw:9/bg:1:2:3/czM6Ly9waG90b3MvY2F0LmpwZw.jpg",
		"w:1/plain/https://www.example.test/assets/a%3Fb")
}

func FuzzImgix(f *testing.F) {
	fuzz(f, "img.example.test", "/",
		"a.jpg?w=0.5&h=9&fit=crop&crop=focalpoint&fp-z=2&rect=left,2,0.5,9&rot=90&pad=2&dpr=2&ar=1:2&auto=format",
		"a%20b?fit=fill&fill=blur&trim=color&trim-color=fff&fm=png8&lossless=1&dl64=YQ&max-h=1")
}

func FuzzNext(f *testing.F) {
	fuzz(f, "", "/_next/image?", "url=%2Fa.png%3Fb&w=640&q=75&dpl=1", "url=https://www.example.test/assets/a&w=32&q=75")
}
