// Package samples draws the images of the demo and the manual.
package samples

import (
	"bytes"
	"embed"
	"image"
	"image/color"
	"image/gif"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/refract/refract/internal/atomicfile"
	"github.com/refract/refract/transform"
)

// Bucket is the name under which the demo serves the samples.
const Bucket = "samples"

//go:embed art/*.svg
var art embed.FS

// images maps each file to the parameters that make it from the drawing of its name.
var images = map[string]string{
	"balloon.jpg": "width=2400&format=jpeg&quality=92",
	"citrus.jpg":  "width=1600&format=jpeg&quality=92",
	"dunes.jpg":   "width=1400&format=jpeg&quality=92",
	"planet.jpg":  "width=2000&format=jpeg&quality=92",
	"prism.png":   "width=800&format=png",
	"prism.svg":   "",
	"spinner.gif": "",
}

// Draw writes the samples that a folder does not have yet.
func Draw(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name := range images {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); err == nil {
			continue
		}
		file, err := Image(name)
		if err == nil {
			err = atomicfile.Write(path, file, 0o644)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Image returns one sample's file.
func Image(name string) ([]byte, error) {
	if name == "spinner.gif" {
		return spinner()
	}
	drawing, err := art.ReadFile("art/" + strings.TrimSuffix(name, filepath.Ext(name)) + ".svg")
	if err != nil || images[name] == "" {
		return drawing, err
	}
	parser, _ := transform.NewParser(nil, transform.Limits{})
	options, err := parser.Parse(images[name])
	if err != nil {
		return nil, err
	}
	result, err := transform.NewRenderer(transform.Config{}).Render(drawing, options, nil)
	return result.Bytes, err
}

// spinner is six dots that circle and swell.
func spinner() ([]byte, error) {
	const width, height, frames = 480, 320, 24
	palette := color.Palette{
		color.RGBA{23, 22, 48, 255}, // the background; the rest are the dots
		color.RGBA{244, 63, 94, 255},
		color.RGBA{251, 146, 60, 255},
		color.RGBA{250, 204, 21, 255},
		color.RGBA{52, 211, 153, 255},
		color.RGBA{56, 189, 248, 255},
		color.RGBA{167, 139, 250, 255},
	}
	var animation gif.GIF
	for n := range frames {
		frame := image.NewPaletted(image.Rect(0, 0, width, height), palette)
		for dot := 1; dot < len(palette); dot++ {
			sin, cos := math.Sincos(2 * math.Pi * (float64(n)/frames + float64(dot)/6))
			for i := range frame.Pix {
				x, y := float64(i%width-width/2), float64(i/width-height/2)
				if math.Hypot(x-100*cos, y-100*sin) < 26+10*sin {
					frame.Pix[i] = uint8(dot)
				}
			}
		}
		animation.Image = append(animation.Image, frame)
		animation.Delay = append(animation.Delay, 6)
	}
	var file bytes.Buffer
	err := gif.EncodeAll(&file, &animation)
	return file.Bytes(), err
}

// FindImage returns "bucket/key" of some image in a folder origin, or "".
func FindImage(dir string) (object string) {
	remaining := 5000
	_ = fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		remaining--
		hidden := path != "." && strings.HasPrefix(filepath.Base(path), ".")
		switch {
		case remaining < 0 || object != "":
			return fs.SkipAll
		case err == nil && hidden && entry.IsDir():
			return fs.SkipDir
		case err == nil && !hidden && entry.Type().IsRegular() && isImage(filepath.Join(dir, path)):
			object = path
			if !strings.Contains(path, "/") {
				object = "files/" + path
			}
		}
		return nil
	})
	return object
}

func isImage(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start, _ := io.ReadAll(io.LimitReader(file, transform.SniffBytes))
	return transform.Sniff(start) != ""
}
