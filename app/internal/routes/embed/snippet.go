package embed

import (
	"fmt"
	"html"
	"strings"
	"unicode"
)

type source struct{ mediaType, srcset string }

// snippet holds plain values. Its URLs have nothing that any of the syntaxes reads as its own.
type snippet struct {
	url, srcset, sizes, alt, placeholder string
	width, height                        int
	sources                              []source
}

func attribute(name, value string) string {
	return fmt.Sprintf(` %s="%s"`, name, html.EscapeString(value))
}

func oneLine(text string) string {
	isBlank := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "\ufffd"), isBlank)
	return strings.Join(words, " ")
}

func (s snippet) write() map[string]any {
	s.alt = oneLine(s.alt)
	style := "max-width:100%;height:auto"
	if s.placeholder != "" {
		style += ";background:url(" + s.placeholder + ") center/cover no-repeat"
	}
	sizes := attribute("sizes", s.sizes)
	img := "<img" + attribute("src", s.url) + attribute("srcset", s.srcset) + sizes +
		fmt.Sprintf(` width="%d" height="%d"`, s.width, s.height) + attribute("alt", s.alt) +
		` loading="lazy" decoding="async"` + attribute("style", style) + ">"
	picture := "<picture>\n"
	for _, source := range s.sources {
		attributes := attribute("type", source.mediaType) + attribute("srcset", source.srcset) + sizes
		picture += "  <source" + attributes + ">\n"
	}
	return map[string]any{
		"url":      s.url,
		"srcset":   s.srcset,
		"width":    s.width,
		"height":   s.height,
		"html":     img,
		"picture":  picture + "  " + img + "\n</picture>",
		"markdown": "![" + markdownText(s.alt) + "](" + s.url + ")",
		// BBCode has no escapes, so it gets no alt text.
		"bbcode": "[img]" + s.url + "[/img]",
		"css":    `background-image: url("` + s.url + `");`,
	}
}

func markdownText(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if strings.ContainsRune("\\`*_[]()<>&!~|$\"", r) {
			escaped.WriteByte('\\')
		}
		escaped.WriteRune(r)
	}
	return escaped.String()
}
