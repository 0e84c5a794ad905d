package doctor

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"image"
	"image/png"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/ops/config"
	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/app/internal/ops/worker"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Each probe is 64 pixels square, red on the left and blue on the right.
//
//go:embed probes
var probes embed.FS

const (
	svgStart  = `<svg xmlns="http://www.w3.org/2000/svg" width="64" height="64">`
	halvesSVG = svgStart + `<path d="M0 0h32v64H0z" fill="#dc2828"/><path d="M32 0h32v64H32z" fill="#2828dc"/></svg>`
	// The bar of the H crosses the middle.
	textSVG = svgStart + `<text x="32" y="54" font-size="60" font-weight="bold" text-anchor="middle">H</text></svg>`
)

var codecRemedies = map[string]string{
	"heic": "install libheif's HEVC decoder (Debian 13, Ubuntu 24.04: libheif-plugin-libde265)",
	"avif": "install libheif's AV1 codecs (Debian 13, Ubuntu 24.04: libheif-plugin-aomenc and libheif-plugin-dav1d)",
}

// codecTester renders in a worker, as the server would, so that a broken codec cannot end the check.
type codecTester struct {
	workers proxy.Renderer
	parser  *transform.Parser
}

func checkCodecs(ctx context.Context, c *config.Config) []finding {
	pool := c.Pool(slog.New(slog.DiscardHandler))
	pool.Workers, pool.QueueSize = 1, 1
	pool.Transform.Limits = transform.DefaultLimits()
	if pool.Sandbox == sandbox.Require {
		pool.Sandbox = sandbox.Auto
	}
	workers, err := worker.Start(pool)
	if err != nil {
		return []finding{failed("workers", err, "let this user run the refract binary and start processes")}
	}
	defer workers.Close()
	parser, _ := transform.NewParser(nil, pool.Transform.Limits)
	b := codecTester{workers, parser}
	var (
		findings []finding
		working  []string
	)
	for _, format := range []string{"jpeg", "png", "webp", "gif", "avif", "heic", "jxl", "tiff", "svg"} {
		err := b.tryFormat(ctx, format)
		if err == nil {
			working = append(working, format)
			continue
		}
		f := failed(format, err, "install your distribution's full libvips, 8.14 or later (Debian: libvips42)")
		if remedy, known := codecRemedies[format]; known {
			f.remedy = remedy
		}
		unusedAVIF := format == "avif" && !slices.Contains(c.Formats, transform.AVIF)
		f.optional = format == "jxl" || unusedAVIF
		findings = append(findings, f)
	}
	summary := passed("codecs", "libvips %s: %s", transform.LibvipsVersion(), strings.Join(working, ", "))
	findings = slices.Insert(findings, 0, summary, checkSandbox(sandbox.Mode(c.Sandbox), workers.Gaps()))
	if text, err := b.decode(ctx, []byte(textSVG)); err != nil || !hasInkInTheMiddle(text) {
		const remedy = "install a font (Debian: fonts-dejavu-core)"
		findings = append(findings, warning("fonts", "text in SVGs and watermarks is not drawn", remedy))
	} else {
		findings = append(findings, checkGlyphs(c)...)
	}
	if c.FaceCascade == "" {
		const cause = "there is no face-cascade, so gravity=face works as smart"
		const remedy = "point --face-cascade at pigo's cascade/facefinder"
		findings = append(findings, warning("faces", cause, remedy))
	}
	return findings
}

func checkSandbox(mode sandbox.Mode, gaps sandbox.Gaps) finding {
	const remedy = "use Linux 5.13 or later with Landlock on, and let the container or unit call landlock_* and seccomp"
	switch {
	case len(gaps) == 0:
		return passed("sandbox", "the workers are confined by %s", strings.Join(sandbox.Parts, ", "))
	case mode == sandbox.Off:
		return warning("sandbox", "is turned off", "set --sandbox auto")
	}
	return finding{"sandbox", "lacks " + gaps.String(), remedy, mode != sandbox.Require}
}

// tryFormat reads a format, after writing it if it is one that we write.
func (b codecTester) tryFormat(ctx context.Context, format string) (err error) {
	file := []byte(halvesSVG)
	if transform.Format(format).Writable() {
		file, _ = probes.ReadFile("probes/halves.png")
		file, err = b.render(ctx, file, "format="+format)
	} else if format != "svg" {
		file, err = probes.ReadFile("probes/halves." + format)
	}
	if err != nil {
		return err
	}
	seen, err := b.decode(ctx, file)
	if err != nil {
		return err
	}
	leftRed, _, leftBlue, _ := seen.At(16, 32).RGBA()
	rightRed, _, rightBlue, _ := seen.At(48, 32).RGBA()
	if leftRed <= 2*leftBlue || rightBlue <= 2*rightRed {
		return errors.New("the colours come out wrong")
	}
	return nil
}

func (b codecTester) render(ctx context.Context, file []byte, query string) ([]byte, error) {
	options, err := b.parser.Parse(query)
	if err != nil {
		return nil, err
	}
	result, err := b.workers.Render(ctx, io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))), options, nil)
	return result.Bytes, err
}

func (b codecTester) decode(ctx context.Context, file []byte) (image.Image, error) {
	file, err := b.render(ctx, file, "format=png")
	if err != nil {
		return nil, err
	}
	return png.Decode(bytes.NewReader(file))
}

// hasInkInTheMiddle tells a letter from the empty box that stands for a missing one.
func hasInkInTheMiddle(m image.Image) bool {
	for y := 24; y < 40; y++ {
		if _, _, _, alpha := m.At(32, y).RGBA(); alpha > 0x8000 {
			return true
		}
	}
	return false
}
