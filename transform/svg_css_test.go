package transform

import (
	"image/color"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func TestSVGTakesTheTransformsOfCSS(t *testing.T) {
	// Each brings a red quarter from the top left to the bottom right.
	for _, attributes := range []string{
		`style="transform:translate(50%,50%)"`,
		`style="transform:translateX(100%) translateY(100%);transform-box:fill-box"`,
		`style="transform:translate3d(40px,20px,5px) scale3d(1,1,2)"`,
		`style="transform:rotateZ(0.5turn);transform-origin:center"`,
		`style="transform:rotateX(180deg) rotateY(180deg);transform-origin:center"`,
		`style="translate:80px 40px;rotate:180deg"`,
		`style="scale:2" transform="translate(20 10) scale(0.5)"`,
		`style="translate:40px;transform:translateY(20px)"`,
	} {
		t.Run(attributes, func(t *testing.T) {
			file := svgOpen + `<rect width="80" height="40" fill="#1e3cdc"/>` +
				`<rect width="40" height="20" fill="#dc1e1e" ` + attributes + `/></svg>`
			blue := testimg.Blue
			testimg.Expect(t, look(t, []byte(file), "format=png"), 80, 40, blue, blue, blue, testimg.Red)
		})
	}
}

func TestImagesInAnSVGStaySharp(t *testing.T) {
	const whole = `width="80" height="40" `
	blocks := testimg.PNG(t, testimg.Quadrants(4, 2))
	tiny := svgStart + `width="4" height="2">` + svgQuadrants(4, 2) + `</svg>`
	for name, body := range map[string]string{
		"pixelated": svgImage("image/png", blocks, whole+`image-rendering="pixelated"`),
		"drawn":     svgImage("image/svg+xml", []byte(tiny), whole),
	} {
		t.Run(name, func(t *testing.T) {
			m := look(t, []byte(svgOpen+body+`</svg>`), "w=400&enlarge=1&format=png")
			testimg.ExpectPixel(t, m, 198, 98, testimg.Red)
			testimg.ExpectPixel(t, m, 201, 101, testimg.Yellow)
		})
	}
}

func TestSVGKeepsPreformattedSpaces(t *testing.T) {
	draw := func(attribute string) string {
		return string(render(t, []byte(svgOpen+`<text y="20" `+attribute+`>a     b</text></svg>`), "format=png").Bytes)
	}
	if got := draw(`style="white-space:pre"`); got != draw(`xml:space="preserve"`) || got == draw("") {
		t.Error("the spaces were collapsed")
	}
}

func TestSVGWarnsOfCSSThatIsIgnored(t *testing.T) {
	for sheet, mention := range map[string]string{
		`:is(rect){fill:red}`:                      ":is()",
		`g{fill:blue; & rect{fill:red}}`:           "nested",
		`svg{border-radius:9px}`:                   "border-radius",
		`rect{transform:perspective(9px)}`:         "3D",
		`@keyframes a{to{x:1}} rect{animation:a}`:  "animation",
		`@keyframes a{to{x:1}} .none{animation:a}`: "",
	} {
		file := svgOpen + `<style>` + strings.ReplaceAll(sheet, "&", "&amp;") + `</style><rect/></svg>`
		got := render(t, []byte(file), "w=8")
		if !strings.Contains(got.Warning, mention) || (mention == "") != (got.Warning == "") {
			t.Errorf("%s gave the warning %q", sheet, got.Warning)
		}
	}
}

func TestSVGFilterFunctionsWorkInSRGB(t *testing.T) {
	for filter, want := range map[string]color.NRGBA{
		"invert(93%) hue-rotate(180deg)": {255, 142, 142, 255},
		"invert(93%)":                    {48, 211, 211, 255},
		"hue-rotate(180deg)":             {0, 111, 111, 255},
		"grayscale(1)":                   {70, 70, 70, 255},
		"brightness(0.5)":                {110, 15, 15, 255},
		"contrast(50%) saturate(1)":      {174, 79, 79, 255},
		"sepia()":                        {115, 102, 80, 255},
	} {
		const red = `<rect width="80" height="40" fill="#dc1e1e" `
		for _, file := range []string{
			svgOpen + red + `style="filter:` + filter + `"/></svg>`,
			svgStart + `width="80" height="40" filter="` + filter + `">` + red + `/></svg>`,
		} {
			t.Run(filter, func(t *testing.T) { expectColour(t, []byte(file), want, 4) })
		}
	}
}
