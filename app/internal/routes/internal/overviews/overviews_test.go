package overviews

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract/refract/internal/testkit/seeded"
)

func ids(objects []Object) (all string) {
	for _, o := range objects {
		all += string(o.ID)
	}
	return all
}

func TestChoosingFavoursVariety(t *testing.T) {
	of := func(kind, names string) (objects []Object) {
		for _, name := range names {
			objects = append(objects, Object{ID: ID(name), Type: kind})
		}
		return objects
	}
	many := slices.Concat(of("tools", "ab"), of("documents", "cdefg"), of("toys", "h"))
	many[1].ImageQuality = new(number(6))
	many[3].Size = 1
	many[4].EdgeDistance = new(number(0))
	many[5].Name = "four"
	six := slices.Concat(of("x", "f"), of("tools", "e"), of("y", "d"), of("z", "c"), of("supplies", "b"), of("w", "a"))
	for want, got := range map[string][]Object{
		"ebhda": choose(many, nil),
		"ebacd": choose(six, nil),
		"febac": choose(six, map[string]float64{"x": 99}),
		"":      choose(nil, nil),
	} {
		if ids(got) != want {
			t.Errorf("chose %s, want %s", ids(got), want)
		}
	}
}

func TestTiesGoToTheLowerNumber(t *testing.T) {
	var oneType, manyTypes []Object
	for _, id := range []ID{"1a", "11", "10", "9", "2", "1"} {
		oneType = append(oneType, Object{ID: id})
		manyTypes = append(manyTypes, Object{ID: id, Type: string(id)})
	}
	for _, objects := range [][]Object{oneType, manyTypes} {
		if got := ids(choose(objects, nil)); got != "1"+"2"+"9"+"10"+"11" {
			t.Errorf("chose %s", got)
		}
	}
}

