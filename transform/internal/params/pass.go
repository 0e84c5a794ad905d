package params

import (
	"slices"
	"strings"

	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/source"
)

// formatSet has a bit for each of [source.Formats].
type formatSet uint64

func setOf(name format.Name) formatSet {
	i := slices.IndexFunc(source.Formats, func(f source.Format) bool { return f.Name == name })
	if i < 0 {
		return 0
	}
	return 1 << i
}

func (s formatSet) String() string {
	var names []string
	for i, f := range source.Formats {
		if s&(1<<i) != 0 {
			names = append(names, string(f.Name))
		}
	}
	return strings.Join(names, ",")
}

func parseFormatSet(text string) (s formatSet, _ bool) {
	for name := range strings.SplitSeq(text, ",") {
		one := setOf(format.Name(strings.Replace(strings.TrimSpace(name), "jpg", "jpeg", 1)))
		if one == 0 {
			return 0, false
		}
		s |= one
	}
	return s, true
}

// Passes reports whether a source of some format is given as it is. With a watermark none is.
func (v Values) Passes(name format.Name) bool {
	isAsked := v.Pass != 0 && v.Pass&setOf(name) != 0 || v.Format == format.SVG && name == format.SVG
	return isAsked && v.Watermark == ""
}

// Passing returns the values that pass one format through, and do nothing else.
func Passing(name format.Name) Values {
	return Values{}.Edited(func(v *Values) { v.Pass = setOf(name) })
}

// For drops what has no effect on a source that is not passed through.
func (v Values) For(f source.Format) Values {
	return v.Edited(func(v *Values) {
		v.Pass = 0
		if f.Still && v.Frame.Value == 0 {
			v.Frame.Set = false
		}
		for _, name := range []*format.Name{&v.Format, &v.Fallback} {
			if *name == format.Compatible && f.Name.IsUniversal() {
				*name = format.Origin
			}
		}
	})
}
