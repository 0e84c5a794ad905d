package svgfix

import (
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// replaceForeignObjects keeps the words of HTML labels, which librsvg leaves out.
func (d *Document) replaceForeignObjects() {
	for _, object := range d.named("foreignObject") {
		// Browsers pass over an editor's own data too.
		if needs := attribute(object, "requiredExtensions"); needs != "" && !strings.Contains(needs, "www.w3.org") {
			continue
		}
		if hasFallback(object) {
			d.warn("foreignObject is replaced by the document's own fallback")
			replace(object)
		} else if object.FirstChild != nil {
			text := d.setAsText(object)
			if text.FirstChild != nil {
				d.warn("foreignObject is drawn as plain text")
			} else {
				d.warn("foreignObject without text is not drawn")
			}
			replace(object, text)
		}
	}
}

func hasFallback(object *html.Node) bool {
	next := object.NextSibling
	for next != nil && next.Type != html.ElementNode {
		next = next.NextSibling
	}
	return is(object.Parent, "switch") && next != nil
}

// paragraph takes its style from the element that holds its first word.
type paragraph struct {
	text  strings.Builder
	first *html.Node
}

var blockElements = strings.Fields("br div p li tr h1 h2 h3 h4 h5 h6 pre blockquote section dt dd")

func (d *Document) paragraphsOf(object *html.Node) []*paragraph {
	all := []*paragraph{{}}
	var walk func(n *html.Node)
	walk = func(n *html.Node) {
		if n.Type == html.TextNode {
			last := all[len(all)-1]
			last.text.WriteString(n.Data)
			if last.first == nil && strings.TrimFunc(n.Data, isSpace) != "" {
				last.first = n.Parent
			}
			return
		}
		if is(n, "style", "script", "head", "title") || d.property(n, "display") == "none" {
			return
		}
		endParagraph := func() {
			if is(n, blockElements...) && all[len(all)-1].first != nil {
				all = append(all, &paragraph{})
			}
		}
		endParagraph()
		for child := range n.ChildNodes() {
			walk(child)
		}
		endParagraph()
	}
	walk(object)
	if all[len(all)-1].first == nil {
		return all[:len(all)-1]
	}
	return all
}

// setAsText sets the object's words in lines from its top, as far as its height goes.
func (d *Document) setAsText(object *html.Node) *html.Node {
	// The baseline of a usual font lies this far below the middle of its line, in ems.
	const belowMiddle = 0.35
	viewport := d.viewportOf(object)
	left, top := lengthOf(object, "x", viewport.W), lengthOf(object, "y", viewport.H)
	width := lengthOf(object, "width", viewport.W)
	bottom := top + lengthOf(object, "height", viewport.H)
	group := d.newElement("g", "transform", attribute(object, "transform"), "opacity", d.property(object, "opacity"))
	for _, p := range d.paragraphsOf(object) {
		f := d.fontOf(p.first)
		lineHeight := d.lineHeightOf(p.first, f)
		anchor, share := d.alignmentOf(p.first)
		paint := cmp.Or(d.inherited(p.first, "color"), "black")
		look := f.css() + ";text-anchor:" + anchor + ";stroke:none;fill:" + paint
		for _, line := range d.wrap(p, f, width) {
			if top >= bottom || !d.afford(len(look)) {
				return group
			}
			baseline := top + lineHeight/2 + belowMiddle*f.size
			text := d.newElement("text", "x", format(left+share*width), "y", format(baseline), "style", look)
			text.AppendChild(newText(line))
			group.AppendChild(text)
			top += lineHeight
		}
	}
	return group
}

func (d *Document) lineHeightOf(n *html.Node, f font) float64 {
	const usual = 1.17
	stated := d.inherited(n, "line-height")
	if factor, err := strconv.ParseFloat(stated, 64); err == nil {
		return factor * f.size
	}
	pixels, _ := length(stated, f.size, f.size)
	return cmp.Or(pixels, usual*f.size)
}

// alignmentOf returns a text-anchor, and its place as a share of the width.
func (d *Document) alignmentOf(n *html.Node) (anchor string, share float64) {
	switch cmp.Or(d.inherited(n, "text-align"), d.inherited(n, "justify-content")) {
	case "center":
		return "middle", 0.5
	case "right", "end", "flex-end":
		return "end", 1
	}
	return "start", 0
}

func (d *Document) wrap(p *paragraph, f font, width float64) (lines []string) {
	text := collapseSpace(p.text.String())
	if d.inherited(p.first, "white-space") == "nowrap" {
		return []string{text}
	}
	start, end, filled := 0, 0, 0.0
	for word := range strings.SplitSeq(text, " ") {
		wordWidth := d.widthOf(word, f)
		if end > start && filled+wordWidth > width {
			lines = append(lines, text[start:end-1])
			start, filled = end, 0
		}
		filled += wordWidth + d.widthOf(" ", f)
		end += len(word) + 1
	}
	return append(lines, text[start:])
}
