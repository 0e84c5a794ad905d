package svgfix

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/xml"
	"golang.org/x/net/html"

	"github.com/refract/refract/transform/internal/codec/container"
)

const (
	// mostElements is librsvg's own limit.
	mostElements = 1_000_000
	mostParts    = 8 * mostElements
	deepest      = 500
)

// Parse reads a file for which [IsSVG] holds.
func Parse(file []byte) (*Document, error) {
	text, err := expandEntities(splitProlog(asUTF8(file)))
	if err != nil {
		return nil, err
	}
	root, err := buildTree(text)
	if err != nil {
		return nil, err
	}
	d := &Document{root: root, text: text, styles: map[*html.Node]style{}, widths: map[measured]float64{}}
	d.usePixels()
	d.readStyleSheets()
	return d, nil
}

func buildTree(text []byte) (*html.Node, error) {
	document := &html.Node{Type: html.DocumentNode}
	lexer := xml.NewLexer(parse.NewInputBytes(text))
	open, depth, count := document, 0, 0
	inInstruction := false
	for parts := 0; depth > 0 || document.FirstChild == nil; parts++ {
		switch {
		case count > mostElements || parts > mostParts:
			return nil, container.Unsupported(fmt.Sprint("more than ", mostElements, " elements"))
		case depth > deepest:
			return nil, container.Unsupported(fmt.Sprint("elements nested more than ", deepest, " deep"))
		}
		kind, token := lexer.Next()
		switch kind {
		case xml.ErrorToken:
			if errors.Is(lexer.Err(), io.EOF) {
				return nil, container.ErrCutShort
			}
			return nil, errors.New("svg: it holds a zero byte")
		case xml.StartTagToken:
			child := &html.Node{Type: html.ElementNode, Data: string(lexer.Text())}
			open.AppendChild(child)
			open, depth, count = child, depth+1, count+1
		case xml.AttributeToken:
			if value := lexer.AttrVal(); len(value) >= 2 && !inInstruction {
				open.Attr = append(open.Attr, html.Attribute{Key: string(lexer.Text()), Val: unescape(unquote(value))})
			}
		case xml.EndTagToken, xml.StartTagCloseVoidToken:
			if !bytes.HasSuffix(token, []byte(">")) {
				return nil, container.ErrCutShort
			}
			if depth == 0 || inInstruction || kind == xml.EndTagToken && string(lexer.Text()) != open.Data {
				return nil, errors.New("svg: its tags do not match")
			}
			open, depth = open.Parent, depth-1
		case xml.TextToken:
			open.AppendChild(newText(unescape(token)))
		case xml.CDATAToken:
			open.AppendChild(newText(string(lexer.Text())))
		case xml.StartTagPIToken, xml.StartTagClosePIToken:
			inInstruction = kind == xml.StartTagPIToken
		}
	}
	if !is(document.FirstChild, "svg") {
		return nil, errors.New("svg: it has no svg element")
	}
	return document.FirstChild, nil
}

func unquote(value []byte) []byte {
	if value[0] == '"' || value[0] == '\'' {
		return value[1 : len(value)-1]
	}
	return value
}

func unescape(text []byte) string { return html.UnescapeString(string(text)) }

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")

// mostWritten bounds a document whose fixes have copied much of it.
const mostWritten = 512 << 20

// Bytes returns the document as XML in UTF-8.
func (d *Document) Bytes() ([]byte, error) {
	var out bytes.Buffer
	out.Grow(len(d.text))
	if write(&out, d.root); out.Len() > mostWritten {
		return nil, container.Unsupported("more than 512 MiB of text once it is written out")
	}
	return out.Bytes(), nil
}

func write(out *bytes.Buffer, n *html.Node) {
	if out.Len() > mostWritten {
		return
	}
	if n.Type == html.TextNode {
		_, _ = escaper.WriteString(out, n.Data)
		return
	}
	out.WriteString("<" + n.Data)
	for _, a := range n.Attr {
		out.WriteString(" " + a.Key + `="`)
		_, _ = escaper.WriteString(out, a.Val)
		out.WriteByte('"')
	}
	out.WriteByte('>')
	for child := range n.ChildNodes() {
		write(out, child)
	}
	out.WriteString("</" + n.Data + ">")
}

// localName is without the prefix of a namespace.
func localName(name string) string { return name[strings.IndexByte(name, ':')+1:] }

func is(n *html.Node, names ...string) bool {
	return n != nil && n.Type == html.ElementNode && slices.Contains(names, localName(n.Data))
}

// elements yields a node and all elements below it, parents first.
func elements(top *html.Node) iter.Seq[*html.Node] {
	return func(yield func(*html.Node) bool) {
		if !yield(top) {
			return
		}
		for n := range top.Descendants() {
			if n.Type == html.ElementNode && !yield(n) {
				return
			}
		}
	}
}

// named returns a list, so that its caller may change the tree.
func (d *Document) named(names ...string) (found []*html.Node) {
	for n := range elements(d.root) {
		if is(n, names...) {
			found = append(found, n)
		}
	}
	return found
}

// byReference finds elements as a link names them: "#id".
func (d *Document) byReference() map[string]*html.Node {
	found := map[string]*html.Node{}
	for n := range elements(d.root) {
		if id := attribute(n, "id"); id != "" && found["#"+id] == nil {
			found["#"+id] = n
		}
	}
	return found
}

// newElement takes pairs of names and values, and leaves out those without a value.
func (d *Document) newElement(name string, attributes ...string) *html.Node {
	n := &html.Node{Type: html.ElementNode, Data: strings.TrimSuffix(d.root.Data, "svg") + name}
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			setAttribute(n, pair[0], pair[1])
		}
	}
	return n
}

func newText(text string) *html.Node { return &html.Node{Type: html.TextNode, Data: text} }

func replace(old *html.Node, others ...*html.Node) {
	for _, n := range others {
		old.Parent.InsertBefore(n, old)
	}
	old.Parent.RemoveChild(old)
}

func textOf(n *html.Node) string {
	var text strings.Builder
	for below := range n.Descendants() {
		if below.Type == html.TextNode {
			text.WriteString(below.Data)
		}
	}
	return text.String()
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return strings.TrimSpace(a.Val)
		}
	}
	return ""
}

// link returns the href that counts, or nil.
func link(n *html.Node) (found *html.Attribute) {
	for i, a := range n.Attr {
		if a.Key == "href" || localName(a.Key) == "href" && found == nil {
			found = &n.Attr[i]
		}
	}
	return found
}

func setAttribute(n *html.Node, name, value string) {
	removeAttributes(n, name)
	n.Attr = append(n.Attr, html.Attribute{Key: name, Val: value})
}

func removeAttributes(n *html.Node, names ...string) {
	n.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool { return slices.Contains(names, a.Key) })
}
