package params

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/refusal"
)

var builtInPresets = map[string]string{
	"thumbnail":   "width=200&height=200&resize=contain&format=webp",
	"card":        "width=400&height=300&resize=contain&format=webp",
	"detail":      "width=800&height=600&resize=contain&quality=90",
	"avatar":      "width=100&height=100&resize=cover&format=webp",
	"small":       "width=150&quality=70&format=webp",
	"medium":      "width=400&quality=80&format=webp",
	"large":       "width=800&quality=85&format=webp",
	"placeholder": "width=10&quality=20&format=webp",
	"square":      "crop=square&width=2048&height=2048&resize=contain&quality=90",
	"overview":    "width=336&height=224&resize=contain&quality=90&format=webp",
}

// Parser is the inside of the public parser, which has the documentation.
type Parser struct {
	presets    map[string]draft
	maxSide    int
	watermarks []string
	// presetValues is what each preset gives by itself.
	presetValues map[Values]bool
}

// NewParser reports every faulty preset.
func NewParser(presets map[string]string, maxSide int, watermarks []string) (*Parser, error) {
	p := &Parser{
		presets:      map[string]draft{},
		maxSide:      maxSide,
		watermarks:   watermarks,
		presetValues: map[Values]bool{},
	}
	for name, raw := range builtInPresets {
		p.presets[name], _, _ = apply(newDraft(), raw)
	}
	var faults []error
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		d, err := p.parsePreset(presets[name])
		if err != nil {
			faults = append(faults, fmt.Errorf("preset %s: %w", name, err))
		}
		p.presets[strings.ToLower(name)] = d
	}
	for _, d := range p.presets {
		if v, err := p.finish(d); err == nil {
			p.presetValues[v] = true
		}
	}
	return p, errors.Join(faults...)
}

// Presets returns the names of the presets, in order.
func (p *Parser) Presets() []string { return slices.Sorted(maps.Keys(p.presets)) }

// IsPreset reports whether a transform is exactly that of some preset.
func (p *Parser) IsPreset(v Values) bool { return p.presetValues[v] }

func (p *Parser) finish(d draft) (Values, error) {
	if d.Watermark != "" && !slices.Contains(p.watermarks, d.Watermark) {
		return Values{}, refusal.New(refusal.BadParameter,
			"watermark must be one that the server's config names, not %.40q", d.Watermark)
	}
	b := &d.Box
	hasOwnSize := b.Width+b.Height > 0 || b.Aspect+b.LogBase+b.Zoom > 0 || b.Padding != layout.Margins{}
	if d.isRelative() && hasOwnSize {
		return Values{}, refusal.New(refusal.BadParameter,
			"relative takes the place of width, height, aspect, padding and zoom")
	}
	if e := encode.For(d.Format); d.Lossless && e.Exists() && !e.Lossless {
		return Values{}, refusal.New(refusal.BadParameter,
			"lossless is for webp, jxl and png, not for %s", d.Format)
	}
	return d.finish(p.maxSide)
}

// ParseCanonical reads back [Values.String], whatever made the options. It is
// not for text from a client.
func ParseCanonical(canonical string) (Values, error) {
	d, transforms, err := apply(newDraft(), canonical)
	if err != nil || !transforms {
		return Values{}, err
	}
	return d.finish(math.MaxInt)
}

// parsePreset is stricter than a URL is: in a config file an unknown name is a typo.
func (p *Parser) parsePreset(raw string) (draft, error) {
	for name := range query.Pairs(raw) {
		if parametersByName[name] == nil || name == "preset" {
			return draft{}, fmt.Errorf("%q is not a parameter that a preset can set", name)
		}
	}
	d, _, err := apply(newDraft(), raw)
	if err == nil {
		_, err = p.finish(d)
	}
	return d, err
}

// Parse returns the zero value for a query that asks for no transform.
func (p *Parser) Parse(rawQuery string) (Values, error) {
	d, transforms, err := apply(newDraft(), rawQuery)
	if err != nil || !transforms {
		return Values{}, err
	}
	if d.preset != "" {
		preset, known := p.presets[d.preset]
		if !known {
			return Values{}, refusal.New(refusal.BadParameter,
				"preset must be one of %s", strings.Join(p.Presets(), ", "))
		}
		d, _, _ = apply(preset, rawQuery)
	}
	return p.finish(d)
}

// apply sets a query's parameters on d, and reports whether any asks for a transform.
func apply(d draft, rawQuery string) (_ draft, transforms bool, _ error) {
	// Each value is also applied alone, so that spellings are compared by effect.
	seen := map[*parameter]draft{}
	for name, value := range query.Pairs(rawQuery) {
		p := parametersByName[name]
		if p == nil || query.Unset(value) {
			continue
		}
		var alone draft
		if !p.set(&alone, strings.ToLower(value)) {
			return d, false, refusal.New(refusal.BadParameter,
				"%s must be %s, not %.40q", p.name(), p.accepts, value)
		}
		p.set(&d, strings.ToLower(value))
		if earlier, repeated := seen[p]; repeated && earlier != alone {
			return d, false, refusal.New(refusal.BadParameter,
				"%s is given twice with different values; give it once, as %s", p.name(), p.accepts)
		}
		seen[p] = alone
		unsetSide := alone == draft{} && (p.name() == "width" || p.name() == "height")
		transforms = transforms || !unsetSide && p.class != classDelivery
	}
	return d, transforms, nil
}