func TestNumbersAsExportsWriteThem(t *testing.T) {
	var got []Object
	const export = `[{"id": 120.0, "size": "2.5", "image_quality": null}, {"id": "1.0", "edge_distance": "4"}]`
	err := json.Unmarshal([]byte(export), &got)
	want := []Object{{ID: "120", Size: 2.5}, {ID: "1.0", EdgeDistance: new(number(4))}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if json.Unmarshal([]byte(`[{"size": "n/a"}]`), &got) == nil {
		t.Error("n/a passed for a number")
	}
}

// composed lays out objects named by single letters, of which the first five show.
func composed(t rapid.TB, names, placement string, aspects []float64, relations ...string) (Summary, []byte) {
	d := &Description{Placement: placement}
	for _, name := range names {
		d.Objects = append(d.Objects, Object{ID: ID(name), Name: "<" + string(name) + "> & \x00"})
	}
	for _, relation := range relations {
		words := strings.Fields(relation)
		d.Relations = append(d.Relations, Relation{ID(words[0]), ID(words[2]), words[1]})
	}
	if err := d.normalise(); err != nil {
		t.Fatal(err)
	}
	var tiles []tile
	for i, o := range choose(d.Objects, nil) {
		tiles = append(tiles, tile{Object: o, aspect: aspects[i%len(aspects)]})
	}
	drawing, answer := compose(d, tiles, &warnings{})
	return answer, drawing
}

func contains(outer, inner Position) bool {
	across := inner.X >= outer.X && inner.X+inner.Width <= outer.X+outer.Width
	down := inner.Y >= outer.Y && inner.Y+inner.Height <= outer.Y+outer.Height
	return across && down
}

func apart(a, b Position) (x, y int) {
	return max(a.X-b.X-b.Width, b.X-a.X-a.Width), max(a.Y-b.Y-b.Height, b.Y-a.Y-a.Height)
}

// holds checks a relation in whole pixels, as a client would.
func holds(answer Summary, relation string) bool {
	words := strings.Fields(relation)
	a, b := answer.Positions[words[0][0]-'a'], answer.Positions[words[2][0]-'a']
	x, y := apart(a, b)
	_, place, _ := strings.Cut(words[1], "_")
	return map[string]bool{
		"LEFT_OF":     a.X+a.Width <= b.X,
		"RIGHT_OF":    b.X+b.Width <= a.X,
		"ABOVE":       a.Y+a.Height <= b.Y,
		"UNDER":       b.Y+b.Height <= a.Y,
		"ON":          a.Y+a.Height == b.Y && x < 0,
		"ATTACHED_TO": max(x, y) == 0 && min(x, y) < 0,
		"NEXT_TO":     max(x, y) <= 7 && min(x, y) < 0,
		"IN":          contains(b, a) && a.Z > b.Z,
	}[place]
}

func TestLayoutProperties(t *testing.T) {
	seeded.CheckN(t, 400, func(t *rapid.T) {
		names := "abcdefg"[:rapid.IntRange(1, 7).Draw(t, "objects")]
		aspects := rapid.SliceOfN(rapid.Float64Range(0.3, 3.5), 5, 5).Draw(t, "aspects")
		var relations []string
		for range rapid.IntRange(0, 6).Draw(t, "relations") {
			name := rapid.SampledFrom(strings.Split(names, ""))
			object := name.Draw(t, "object")
			place := rapid.SampledFrom(predicates).Draw(t, "place")
			relations = append(relations, object+" CURRENT_"+place+" "+name.Draw(t, "target"))
		}
		answer, drawing := composed(t, names, "", aspects, relations...)
		_, again := composed(t, names, "", aspects, relations...)
		if string(again) != string(drawing) || xml.Unmarshal(drawing, new(any)) != nil {
			t.Fatal("the drawing differs between runs, or is not XML")
		}
		mayNest := strings.Contains(fmt.Sprint(relations), "_IN ")
		for i, p := range answer.Positions {
			visible := contains(Position{Width: 480, Height: 320}, p) && p.Width >= 1 && p.Height >= 1
			stretch := math.Abs(float64(p.Width) - aspects[i]*float64(p.Height))
			mayBeCard := len(answer.Positions) >= 3
			if !visible || stretch > 1+aspects[i] && !mayBeCard {
				t.Fatalf("%+v leaves the canvas, or its proportions of %.2f", p, aspects[i])
			}
			for _, other := range answer.Positions[:i] {
				nested := mayNest && p.Z != other.Z && (contains(p, other) || contains(other, p))
				if x, y := apart(p, other); max(x, y) < 0 && !nested {
					t.Fatalf("%+v overlaps %+v", p, other)
				}
			}
		}
		for _, relation := range relations {
			words := strings.Fields(relation)
			dropped := slices.ContainsFunc(answer.Warnings, func(w string) bool {
				return strings.Contains(w, `"`+words[0]+`"`) && strings.Contains(w, `"`+words[2]+`"`)
			})
			if max(words[0], words[2]) <= "e" && !dropped && !holds(answer, relation) {
				t.Fatalf("%s was kept and does not hold in %+v", relation, answer.Positions)
			}
		}
	})
}

func TestRelations(t *testing.T) {
	for _, c := range []struct {
		placement, given, want, warning string
	}{
		{"", "e CURRENT_LEFT_OF g,g CURRENT_LEFT_OF f,a CURRENT_RIGHT_OF f", "e CURRENT_LEFT_OF a", ""},
		{
			given:   "a CURRENT_LEFT_OF b,b CURRENT_LEFT_OF c,c CURRENT_LEFT_OF a",
			want:    "a CURRENT_LEFT_OF b,b CURRENT_LEFT_OF c",
			warning: `"c" CURRENT_LEFT_OF "a": it closes a cycle`,
		},
		{"", "a NORMAL_ABOVE b,b CURRENT_ABOVE a,c NORMAL_ON d", "b CURRENT_ABOVE a,c NORMAL_ON d", ""},
		{"normal", "a NORMAL_ABOVE b,b CURRENT_ABOVE a", "a NORMAL_ABOVE b", ""},
		{"", "a CURRENT_LEFT_OF b,a CURRENT_UNDER b,c CURRENT_ATTACHED_TO d,e CURRENT_NEXT_TO d", "", ""},
		{"", "a CURRENT_IN b,b CURRENT_IN c,d CURRENT_IN c,a CURRENT_LEFT_OF d,e CURRENT_ABOVE a", "", ""},
		{"", "a CURRENT_ON z,b CURRENT_ON c", "b CURRENT_ON c", "two different objects"},
	} {
		if c.want == "" {
			c.want = c.given
		}
		answer, _ := composed(t, "abcdefg", c.placement, []float64{1.5, 0.75}, strings.Split(c.given, ",")...)
		got := strings.Join(answer.Warnings, ";")
		unexpected := c.warning == "" && got != ""
		if unexpected || !strings.Contains(got, c.warning) {
			t.Errorf("%s warned %q", c.given, got)
		}
		for relation := range strings.SplitSeq(c.want, ",") {
			if !holds(answer, relation) {
				t.Errorf("given %s, %s does not hold", c.given, relation)
			}
		}
	}
}

func TestTilesFillTheCanvas(t *testing.T) {
	aspects := []float64{4.0 / 3, 1.5, 0.75, 4.0 / 3, 1.5}
	for _, place := range []string{"", "LEFT_OF", "ABOVE", "ON"} {
		var relations []string
		for i := 0; place != "" && i < 4; i++ {
			relations = append(relations, fmt.Sprintf("%c CURRENT_%s %c", 'a'+i, place, 'b'+i))
		}
		answer, _ := composed(t, "abcde", "", aspects, relations...)
		area := newSVGImage(&Description{Style: "standard"}).area()
		covered := 0
		for i, p := range answer.Positions {
			covered += p.Width * p.Height
			if place == "" && math.Abs(float64(p.Width)-aspects[i]*float64(p.Height)) > 3 {
				t.Errorf("%+v has lost its proportions for no reason", p)
			}
		}
		if share := float64(covered) / (area.W * area.H); share < 0.8 || len(answer.Warnings) > 0 {
			t.Errorf("with %q tiles cover %.0f%%, and the warnings are %q", place, 100*share, answer.Warnings)
		}
	}
}

func TestNamesInARowAreWhole(t *testing.T) {
	d := &Description{}
	for i, id := range []ID{"a", "b", "c", "d", "e"} {
		d.Objects = append(d.Objects, Object{ID: id, Name: "Cordless screwdriver, spare"})
		if i > 0 {
			d.Relations = append(d.Relations, Relation{d.Objects[i-1].ID, id, "CURRENT_LEFT_OF"})
		}
	}
	// No font has a letter of the private planes.
	d.Objects[4].Name = "Box \U0010fff0"
	_ = d.normalise()
	var tiles []tile
	for _, o := range d.Objects {
		tiles = append(tiles, tile{Object: o, aspect: nameTileAspect})
	}
	drawing, answer := compose(d, tiles, &warnings{})
	if strings.Count(string(drawing), ">screwdriver,<") != 4 || strings.Contains(string(drawing), "…") {
		t.Errorf("names are cut in %s", drawing)
	}
	if len(answer.Warnings) != 1 || !strings.Contains(answer.Warnings[0], `font has the letters "\U0010fff0"`) {
		t.Errorf("the warnings are %q", answer.Warnings)
	}
}

func TestLargestDescription(t *testing.T) {
	d := &Description{}
	for i := range MaxObjects {
		d.Objects = append(d.Objects, Object{ID: ID(fmt.Sprint(i)), Type: fmt.Sprint(i % 40)})
	}
	for i := range MaxRelations {
		object := ID(fmt.Sprint(i % MaxObjects))
		target := ID(fmt.Sprint(i * i % 9973))
		d.Relations = append(d.Relations, Relation{object, target, "CURRENT_" + predicates[i%4]})
	}
	if err := d.normalise(); err != nil {
		t.Fatal(err)
	}
	var tiles []tile
	for _, o := range choose(d.Objects, nil) {
		tiles = append(tiles, tile{Object: o, aspect: 1})
	}
	_, a := compose(d, tiles, &warnings{})
	hidesTheRest := a.HiddenCount == MaxObjects-5 && len(a.HiddenTypes) == 35
	if !hidesTheRest || len(a.Warnings) > 51 || !strings.HasSuffix(a.Alt, "7500 of other types.") {
		t.Errorf("got %d hidden, %d warnings and %q", a.HiddenCount, len(a.Warnings), a.Alt)
	}
}
