// Package overviews draws and keeps one image of what a container holds and roughly where.
package overviews

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/routes/internal/httpbody"
)

// The most that a description may hold.
const (
	MaxObjects   = 10_000
	MaxRelations = 50_000
)

const unknownType = "unknown"

// Description is what an application says of a container. A batch embeds it, and
// so its name shows in the paths of that route's errors.
type Description struct {
	Style, Theme, Placement string
	Force                   bool `json:",omitempty"`
	Objects                 []Object
	Relations               []Relation

	// withheld has the images that the description's author could not read. It is nil until that is known.
	withheld map[string]bool
}

// Object is one thing in a container.
type Object struct {
	ID                ID
	Name, Type, Image string
	ImageQuality      *number `json:"image_quality"`
	Size              number
	EdgeDistance      *number `json:"edge_distance"`
}

// Relation says where Object is, seen from Target.
type Relation struct {
	Object, Target ID
	Predicate      string
}

// ID is text, or a number taken as text.
type ID string

// UnmarshalJSON takes either.
func (id *ID) UnmarshalJSON(text []byte) error {
	var digits json.Number
	if text[0] == '"' || json.Unmarshal(text, &digits) != nil {
		return json.Unmarshal(text, (*string)(id))
	}
	// A data frame writes 12 as 12.0.
	if whole, fraction, _ := strings.Cut(string(digits), "."); strings.Trim(fraction, "0") == "" {
		digits = json.Number(whole)
	}
	*id = ID(digits)
	return nil
}

// number may be quoted, as database drivers give decimals.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(bytes.Trim(text, `" `), (*float64)(n)) != nil {
		return &json.UnmarshalTypeError{Value: "value; it must be a number", Type: reflect.TypeFor[number]()}
	}
	return nil
}

// compare puts numbers first, by value, and then the rest as text.
func (id ID) compare(other ID) int {
	return cmp.Or(cmp.Compare(id.value(), other.value()), cmp.Compare(id, other))
}

// value is infinite for an id that is not a number.
func (id ID) value() float64 {
	// A sort reads one id many times over.
	const longestNumber = 100
	if len(id) > longestNumber {
		return math.Inf(1)
	}
	if value, err := strconv.ParseFloat(string(id), 64); err == nil && !math.IsNaN(value) {
		return value
	}
	return math.Inf(1)
}

type style struct {
	width, height float64
	names         bool
}

var styles = map[string]style{
	"thumbnail":       {336, 224, false},
	"standard":        {480, 320, false},
	"detailed":        {640, 480, true},
	"high_resolution": {1280, 960, true},
}

var predicates = []string{"LEFT_OF", "RIGHT_OF", "ABOVE", "UNDER", "ON", "NEXT_TO", "ATTACHED_TO", "IN"}

// Size returns a style's pixels.
func Size(style string) (width, height float64) { return styles[style].width, styles[style].height }

// normalise fills in defaults and settles letter case, so that equal descriptions compare equal.
func (d *Description) normalise() error {
	word := func(value, fallback string) string {
		return strings.ToLower(cmp.Or(strings.TrimSpace(value), fallback))
	}
	d.Style = word(d.Style, "standard")
	d.Theme = word(d.Theme, "light")
	d.Placement = word(d.Placement, "current")
	_, knownStyle := styles[d.Style]
	switch {
	case !knownStyle:
		return httpbody.Invalid("style must be thumbnail, standard, detailed or high_resolution")
	case themes[d.Theme] == theme{}:
		return httpbody.Invalid("theme must be light or dark")
	case d.Placement != "current" && d.Placement != "normal":
		return httpbody.Invalid("placement must be current or normal")
	}
	seen := map[ID]bool{}
	for i := range d.Objects {
		o := &d.Objects[i]
		if o.ID == "" || seen[o.ID] {
			return httpbody.Invalid("objects[%d] needs an id of its own", i)
		}
		seen[o.ID] = true
		o.Type = word(o.Type, unknownType)
	}
	slices.SortFunc(d.Objects, func(a, b Object) int { return a.ID.compare(b.ID) })
	for i := range d.Relations {
		r := &d.Relations[i]
		r.Predicate = strings.ToUpper(strings.TrimSpace(r.Predicate))
		family, place, _ := strings.Cut(r.Predicate, "_")
		knownFamily := family == "CURRENT" || family == "NORMAL"
		if !knownFamily || !slices.Contains(predicates, place) {
			places := strings.Join(predicates, ", ")
			return httpbody.Invalid("relations[%d].predicate must be CURRENT_ or NORMAL_ and one of %s", i, places)
		}
	}
	return nil
}

// warnings keeps an answer small, however much is wrong.
type warnings struct {
	texts []string
	more  int
}

func (w *warnings) add(format string, args ...any) {
	const shown = 50
	text := fmt.Sprintf("%.500s", fmt.Sprintf(format, args...))
	switch {
	case slices.Contains(w.texts, text):
	case len(w.texts) < shown:
		w.texts = append(w.texts, text)
	default:
		w.more++
	}
}

func (w *warnings) list() []string {
	if w.more > 0 {
		return append(w.texts, fmt.Sprintf("and %d more", w.more))
	}
	return append([]string{}, w.texts...)
}
