// Command docimages renders the images of docs/urls.md from the samples.
// Run it at the root of the repository: go run ./cmd/docimages
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/refract/refract/internal/samples"
	"github.com/refract/refract/transform"
)

const dir = "docs/images"

// examples holds each image's name, its sample, and the query that the page shows beside it.
var examples = []struct{ name, sample, query string }{
	{"width", "balloon.jpg", "w=200"},
	{"cover", "balloon.jpg", "w=130&h=130"},
	{"contain", "balloon.jpg", "w=130&h=130&resize=contain"},
	{"outside", "balloon.jpg", "w=130&h=130&resize=outside"},
	{"fill", "balloon.jpg", "w=130&h=130&resize=fill"},
	{"pad", "balloon.jpg", "w=130&h=130&resize=pad&background=navy"},
	{"gravity", "balloon.jpg", "w=90&h=130&gravity=west"},
	{"smart", "balloon.jpg", "w=90&h=130&gravity=smart"},
	{"focus", "balloon.jpg", "w=90&h=130&focus=0.8,0.5"},
	{"crop", "balloon.jpg", "w=200&crop=40,10,50,50&crop_unit=pct"},
	{"rotation", "balloon.jpg", "w=200&rotation=12"},
	{"rotation-full", "balloon.jpg", "w=200&rotation=12&crop=full"},
	{"flip", "balloon.jpg", "w=200&flip=h"},
	{"logscale", "balloon.jpg", "logscale=1.05"},
	{"dpr", "balloon.jpg", "w=100&dpr=2"},
	{"blur", "balloon.jpg", "w=200&blur=3"},
	{"sharpen", "balloon.jpg", "w=200&sharpen=2"},
	{"grayscale", "balloon.jpg", "w=200&grayscale=true"},
	{"quality", "balloon.jpg", "w=200&q=5"},
	{"max-bytes", "balloon.jpg", "w=200&max_bytes=800"},
	{"watermark", "balloon.jpg", "w=200&watermark=credit"},
	{"aspect", "balloon.jpg", "w=200&aspect=21:9"},
	{"min", "balloon.jpg", "crop=1680,640,240,130&w=900&h=900&resize=min"},
	{"zoom", "balloon.jpg", "w=200&zoom=2.5&gravity=smart"},
	{"padding", "balloon.jpg", "w=160&padding=8,20,24&background=navy"},
	{"backdrop", "balloon.jpg", "w=130&h=130&resize=pad&background=blur"},
	{"edge", "balloon.jpg", "w=130&h=130&resize=pad&background=edge"},
	{"brightness", "balloon.jpg", "w=200&brightness=0.6"},
	{"contrast", "balloon.jpg", "w=200&contrast=1.8"},
	{"saturation", "balloon.jpg", "w=200&saturation=2"},
	{"gamma", "balloon.jpg", "w=200&gamma=2"},
	{"pixelate", "balloon.jpg", "w=200&pixelate=8"},
	{"orient", "balloon.jpg", "h=130&orient=6"},
	{"untrimmed", "prism.png", "w=130&background=silver"},
	{"trim", "prism.png", "w=130&background=silver&trim=true"},
	{"trim-padding", "prism.png", "w=110&background=silver&trim=true&padding=10"},
	{"background", "prism.png", "w=130&background=gold"},
	{"animation", "spinner.gif", "w=150"},
	{"frame", "spinner.gif", "w=150&frame=6"},
}

var credit = transform.Watermark{Text: "© Example", Color: "white", Position: "southeast", Size: 0.4, Opacity: 0.9}

func main() {
	if err := draw(); err != nil {
		fmt.Fprintln(os.Stderr, "docimages:", err)
		os.Exit(1)
	}
}

func draw() error {
	// Mkdir, unlike MkdirAll, fails outside the repository's root.
	if err := os.Mkdir(dir, 0o755); err != nil && !os.IsExist(err) {
		return err
	}
	sources := map[string][]byte{}
	for _, e := range examples {
		var err error
		if sources[e.sample] == nil {
			if sources[e.sample], err = samples.Image(e.sample); err != nil {
				return err
			}
		}
		file, err := render(sources[e.sample], e.query)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, e.name+".webp"), file, 0o644)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}

func render(source []byte, query string) ([]byte, error) {
	options, err := transform.ParseCanonical(query + "&format=webp")
	if err != nil {
		return nil, err
	}
	if options.Watermark() != "" {
		options = options.WithMark(&credit)
	}
	result, err := transform.NewRenderer(transform.Config{}).Render(source, options, nil)
	return result.Bytes, err
}
