package transform

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const jxl, tiff, bmp, ico, svg Format = "jxl", "tiff", "bmp", "ico", "svg"

var (
	parser, _ = NewParser(nil, Limits{})
	standard  = NewRenderer(Config{})
	general   = NewRenderer(Config{GeneralPathOnly: true})
)

func parse(t testing.TB, query string) Options {
	t.Helper()
	o, err := parser.Parse(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return o
}

func renderWith(t testing.TB, r *Renderer, file []byte, query string, accepted ...Format) Result {
	t.Helper()
	result, err := r.Render(file, parse(t, query), accepted)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return result
}

func render(t testing.TB, file []byte, query string, accepted ...Format) Result {
	t.Helper()
	return renderWith(t, standard, file, query, accepted...)
}

// look renders and decodes. Go has no AVIF decoder, so that takes a second render.
func look(t testing.TB, file []byte, query string) *image.NRGBA {
	t.Helper()
	result := render(t, file, query)
	if result.Format == AVIF {
		result = render(t, result.Bytes, "format=png")
	}
	return testimg.Decode(t, result.Bytes)
}

func expectRefusal(t testing.TB, err error, kind Kind, mentions string) {
	t.Helper()
	refusal, ok := errors.AsType[*Error](err)
	if !ok || refusal.Kind != kind || !strings.Contains(refusal.Message, mentions) {
		t.Errorf("got %v, want %s that mentions %q", err, kind, mentions)
	}
}

func expectRefused(t testing.TB, file []byte, query string, kind Kind, mentions string) {
	t.Helper()
	_, err := standard.Render(file, parse(t, query), nil)
	expectRefusal(t, err, kind, mentions)
}

func infoOf(t testing.TB, file []byte) (info Info) {
	t.Helper()
	result, err := standard.Render(file, Options{}.Describing(), nil)
	if err != nil || json.Unmarshal(result.Bytes, &info) != nil {
		t.Fatalf("describing: %v", err)
	}
	return info
}

// madeBy runs an encoder on files, which follow its arguments, and returns what it writes to the last.
func madeBy(t testing.TB, tool, arguments string, inputs ...[]byte) []byte {
	t.Helper()
	dir := t.TempDir()
	args := strings.Fields(arguments)
	for i, input := range inputs {
		extension := cmp.Or(string(Sniff(input)), "ppm")
		args = append(args, service.WriteFile(t, dir, fmt.Sprint(i, ".", extension), input))
	}
	output := filepath.Join(dir, map[string]string{"avifenc": "out.avif", "cjxl": "out.jxl"}[tool])
	log, err := exec.CommandContext(t.Context(), service.Tool(t, tool), append(args, output)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v: %s", tool, arguments, err, log)
	}
	file, _ := os.ReadFile(output)
	return file
}

func avifOf(t testing.TB, arguments string, frames ...image.Image) []byte {
	t.Helper()
	var inputs [][]byte
	for _, frame := range frames {
		inputs = append(inputs, testimg.PNG(t, frame))
	}
	return madeBy(t, "avifenc", "--speed 10 --min 0 --max 4 "+arguments, inputs...)
}

// asHEIC has an AVIF read as a HEIC is, by giving it the general brand alone.
func asHEIC(avif []byte) []byte {
	brands := avif[:binary.BigEndian.Uint32(avif)]
	return slices.Concat(bytes.ReplaceAll(brands, []byte("avif"), []byte("mif1")), avif[len(brands):])
}

func pngChunk(name string, fields ...any) []byte {
	body := []byte(name)
	for _, field := range fields {
		body, _ = binary.Append(body, binary.BigEndian, field)
	}
	chunk := append(binary.BigEndian.AppendUint32(nil, uint32(len(body)-4)), body...)
	return binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(body))
}

const pngHeadSize = 33

// withChunks puts chunks after a PNG's header.
func withChunks(png []byte, chunks ...[]byte) []byte {
	return slices.Concat(png[:pngHeadSize], slices.Concat(chunks...), png[pngHeadSize:])
}

// expectColour checks the middle of an image more closely than testimg.Expect does.
func expectColour(t testing.TB, file []byte, want color.NRGBA, tolerance uint8) {
	t.Helper()
	m := look(t, file, "format=png&flip=h")
	got := m.NRGBAAt(m.Rect.Dx()/2, m.Rect.Dy()/2)
	apart := func(a, b uint8) uint8 { return max(a, b) - min(a, b) }
	if max(apart(got.R, want.R), apart(got.G, want.G), apart(got.B, want.B), apart(got.A, want.A)) > tolerance {
		t.Errorf("got %v, want %v", got, want)
	}
}
