package svgfix

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/andybalholm/cascadia"
	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
	"golang.org/x/net/html"
)

type declaration struct {
	name, value string
	important   bool
	// unseen marks one within an at-rule, all of which librsvg passes over.
	unseen bool
	// order is the rank among an element's declarations, from 1.
	order int
}

type rule struct {
	selector     cascadia.Sel
	declarations []declaration
}

// style has the declaration that wins for each property of one element.
type style map[string]declaration

var (
	importantSuffix = regexp.MustCompile(`(?i)\s*!\s*important\s*$`)
	// An image is shown on a screen, in a light scheme, to someone who states no other preference.
	holdingMedia = regexp.MustCompile(`^(only|all|screen|and|\(prefers-color-scheme:light\)|` +
		`\(prefers-[a-z-]+:no-preference\)|\s)*$`)
	newSelectors = regexp.MustCompile(`:(is|where|has)\(`)
	failingMedia = regexp.MustCompile(`print|prefers-|forced-colors`)
)

func (d *Document) readStyleSheets() {
	for _, sheet := range d.named("style") {
		d.readStyleSheet(textOf(sheet))
	}
	slices.SortStableFunc(d.rules, func(a, b rule) int {
		first, second := a.selector.Specificity(), b.selector.Specificity()
		return slices.Compare(first[:], second[:])
	})
}

// grammar yields the parts of a sheet or a style attribute, with their names and values.
func grammar(text string, inline bool, visit func(kind css.GrammarType, name, value string)) {
	parser := css.NewParser(parse.NewInputString(text), inline)
	for range len(text) + 1 {
		kind, _, name := parser.Next()
		if kind == css.ErrorGrammar && !parser.HasParseError() {
			return
		}
		var value strings.Builder
		switch kind {
		case css.BeginAtRuleGrammar, css.BeginRulesetGrammar, css.DeclarationGrammar, css.CustomPropertyGrammar:
			for _, token := range parser.Values() {
				value.Write(token.Data)
			}
		}
		visit(kind, string(name), strings.TrimSpace(value.String()))
	}
}

func newDeclaration(name, value string) declaration {
	plain := value
	if strings.Contains(value, "!") {
		plain = importantSuffix.ReplaceAllString(value, "")
	}
	return declaration{name: name, value: plain, important: plain != value}
}

func (d *Document) readStyleSheet(text string) {
	const mostRules, longestSelector = 100_000, 2000
	var (
		selectors    string
		declarations []declaration
		// holds has an entry for each open at-rule.
		holds []bool
	)
	grammar(text, false, func(kind css.GrammarType, name, value string) {
		switch kind {
		case css.BeginAtRuleGrammar:
			holds = append(holds, (len(holds) == 0 || holds[len(holds)-1]) && d.atRuleHolds(name, value))
		case css.EndAtRuleGrammar:
			holds = holds[:max(0, len(holds)-1)]
		case css.BeginRulesetGrammar:
			if selectors != "" {
				d.warn("nested CSS rules are ignored")
			}
			if newSelectors.MatchString(value) {
				d.warn("rules with :is(), :where() or :has() are ignored")
			}
			selectors, declarations = value, nil
		case css.DeclarationGrammar, css.CustomPropertyGrammar:
			found := newDeclaration(name, value)
			found.unseen = len(holds) > 0
			declarations = append(declarations, found)
		case css.EndRulesetGrammar:
			ended := selectors
			selectors = ""
			if len(holds) > 0 && !holds[len(holds)-1] || len(ended) > longestSelector || len(d.rules) > mostRules {
				return
			}
			group, _ := cascadia.ParseGroup(ended)
			for _, selector := range group {
				d.rules = append(d.rules, rule{selector, declarations})
			}
		}
	})
}

func (d *Document) atRuleHolds(name, condition string) bool {
	condition = strings.ToLower(condition)
	switch {
	case name == "@layer":
		return true
	case name == "@supports":
		return !strings.HasPrefix(condition, "not")
	case name != "@media":
		return false
	case holdingMedia.MatchString(condition):
		return true
	case !failingMedia.MatchString(condition):
		d.warn("@media rules for sizes are not applied")
	}
	return false
}

// styleOf runs the cascade for one element, without its attributes and without inheritance.
func (d *Document) styleOf(n *html.Node) style {
	if known, isKnown := d.styles[n]; isKnown {
		return known
	}
	var winners style
	order := 0
	add := func(found declaration) {
		if winners == nil {
			winners = style{}
		}
		if order++; found.important || !winners[found.name].important {
			found.order = order
			winners[found.name] = found
		}
	}
	if len(d.rules) > 0 && d.afford(len(d.rules)) {
		for _, r := range d.rules {
			if r.selector.Match(n) && d.afford(len(r.declarations)) {
				for _, found := range r.declarations {
					add(found)
				}
			}
		}
	}
	if inline := attribute(n, "style"); inline != "" {
		grammar(inline, true, func(kind css.GrammarType, name, value string) {
			if kind == css.DeclarationGrammar || kind == css.CustomPropertyGrammar {
				add(newDeclaration(name, value))
			}
		})
	}
	d.styles[n] = winners
	return winners
}

// property returns an element's own value, from CSS or else from an attribute.
func (d *Document) property(n *html.Node, name string) string {
	return cmp.Or(d.styleOf(n)[name].value, attribute(n, name))
}

// inherited returns the nearest value at or above an element.
func (d *Document) inherited(n *html.Node, name string) string {
	for ; n != nil && d.afford(1); n = n.Parent {
		if value := d.property(n, name); value != "" && value != "inherit" {
			return value
		}
	}
	return ""
}

// setStyle overrides a property through the element's style attribute.
func (d *Document) setStyle(n *html.Node, name, value string) {
	own := d.styleOf(n)
	if own == nil {
		own = style{}
		d.styles[n] = own
	}
	found := own[name]
	found.name, found.value = name, value
	own[name] = found
	if found.important {
		value += " !important"
	}
	if inline := attribute(n, "style"); d.afford(len(inline) / 100) {
		setAttribute(n, "style", strings.TrimPrefix(inline+";", ";")+name+":"+value)
	}
}

var geometryProperties = []string{"x", "y", "width", "height", "cx", "cy", "r", "rx", "ry"}

// geometryInCSS finds a property that librsvg takes only as an attribute.
var geometryInCSS = regexp.MustCompile(`(^|[;{\s])(x|y|width|height|cx|cy|r|rx|ry|d)\s*:`)

func (d *Document) moveGeometryToAttributes() {
	inSheets := slices.ContainsFunc(d.rules, func(r rule) bool {
		return slices.ContainsFunc(r.declarations, func(found declaration) bool {
			return found.name == "d" || slices.Contains(geometryProperties, found.name)
		})
	})
	for _, shape := range d.named("rect", "circle", "ellipse", "path") {
		if !inSheets && !geometryInCSS.MatchString(attribute(shape, "style")) {
			continue
		}
		own := d.styleOf(shape)
		for _, name := range geometryProperties {
			if _, isLength := length(own[name].value, 1, 1); isLength {
				setAttribute(shape, name, own[name].value)
			}
		}
		if outline, isPath := strings.CutPrefix(own["d"].value, "path("); isPath {
			setAttribute(shape, "d", strings.Trim(outline, `"') `))
		}
	}
}
