package layout

import (
	"slices"
	"strconv"
	"strings"
)

// A framing is written as its fields that are set, such as "crop:0.5:0.5,box:300:200,fit:cover".

// The range of a number, which keeps every product of them finite and above 0.
const largest, smallest = 1e9, 1e-9

type field struct {
	name    string
	numbers []*float64
	signed  bool
	flag    *bool
}

func (f *Relative) fields() (all []field) {
	pair := func(name string, p *Pair) { all = append(all, field{name: name, numbers: []*float64{&p.X, &p.Y}}) }
	single := func(name string, value *float64) { all = append(all, field{name: name, numbers: []*float64{value}}) }
	flag := func(name string, value *bool) { all = append(all, field{name: name, flag: value}) }
	anchor := func(name string, a *Anchor) {
		all = append(all,
			field{name: name + "-side", numbers: []*float64{&a.Side.X, &a.Side.Y}, signed: true},
			field{name: name + "-shift", numbers: []*float64{&a.Shift.X, &a.Shift.Y}, signed: true})
		flag(name+"-on-point", &a.OnPoint)
		flag(name+"-on-focus", &a.OnFocus)
	}
	pair("crop", &f.Crop)
	anchor("crop", &f.CropAt)
	pair("box", &f.Box)
	pair("share", &f.Share)
	single("aspect", &f.Aspect)
	pair("at-least", &f.AtLeast)
	pair("at-most", &f.AtMost)
	flag("enlarge", &f.Enlarge)
	pair("zoom", &f.Zoom)
	single("density", &f.Density)
	pair("smallest", &f.Smallest)
	anchor("cut", &f.CutAt)
	flag("extend", &f.Extend)
	anchor("extend", &f.ExtendAt)
	flag("shape", &f.ExtendShape)
	anchor("shape", &f.ShapeAt)
	pair("pad-before", &f.PadBefore)
	pair("pad-after", &f.PadAfter)
	return all
}

func (f Relative) String() string {
	var parts []string
	for _, field := range f.fields() {
		text, isSet := field.name, field.flag != nil && *field.flag
		for _, number := range field.numbers {
			// Adding 0 turns -0 into 0.
			text += ":" + strconv.FormatFloat(*number+0, 'f', -1, 64)
			isSet = isSet || *number != 0
		}
		if isSet {
			parts = append(parts, text)
		}
	}
	if f.Fit != "" {
		parts = append(parts, "fit:"+string(f.Fit))
	}
	return strings.Join(parts, ",")
}

// ParseRelative reads what [Relative.String] wrote.
func ParseRelative(text string) (f Relative, ok bool) {
	fields := f.fields()
	for part := range strings.SplitSeq(text, ",") {
		if fit, isFit := strings.CutPrefix(part, "fit:"); isFit {
			if f.Fit = Fit(fit); !slices.Contains([]Fit{Cover, Min, Stretch, Auto}, f.Fit) {
				return f, false
			}
			continue
		}
		words := strings.Split(part, ":")
		i := slices.IndexFunc(fields, func(known field) bool { return known.name == words[0] })
		if i < 0 || !fields[i].read(words[1:]) {
			return f, false
		}
	}
	return f, true
}

func (f field) read(words []string) bool {
	if len(words) != len(f.numbers) {
		return false
	}
	if f.flag != nil {
		*f.flag = true
	}
	for i, word := range words {
		value, err := strconv.ParseFloat(word, 64)
		size := max(value, -value)
		inRange := value == 0 || size >= smallest && size <= largest
		if err != nil || !inRange || value < 0 && !f.signed {
			return false
		}
		*f.numbers[i] = value + 0
	}
	return true
}
