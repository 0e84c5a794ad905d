package httpbody

import (
	"encoding/json"
	"io"
	"strings"
)

const (
	maxDepth = 100
	// longestName has room for a limited list's name with each letter escaped.
	longestName = 128
)

// Lists gives the most items of the arrays and objects of some names, wherever
// in a body they are. Decoding an item can take fifty times its text.
type Lists map[string]int

// listCounter passes JSON through until a list is too long. Any other mistake is left to the decoder.
type listCounter struct {
	io.Reader
	limits Lists

	inString, escaped bool
	// text is the start of the latest string, which before a bracket is a name.
	text []byte
	open []list
}

type list struct {
	name string
	// most is 0 for a list without a limit.
	commas, most int
}

func (c *listCounter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for _, b := range p[:n] {
		if c.inString {
			c.inString = b != '"' || c.escaped
			c.escaped = b == '\\' && !c.escaped
			if len(c.text) < longestName {
				c.text = append(c.text, b)
			}
		} else if refusal := c.take(b); refusal != nil {
			return 0, refusal
		}
	}
	return n, err
}

func (c *listCounter) take(b byte) error {
	depth := len(c.open)
	switch {
	case b == '"':
		c.inString = true
		c.text = append(c.text[:0], b)
	case b == '[' || b == '{':
		if depth == maxDepth {
			return Invalid("the body is nested more than %d deep", maxDepth)
		}
		c.open = append(c.open, c.named())
	case depth == 0:
	case b == ']' || b == '}':
		c.open = c.open[:depth-1]
		c.text = c.text[:0]
	case b == ',':
		c.text = c.text[:0]
		l := &c.open[depth-1]
		if l.commas++; l.commas == l.most {
			return Invalid("body/%s can have at most %d items", l.name, l.most)
		}
	}
	return nil
}

// named reads a name as the decoder will: unescaped, and in any case.
func (c *listCounter) named() list {
	var name string
	if len(c.text) > 0 {
		_ = json.Unmarshal(c.text, &name)
		c.text = c.text[:0]
	}
	for limited, most := range c.limits {
		if strings.EqualFold(name, limited) {
			return list{name: limited, most: most}
		}
	}
	return list{}
}
