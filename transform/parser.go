package transform

import (
	"strings"

	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/params"
)

// Parser turns query strings into [Options]. It is safe for concurrent use.
type Parser struct{ parser *params.Parser }

// NewParser returns a parser that knows the built-in presets and the given
// ones, each a query string, and the names of the watermarks, in lower case.
// It reports every faulty preset.
func NewParser(presets map[string]string, l Limits, watermarks ...string) (*Parser, error) {
	p, err := params.NewParser(presets, limits.OrDefaults(l).Side, watermarks)
	return &Parser{p}, err
}

// Parse reads a query string, without regard to order, letter case or unknown
// parameters. A bad value is an [*Error] that names the parameter.
func (p *Parser) Parse(rawQuery string) (Options, error) {
	values, err := p.parser.Parse(rawQuery)
	return Options{values: values}, err
}

// Presets returns the names of the presets, in order.
func (p *Parser) Presets() []string { return p.parser.Presets() }

// Effects returns the name of each effect's parameter, with a description of the values that it takes.
func (p *Parser) Effects() map[string]string { return params.Effects() }

// IsPreset reports whether a transform is exactly that of some preset.
func (p *Parser) IsPreset(o Options) bool {
	return o == Options{values: o.values} && p.parser.IsPreset(o.values)
}

// ParseCanonical reads back [Options.String], whatever made the options. It is
// not for text from a client.
func ParseCanonical(canonical string) (o Options, err error) {
	for _, p := range []purpose{describing, upgrading} {
		if strings.Contains(canonical, string(p)) {
			o.purpose = p
		}
	}
	o.values, err = params.ParseCanonical(canonical)
	return o, err
}
