package transform

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/refract/refract/internal/query"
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

// Parser turns query strings into [Options]. It is safe for concurrent use.
type Parser struct {
	presets    map[string]draft
	maxSide    int
	watermarks []string
	// presetOptions is what each preset gives by itself.
	presetOptions map[Options]bool
}

// NewParser returns a parser that knows the built-in presets and the given
// ones, each a query string, and the names of the watermarks, in lower case.
// It reports every faulty preset.
func NewParser(presets map[string]string, limits Limits, watermarks ...string) (*Parser, error) {
	p := &Parser{
		presets:       map[string]draft{},
		maxSide:       limits.orDefaults().Side,
		watermarks:    watermarks,
		presetOptions: map[Options]bool{},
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
		if o, err := p.finish(d); err == nil {
			p.presetOptions[o] = true
		}
	}
	return p, errors.Join(faults...)
}

// Presets returns the names of the presets, in order.
func (p *Parser) Presets() []string { return slices.Sorted(maps.Keys(p.presets)) }

// IsPreset reports whether a transform is exactly that of some preset.
func (p *Parser) IsPreset(o Options) bool { return p.presetOptions[o] }

func (p *Parser) finish(d draft) (Options, error) {
	if d.watermark != "" && !slices.Contains(p.watermarks, d.watermark) {
		return Options{}, refuse(BadParameter,
			"watermark must be one that the server's config names, not %.40q", d.watermark)
	}
	hasOwnSize := d.width+d.height > 0 || d.aspect+d.logBase+d.zoom > 0 || d.padding != margins{}
	if d.isRelative() && hasOwnSize {
		return Options{}, refuse(BadParameter, "relative takes the place of width, height, aspect, padding and zoom")
	}
	if d.lossless && d.format.Writable() && !encoders[d.format].lossless {
		return Options{}, refuse(BadParameter, "lossless is for webp, jxl and png, not for %s", d.format)
	}
	return d.finish(p.maxSide)
}

// ParseCanonical reads back [Options.String], whatever made the options. It is
// not for text from a client.
func ParseCanonical(canonical string) (Options, error) {
	d, transforms, err := applyNamed(newDraft(), canonical, func(string) bool { return true })
	if err != nil || !transforms {
		return Options{}, err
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

// Parse reads a query string, without regard to order, letter case or unknown
// parameters. A bad value is an [*Error] that names the parameter.
func (p *Parser) Parse(rawQuery string) (Options, error) {
	d, transforms, err := apply(newDraft(), rawQuery)
	if err != nil || !transforms {
		return Options{}, err
	}
	if d.preset != "" {
		preset, known := p.presets[d.preset]
		if !known {
			names := slices.Sorted(maps.Keys(p.presets))
			return Options{}, refuse(BadParameter, "preset must be one of %s", strings.Join(names, ", "))
		}
		d, _, _ = apply(preset, rawQuery)
	}
	return p.finish(d)
}

// apply sets a query's parameters on d, and reports whether any asks for a transform.
func apply(d draft, rawQuery string) (_ draft, transforms bool, _ error) {
	return applyNamed(d, rawQuery, func(name string) bool { return !strings.HasPrefix(name, internalPrefix) })
}

func applyNamed(d draft, rawQuery string, known func(name string) bool) (_ draft, transforms bool, _ error) {
	// Each value is also applied alone, so that spellings are compared by effect.
	seen := map[*parameter]draft{}
	for name, value := range query.Pairs(rawQuery) {
		p := parametersByName[name]
		if p == nil || !known(name) || query.Unset(value) {
			continue
		}
		var alone draft
		if !p.set(&alone, strings.ToLower(value)) {
			return d, false, refuse(BadParameter, "%s must be %s, not %.40q", p.name(), p.accepts, value)
		}
		p.set(&d, strings.ToLower(value))
		if earlier, repeated := seen[p]; repeated && earlier != alone {
			return d, false, refuse(BadParameter,
				"%s is given twice with different values; give it once, as %s", p.name(), p.accepts)
		}
		seen[p] = alone
		unsetSide := alone == draft{} && (p.name() == "width" || p.name() == "height")
		transforms = transforms || !unsetSide && p.class != classDelivery
	}
	return d, transforms, nil
}
