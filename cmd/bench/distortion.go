package main

import (
	"bytes"
	"context"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
)

// distortion returns each server's mean SSIMULACRA score against a Lanczos reduction of the fully
// decoded source. libvips's own command makes that, so it shares no code with ours. Lower is better.
func (b *bench) distortion(ctx context.Context, w workload, rounds [2]round) (means [2]float64, _ error) {
	t := b.toolchain(ctx)
	for i, file := range w.files {
		source := b.decoded(t, file)
		for size, c := range w.sizes {
			for side, r := range rounds {
				b.unpack(t, r.outputs[size][i])
				means[side] += b.score(t, source, c) / float64(len(w.files)*len(w.sizes))
			}
		}
	}
	return means, t.err
}

// decoded names a file that holds a source's pixels, upright and in sRGB.
func (b *bench) decoded(t *toolchain, file string) string {
	name := "decoded-" + file + ".v"
	if _, err := os.Stat(filepath.Join(b.scratch, name)); err == nil {
		return name
	}
	t.run("vips", "autorot", filepath.Join(b.origin(), file), "upright.v")
	if strings.Contains(t.run("vipsheader", "-a", "upright.v"), "icc-profile-data") {
		t.run("vips", "icc_transform", "upright.v", "step.v", "srgb", "--embedded")
	} else {
		t.run("vips", "colourspace", "upright.v", "step.v", "srgb")
	}
	flatten(t, "step.v", name)
	return name
}

// unpack turns a server's answer into output.png.
func (b *bench) unpack(t *toolchain, answer []byte) {
	if t.err == nil {
		t.err = os.WriteFile(filepath.Join(b.scratch, "output"), answer, 0o600)
	}
	flatten(t, "output", "output.png[strip,compression=0]")
}

// flatten puts an image on white, as the metrics take no alpha.
func flatten(t *toolchain, in, out string) {
	if hasAlpha := int(t.number("vipsheader", "-f", "bands", in))%2 == 0; hasAlpha {
		t.run("vips", "flatten", in, out, "--background", 255)
	} else {
		t.run("vips", "colourspace", in, out, "srgb")
	}
}

// score scores output.png. A cover crop may be cut before or after the resize,
// which differ by a fraction of a pixel, so a server gets the better of the two.
func (b *bench) score(t *toolchain, source string, c testCase) float64 {
	file, _ := os.ReadFile(filepath.Join(b.scratch, "output.png"))
	size, _ := png.DecodeConfig(bytes.NewReader(file))
	w, h := float64(size.Width), float64(size.Height)
	sourceW := t.number("vipsheader", "-f", "width", source)
	sourceH := t.number("vipsheader", "-f", "height", source)
	resize := func(in, out string, across, down float64) {
		t.run("vips", "resize", in, out, across, "--vscale", down, "--kernel", "lanczos3", "--gap", 0)
	}
	ssimulacra := func() float64 { return t.number("ssimulacra_main", "reference.png", "output.png") }
	const reference = "reference.png[strip,compression=0]"
	if c.height == 0 {
		resize(source, reference, w/sourceW, h/sourceH)
		return ssimulacra()
	}
	scale := max(w/sourceW, h/sourceH)
	cutW, cutH := math.Round(w/scale), math.Round(h/scale)
	t.run("vips", "crop", source, "step.v", int(sourceW-cutW)/2, int(sourceH-cutH)/2, cutW, cutH)
	resize("step.v", reference, w/cutW, h/cutH)
	cutFirst := ssimulacra()
	wholeW, wholeH := math.Round(sourceW*scale), math.Round(sourceH*scale)
	resize(source, "step.v", wholeW/sourceW, wholeH/sourceH)
	t.run("vips", "crop", "step.v", reference, int(wholeW-w+1)/2, int(wholeH-h+1)/2, w, h)
	return min(cutFirst, ssimulacra())
}
