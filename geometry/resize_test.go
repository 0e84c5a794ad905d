package geometry

import "testing"

func TestResizeModes(t *testing.T) {
	modes := []Mode{Cover, Contain, Outside, Fill, Pad}
	for _, c := range []struct {
		box     Dimensions
		enlarge bool
		want    [5]Dimensions
	}{
		{Dimensions{100, 100}, false, [5]Dimensions{{100, 100}, {100, 50}, {200, 100}, {100, 100}, {100, 100}}},
		{Dimensions{800, 800}, false, [5]Dimensions{{400, 200}, {400, 200}, {400, 200}, {200, 200}, {800, 800}}},
		{Dimensions{800, 100}, false, [5]Dimensions{{400, 100}, {200, 100}, {400, 200}, {400, 50}, {800, 100}}},
		{Dimensions{800, 800}, true, [5]Dimensions{{800, 800}, {800, 400}, {1600, 800}, {800, 800}, {800, 800}}},
		{Dimensions{100, 0}, false, [5]Dimensions{{100, 50}, {100, 50}, {100, 50}, {100, 50}, {100, 50}}},
		{Dimensions{0, 100}, false, [5]Dimensions{{200, 100}, {200, 100}, {200, 100}, {200, 100}, {200, 100}}},
	} {
		for i, mode := range modes {
			if got := Resize(Size{400, 200}, c.box, mode, c.enlarge).Canvas; got != c.want[i] {
				t.Errorf("box %v, mode %d, enlarge %v: got %v, want %v", c.box, mode, c.enlarge, got, c.want[i])
			}
		}
	}
}

func TestSplitAngle(t *testing.T) {
	for degrees, want := range map[float64][2]float64{
		0:    {0, 0},
		45:   {0, 45},
		-45:  {0, -45},
		46:   {1, -44},
		100:  {1, 10},
		180:  {2, 0},
		-180: {2, 0},
		-90:  {3, 0},
		315:  {0, -45},
		360:  {0, 0},
		725:  {0, 5},
	} {
		if quarters, fine := SplitAngle(degrees); quarters != int(want[0]) || fine != want[1] {
			t.Errorf("SplitAngle(%v) = %d, %v, want %v", degrees, quarters, fine, want)
		}
	}
}
