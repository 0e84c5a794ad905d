package transform

import (
	"errors"
	"strings"
	"testing"
)

var spellings = map[string][]string{
	"width=400&height=300": {
		"h=300&w=400",
		"WIDTH=400&Height=300",
		"width=400&amp;height=300",
		"width=400&amp;amp;height=300",
		"width=400&amp%3Bheight=300",
		"width=400px&height=299.5",
		"width=+400&height=300PX&",
		"?w=400&&h=300",
		"w=200&h=150&dpr=2",
		"w=400&width=400.0&h=300",
		"w=400&h=300&resize=COVER&quality=80&format=auto" +
			"&gravity=ce&enlarge=no&rotation=360&blur=0&background=transparent",
		"w=400&h=300&q=&format=undefined&crop=null&utm_source=a%20b&fbclid=%zz&v=3&download",
	},
	"width=400": {
		"w=400&h=0",
		"w=400&resize=pad&gravity=north",
		"w=400&crop_unit=pct&logscale_curve=soft",
	},
	"background=ffffffff": {
		"background=%23fff",
		"background=FFF",
		"background=White",
		"background=ffff",
		"background=%23FFFFFF",
	},
	"width=160&height=90&resize=min": {"w=160&ar=16:9", "h=90&aspect=16/9", "w=80&dpr=2&ar=16x9"},
	"padding=1,2,1,2":                {"padding=1px+2px+1px", "padding=1,2&zoom=1&gamma=1&pixelate=1&trim=no"},
	"trim=10":                        {"trim=true", "trim=1", "trim=10.5"},
	"rotation=-90":                   {"rotate=270", "rotation=270deg", "rotation=-450", "rotation=-90%C2%B0"},
	"rotation=5.1":                   {"rotation=365.1"},
	"quality=85":                     {"q=0.85", "q=85%", "quality=84.6"},
	"quality=auto&max_bytes=50000":   {"max_bytes=50KB&q=AUTO", "q=auto&max_bytes=50000&_describe=1"},
	"quality=1":                      {"q=1"},
	"grayscale=true":                 {"grayscale=1", "grayscale=YES", "greyscale=on"},
	"format=jpeg":                    {"format=JPG"},
	"format=auto":                    {"quality=80", "rotation=-0"},
	"crop=-1.5,2,30,40":              {"crop=-1.5%2C2%2C30%2C40", "crop=-1.5px,+2px,%2030,40"},
	"crop=square&focus=1,0": {
		"crop=Square&gravity=northeast",
		"crop=square&gravity=noea",
		"crop=square&gravity=smart&focus=1,0",
	},
	"width=400&quality=50&format=webp": {"preset=medium&q=50", "q=50&preset=Medium"},
	"": {
		"",
		"utm_source=x",
		"width=",
		"width=0",
		"w=undefined&h=null",
		"download=a.jpg",
	},
}

func TestSpellingsGiveTheCleanQuery(t *testing.T) {
	for clean, written := range spellings {
		for _, query := range append(written, clean) {
			if got := parse(t, query); got.String() != clean || got != parse(t, clean) {
				t.Errorf("%q gave %q, want %q", query, got, clean)
			}
		}
	}
}

