package svgfix

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)`)

	// doctype steps over strings and comments, which may hold brackets.
	doctype = regexp.MustCompile(`^<!DOCTYPE(?:"[^"]*"|'[^']*'|[^\[>"'])*` +
		`(?:\[(?:<!--(?s:.*?)-->|"[^"]*"|'[^']*'|[^\]"'])*\])?\s*>`)
	entityDeclaration = regexp.MustCompile(`<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)`)
	rootName          = regexp.MustCompile(`^<([\w.-]+:)?svg[\s/>]`)

	quoteEscaper = strings.NewReplacer(`"`, "&quot;", "'", "&apos;")
)

// asUTF8 goes by a byte-order mark, then by the declaration, and then by what is valid.
func asUTF8(file []byte) []byte {
	const longestDeclaration = 256
	decoder := transform.Transformer(transform.Nop)
	if found := declaredEncoding.FindSubmatch(file[:min(len(file), longestDeclaration)]); found != nil {
		// A declaration that can be read as ASCII is wrong to name UTF-16.
		name := strings.ToLower(string(found[1]))
		if e, err := htmlindex.Get(name); err == nil && !strings.HasPrefix(name, "utf") {
			decoder = e.NewDecoder()
		}
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(decoder), file)
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text)
	}
	return text
}

// splitProlog returns the document type, if any, and all from the first element on.
func splitProlog(text []byte) (documentType, body []byte) {
	for {
		text = bytes.TrimLeft(text, " \t\r\n")
		switch {
		case bytes.HasPrefix(text, []byte("<?")):
			_, text, _ = bytes.Cut(text, []byte("?>"))
		case bytes.HasPrefix(text, []byte("<!--")):
			_, text, _ = bytes.Cut(text, []byte("-->"))
		case bytes.HasPrefix(text, []byte("<!DOCTYPE")) && documentType == nil:
			documentType = doctype.Find(text)
			if documentType == nil {
				return nil, nil
			}
			text = text[len(documentType):]
		default:
			return documentType, text
		}
	}
}

// IsSVG reports whether the first element of a file, or of its start, is svg.
func IsSVG(head []byte) bool {
	_, body := splitProlog(asUTF8(head))
	return rootName.Match(body)
}

var errEntities = errors.New("svg: its entities expand without end")

// expandEntities writes out what the document type declares, so that the XML
// parser behind librsvg, whose own limits are lifted, sees none. An external
// entity stands for nothing, as in browsers.
func expandEntities(documentType, body []byte) ([]byte, error) {
	const mostEntities, mostGrowth, deepest, longestName = 10_000, 32 << 20, 8, 100
	values := map[string][]byte{}
	for _, found := range entityDeclaration.FindAllSubmatch(documentType, mostEntities) {
		value := string(found[2]) + string(found[3])
		if !strings.Contains(value, "<") {
			value = quoteEscaper.Replace(value)
		}
		if _, known := values[string(found[1])]; !known {
			values[string(found[1])] = []byte(value)
		}
	}
	if len(values) == 0 {
		return body, nil
	}
	var expanded []byte
	room := mostGrowth
	var expand func(text []byte, depth int) bool
	expand = func(text []byte, depth int) bool {
		for {
			before, after, found := bytes.Cut(text, []byte("&"))
			expanded = append(expanded, before...)
			if !found {
				return true
			}
			name, _, ends := bytes.Cut(after[:min(len(after), longestName)], []byte(";"))
			value, declared := values[string(name)]
			if !ends || !declared {
				expanded, text = append(expanded, '&'), after
				continue
			}
			if room -= 1 + len(value); room < 0 || depth == deepest || !expand(value, depth+1) {
				return false
			}
			text = after[len(name)+1:]
		}
	}
	if !expand(body, 0) {
		return nil, errEntities
	}
	return expanded, nil
}
