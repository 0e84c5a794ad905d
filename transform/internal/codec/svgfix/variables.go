package svgfix

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

func needsResolving(value string) bool {
	return strings.Contains(value, "var(") || strings.Contains(value, "light-dark(")
}

// resolveStyles writes out, on each element, the values that librsvg would not
// find by itself: those with var() or light-dark(), and those within at-rules.
func (d *Document) resolveStyles() {
	for n := range elements(d.root) {
		for i, a := range n.Attr {
			if a.Key != "style" && needsResolving(a.Val) {
				n.Attr[i].Val = d.resolved(n, a.Val)
			}
		}
		own := d.styleOf(n)
		byOrder := func(a, b declaration) int { return a.order - b.order }
		for _, found := range slices.SortedFunc(maps.Values(own), byOrder) {
			isVariable := strings.HasPrefix(found.name, "--")
			if isVariable && is(n, "use") {
				d.warn("var() does not take values from a use element")
			}
			if !isVariable && (found.unseen || needsResolving(found.value)) {
				d.setStyle(n, found.name, d.resolved(n, found.value))
			}
		}
	}
}

// resolved gives "inherit" for a value with an unknown variable, as it then is unset.
func (d *Document) resolved(n *html.Node, value string) string {
	if value, ok := d.resolve(n, value, 0); ok {
		return value
	}
	return "inherit"
}

func (d *Document) resolve(n *html.Node, value string, depth int) (_ string, ok bool) {
	const deepestReference = 16
	var out strings.Builder
	for depth < deepestReference && d.afford(len(value)+1) {
		before, function, first, second, after := cutFunction(value)
		out.WriteString(before)
		if function == "" {
			return out.String(), true
		}
		var part string
		if function == "light-dark(" {
			part, ok = d.resolve(n, first, depth+1)
		} else if part, ok = d.variable(n, first, depth+1); !ok && second != "" {
			part, ok = d.resolve(n, second, depth+1)
		}
		if !ok {
			break
		}
		out.WriteString(part)
		value = after
	}
	return "", false
}

// variable resolves a custom property at the element that declares it.
func (d *Document) variable(n *html.Node, name string, depth int) (_ string, ok bool) {
	for ; n != nil && d.afford(1); n = n.Parent {
		if found, declared := d.styleOf(n)[name]; declared {
			return d.resolve(n, found.value, depth)
		}
	}
	return "", false
}

// cutFunction splits a value around its first var() or light-dark(), and that at its first comma.
func cutFunction(value string) (before, function, first, second, after string) {
	start := len(value)
	for _, name := range []string{"var(", "light-dark("} {
		if at := strings.Index(value[:start], name); at >= 0 {
			start, function = at, name
		}
	}
	arguments := value[start+len(function):]
	end, comma := len(arguments), -1
	for at, open := 0, 1; at < end; at++ {
		switch c := arguments[at]; {
		case c == '(':
			open++
		case c == ')' && open == 1:
			end = at
		case c == ')':
			open--
		case c == ',' && open == 1 && comma < 0:
			comma = at
		}
	}
	first = arguments[:end]
	if comma >= 0 {
		first, second = arguments[:comma], arguments[comma+1:end]
	}
	after = arguments[min(end+1, len(arguments)):]
	return value[:start], function, strings.TrimSpace(first), strings.TrimSpace(second), after
}