func TestBadValueNamesItsParameter(t *testing.T) {
	for query, mention := range map[string]string{
		"w=abc":                     "width must be a number",
		"width=-1":                  "width",
		"h=NaN":                     "height",
		"w=Inf":                     "width",
		"w=0x10":                    "width",
		"w=50%":                     "width",
		"w=8193":                    "8192",
		"h=5000&dpr=2":              "height, times dpr",
		"dpr=5":                     "0.5 to 4",
		"ar=16:0":                   "aspect",
		"padding=1,2,3,4,5":         "padding",
		"padding=5000":              "max-side",
		"zoom=11":                   "1 to 10",
		"orient=9":                  "1 to 8",
		"gamma=0":                   "0.1 to 10",
		"metadata=all":              "copyright or none",
		"format=jpeg&lossless=1":    "lossless is for",
		"relative=box:1:1&w=5":      "takes the place",
		"relative=box:1":            "relative",
		"q=0":                       "1 to 100",
		"q=101":                     "quality",
		"resize=crop":               "cover, contain, outside, fill, pad or min",
		"format=bmp":                "format",
		"enlarge=maybe":             "enlarge",
		"rotation=left":             "rotation",
		"crop=1,2,3":                "x,y,w,h",
		"crop=0,0,0,5":              "crop",
		"crop=0,0,1e999,5":          "crop",
		"logscale=1":                "above 1",
		"flip=x":                    "h, v or hv",
		"gravity=up":                "north",
		"gravity=fp":                "x_offset",
		"focus=2,0":                 "focus",
		"background=12345":          "background",
		"blur=-1":                   "blur",
		"frame=1.5":                 "frame",
		"max_bytes=9":               "500",
		"watermark=none":            "config",
		"preset=huge":               "thumbnail",
		"w=1&width=2":               "width is given twice",
		"preset=small&preset=large": "twice",
	} {
		_, err := parser.Parse(query)
		expectRefusal(t, err, BadParameter, mention)
	}
}

func TestConfiguredPresetsAddAndReplace(t *testing.T) {
	p, err := NewParser(map[string]string{"Hero": "w=1600&h=600", "small": "w=99"}, Limits{})
	if err != nil {
		t.Fatal(err)
	}
	expansions := map[string]string{
		"preset=hero&dpr=2": "width=3200&height=1200",
		"preset=small":      "width=99",
		"preset=avatar":     "width=100&height=100&format=webp",
	}
	for query, want := range expansions {
		if got, err := p.Parse(query); err != nil || got.String() != want {
			t.Errorf("%s gave %q, %v", query, got, err)
		}
	}
	_, err = NewParser(map[string]string{"a": "widht=1", "b": "w=x"}, Limits{})
	mentions := func(text string) bool { return err != nil && strings.Contains(err.Error(), text) }
	if !mentions(`preset a: "widht"`) || !mentions("preset b: width") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, written := range spellings {
		f.Add(written[0])
	}
	for _, name := range parser.Presets() {
		f.Add("preset=" + name)
	}
	f.Add("crop=1,2,3,4&crop_unit=frac&crop_origin=image&crop_view=9&crop_fit=1" +
		"&flip=vh&logscale=1.01&logscale_curve=soft&blur=1&sharpen=2&frame=0&enlarge=1")
	f.Add("ar=3:2&resize=pad&padding=1,2&background=blur&trim=1&trim_color=red&trim_equal=h&zoom=2&orient=5&gamma=2" +
		"&pixelate=3&progressive=1&lossless=1&palette=1&metadata=none&pass=svg&format_fallback=photo&aim_bytes=900")
	f.Add("relative=crop:0.5:9,crop-shift:-1:0.5,box:9:0,fit:auto,extend,zoom:1:2&gravity=smart")
	f.Fuzz(func(t *testing.T, query string) {
		o, err := parser.Parse(query)
		if err != nil {
			if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Kind != BadParameter {
				t.Fatalf("got %v", err)
			}
		} else if again, _ := ParseCanonical(o.String()); again != o {
			t.Fatalf("%q reads back as %q", o, again)
		}
	})
}

func TestFormatsIsPartOfATransformButAsksForNone(t *testing.T) {
	for query, want := range map[string]string{
		"formats=webp":                     "",
		"formats=WebP,+avif,webp&q=80":     "format=auto&formats=webp,avif",
		"w=9&formats=jxl&format=png":       "width=9&format=png",
		"w=9&formats=undefined,null&blur=": "width=9",
	} {
		if got := parse(t, query).String(); got != want {
			t.Errorf("%s gave %q, want %q", query, got, want)
		}
	}
	if parser.IsPreset(parse(t, "preset=detail&formats=jxl")) {
		t.Error("a preset with formats counts as the preset")
	}
	if parse(t, "w=9&formats=jxl").For("image/png") != parse(t, "w=9").For("image/png") {
		t.Error("formats splits the cache")
	}
}
