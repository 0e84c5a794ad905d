package source

import "testing"

func TestEveryFormatIsComplete(t *testing.T) {
	seen := map[string]bool{}
	for _, f := range Formats {
		if f.Name == "" || f.sniff == nil || f.read == nil || f.Cost.Megapixel <= 0 {
			t.Fatalf("%q needs a name, sniff, read and a cost", f.Name)
		}
		if seen[f.MediaType()] {
			t.Errorf("%s is listed twice", f.MediaType())
		}
		seen[f.MediaType()] = true
		for length := range 16 {
			if f.sniff(make([]byte, length)) {
				t.Errorf("%s takes %d zeros for a file of its own", f.Name, length)
			}
		}
	}
}
