package library

import (
	"testing"

	"github.com/refract/refract/transform"
)

func TestFigureKeepsWithinItsSourceAndItsBound(t *testing.T) {
	p := sharedImage{caption{ref: ref{"b", "trips/rome.jpg"}}, "/p"}
	for _, c := range []struct {
		source, bound int
		src, srcset   string
		width, height int
	}{
		{100, 1280, "/p?w=320", "/p?w=320 100w", 100, 67},
		{640, 1280, "/p?w=640", "/p?w=320 320w, /p?w=640 640w", 640, 427},
		{900, 1280, "/p?w=960", "/p?w=320 320w, /p?w=640 640w, /p?w=960 900w", 900, 600},
		{900, 700, "/p?w=640", "/p?w=320 320w, /p?w=640 640w, /p?w=960 900w", 640, 427},
		{640, 30, "/p?w=320", "/p?w=320 320w, /p?w=640 640w", 30, 20},
	} {
		want := figure{
			Alt:    "rome.jpg",
			Src:    c.src,
			Srcset: c.srcset,
			Full:   "/p?w=1920",
			Width:  c.width,
			Height: c.height,
		}
		if got := figureOf("", p, transform.Measure{Width: 3, Height: 2, MaxWidth: c.source}, c.bound); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
