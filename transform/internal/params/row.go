package params

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/transform/internal/effect"
)

// class says what a parameter changes. Saved crops and the rules for forced watermarks go by it.
type class int

const (
	// classFraming chooses, turns and sizes a part of the image.
	classFraming class = iota + 1
	// classLook changes its pixels, or what surrounds them.
	classLook
	// classEncoding changes only how it is written.
	classEncoding
	// classDelivery only chooses among transforms. By itself it does not ask for one.
	classDelivery
)

// parameter is one row of the table in table.go.
type parameter struct {
	// names has the canonical name, and then its aliases.
	names    string
	class    class
	isEffect bool
	// accepts describes the values, for the message that refuses another.
	accepts string
	// set gets the value in lower case, and reports whether it is valid.
	set func(d *draft, value string) bool
	// print returns the canonical value, or "" if the parameter has its default.
	print func(*draft) string
	// isSafeWithWatermark says that the parameter cannot help to remove a forced watermark.
	// A parameter of framing or look that does not say so is refused under one.
	isSafeWithWatermark func(*draft) bool
}

func (p parameter) name() string {
	name, _, _ := strings.Cut(p.names, " ")
	return name
}

// safeWithWatermark marks a parameter that neither moves a watermark over other pixels nor flattens those under it.
func (p parameter) safeWithWatermark() parameter {
	return p.safeWithWatermarkIf(func(*draft) bool { return true })
}

func (p parameter) safeWithWatermarkIf(holds func(*draft) bool) parameter {
	p.isSafeWithWatermark = holds
	return p
}

func (p parameter) printedBy(printer func(*draft) string) parameter {
	p.print = printer
	return p
}

// custom describes a parameter that sets several fields, or one in its own way.
func custom(
	names string, c class, accepts string, set func(*draft, string) bool, printer func(*draft) string,
) parameter {
	return parameter{names: names, class: c, accepts: accepts, set: set, print: printer}
}

// field describes a parameter that is parsed into a single field.
func field[T comparable](
	names string, c class, accepts string, parse func(string) (T, bool), at func(*draft) *T,
) parameter {
	usual := *at(new(newDraft()))
	set := func(d *draft, value string) (ok bool) {
		*at(d), ok = parse(value)
		return ok
	}
	return custom(names, c, accepts, set, func(d *draft) string { return printIf(*at(d) != usual, *at(d)) })
}

// choice is [field] for one of some words.
func choice[T comparable](names string, c class, words keywords[T], at func(*draft) *T) parameter {
	usual := *at(new(newDraft()))
	return field(names, c, words.String(), words.parse, at).printedBy(func(d *draft) string {
		if *at(d) == usual {
			return ""
		}
		return words.name(*at(d))
	})
}

// step is [field] for a field of an effect. The effect applies if any of its fields is not zero.
func step[S effect.Comparable, T comparable](
	names, accepts string, parse func(string) (T, bool), at func(*S) *T,
) parameter {
	set := func(d *draft, value string) (ok bool) {
		s := effect.Get[S](d.Effects)
		*at(&s), ok = parse(value)
		d.Effects = effect.With(d.Effects, s)
		return ok
	}
	p := custom(names, classLook, accepts, set, func(d *draft) string {
		if d.Effects == (effect.Set{}) {
			return ""
		}
		value := *at(new(effect.Get[S](d.Effects)))
		return printIf(value != *new(T), value)
	})
	p.isEffect = true
	return p
}

// Effects returns what each effect's parameter accepts, by its name.
func Effects() map[string]string {
	effects := map[string]string{}
	for _, p := range parameters {
		if p.isEffect {
			effects[p.name()] = p.accepts
		}
	}
	return effects
}

// printIf joins values with commas, or returns "" for a parameter that is not set.
func printIf(isSet bool, values ...any) string {
	if !isSet {
		return ""
	}
	texts := make([]string, len(values))
	for i, value := range values {
		if number, ok := value.(float64); ok {
			// An exponent's "+" would read back as a space.
			texts[i] = strconv.FormatFloat(number, 'f', -1, 64)
		} else {
			texts[i] = fmt.Sprint(value)
		}
	}
	return strings.Join(texts, ",")
}

var parametersByName = func() map[string]*parameter {
	byName := map[string]*parameter{}
	for i, p := range parameters {
		for name := range strings.FieldsSeq(p.names) {
			if p.set != nil {
				byName[name] = &parameters[i]
			}
		}
	}
	return byName
}()

// pairs returns "name=value" for each parameter that is set, and of one of some classes.
func (v Values) pairs(classes ...class) (pairs []string) {
	d := &draft{Values: v, dpr: 1}
	for _, p := range parameters {
		if !slices.Contains(classes, p.class) {
			continue
		}
		if value := p.print(d); value != "" {
			pairs = append(pairs, p.name()+"="+value)
		}
	}
	return pairs
}

// endangersWatermark reports whether a parameter of a class is set that could help to remove a forced watermark.
func (v Values) endangersWatermark(c class) bool {
	d := &draft{Values: v, dpr: 1}
	return v != Values{} && slices.ContainsFunc(parameters, func(p parameter) bool {
		return p.class == c && (p.isSafeWithWatermark == nil || !p.isSafeWithWatermark(d)) && p.print(d) != ""
	})
}
