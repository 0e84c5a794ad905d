package doctor

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/transform"
)

// scripts has a letter of each that many people's names are written in.
var scripts = map[string]string{
	"Latin": "é", "Greek": "Ω", "Cyrillic": "Ж", "Arabic": "ع", "Hebrew": "א", "Devanagari": "क", "Thai": "ก",
	"Chinese": "箱", "Japanese": "は", "Korean": "한", "emoji": "📦",
}

func checkGlyphs(c *config.Config) (findings []finding) {
	const fonts = "Debian: fonts-noto-core, fonts-noto-cjk or fonts-noto-color-emoji"
	lacking := slices.DeleteFunc(slices.Sorted(maps.Keys(scripts)), func(script string) bool {
		return transform.MissingGlyphs(scripts[script]) == ""
	})
	if len(lacking) > 0 {
		findings = append(findings, passed("fonts", "text is drawn, but no installed font covers names in %s (%s)",
			strings.Join(lacking, ", "), fonts))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Watermarks)) {
		if missing := transform.MissingGlyphs(c.Watermarks[name].Text); missing != "" {
			cause := fmt.Sprintf("no installed font has the letters %q of the watermark %s", missing, name)
			findings = append(findings, warning("fonts", cause, "install one that has ("+fonts+")"))
		}
	}
	return findings
}
