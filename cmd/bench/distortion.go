package main

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// toolchain runs outside programs in the scratch folder until one fails. The
// reference is made by libvips's own command, so it shares no code with ours.
type toolchain struct {
	run func(program string, args ...any) string
	err error
}

func (b *bench) toolchain(ctx context.Context) *toolchain {
	t := &toolchain{}
	t.run = func(program string, args ...any) string {
		if t.err != nil {
			return ""
		}
		command := exec.CommandContext(ctx, program)
		for _, arg := range args {
			command.Args = append(command.Args, fmt.Sprint(arg))
		}
		var complaints bytes.Buffer
		command.Dir = b.scratch
		command.Stderr = &complaints
		output, err := command.Output()
		if err != nil {
			t.err = fmt.Errorf("%v: %w: %s", command, err, &complaints)
		}
		return strings.TrimSpace(string(output))
	}
	return t
}

func (t *toolchain) number(program string, args ...any) float64 {
	value, err := strconv.ParseFloat(t.run(program, args...), 64)
	if t.err == nil {
		t.err = err
	}
	return value
}

// distortion returns each server's mean SSIMULACRA score against a Lanczos
// reduction of the fully decoded source. Lower is better.
func (b *bench) distortion(ctx context.Context, c testCase, outputs [2][][]byte) (means [2]float64, _ error) {
	t := b.toolchain(ctx)
	for i, file := range b.files {
		source, _ := filepath.Abs(filepath.Join(b.images, file))
		t.run("vips", "autorot", source, "upright.v")
		if strings.Contains(t.run("vipsheader", "-a", "upright.v"), "icc-profile-data") {
			t.run("vips", "icc_transform", "upright.v", "source.v", "srgb", "--embedded")
		} else {
			t.run("vips", "colourspace", "upright.v", "source.v", "srgb")
		}
		for side := range means {
			if t.err == nil {
				t.err = os.WriteFile(filepath.Join(b.scratch, "output"), outputs[side][i], 0o600)
			}
			t.run("vips", "colourspace", "output", "output.png[strip,compression=0]", "srgb")
			means[side] += b.score(t, c) / float64(len(b.files))
		}
	}
	return means, t.err
}

// score judges output.png. A cover crop may be cut before or after the resize,
// which differ by a fraction of a pixel, so a server gets the better of the two.
func (b *bench) score(t *toolchain, c testCase) float64 {
	file, _ := os.ReadFile(filepath.Join(b.scratch, "output.png"))
	size, _ := png.DecodeConfig(bytes.NewReader(file))
	w, h := float64(size.Width), float64(size.Height)
	sourceW := t.number("vipsheader", "-f", "width", "source.v")
	sourceH := t.number("vipsheader", "-f", "height", "source.v")
	resize := func(in, out string, across, down float64) {
		t.run("vips", "resize", in, out, across, "--vscale", down, "--kernel", "lanczos3", "--gap", 0)
	}
	judge := func() float64 { return t.number("ssimulacra_main", "reference.png", "output.png") }
	const reference = "reference.png[strip,compression=0]"
	if c.height == 0 {
		resize("source.v", reference, w/sourceW, h/sourceH)
		return judge()
	}
	scale := max(w/sourceW, h/sourceH)
	cutW, cutH := math.Round(w/scale), math.Round(h/scale)
	t.run("vips", "crop", "source.v", "step.v", int(sourceW-cutW)/2, int(sourceH-cutH)/2, cutW, cutH)
	resize("step.v", reference, w/cutW, h/cutH)
	cutFirst := judge()
	wholeW, wholeH := math.Round(sourceW*scale), math.Round(sourceH*scale)
	resize("source.v", "step.v", wholeW/sourceW, wholeH/sourceH)
	t.run("vips", "crop", "step.v", reference, int(wholeW-w+1)/2, int(wholeH-h+1)/2, w, h)
	return min(cutFirst, judge())
}
