package transform

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const tileSide = 64

func box(kind string, fields ...any) []byte {
	body := []byte(kind)
	for _, field := range fields {
		if text, isText := field.(string); isText {
			field = []byte(text)
		}
		body, _ = binary.Append(body, binary.BigEndian, field)
	}
	return append(binary.BigEndian.AppendUint32(nil, uint32(4+len(body))), body...)
}

// hevcTiles has x265 code an image's tiles. It returns their hvcC box, and each one's data.
func hevcTiles(t testing.TB, m *image.NRGBA, arguments ...string) (config []byte, tiles [][]byte) {
	t.Helper()
	var planes []byte
	for top := 0; top < m.Rect.Dy(); top += tileSide {
		for left := 0; left < m.Rect.Dx(); left += tileSide {
			for plane := range 3 {
				for y := 0; y < tileSide; y += min(plane+1, 2) {
					for x := 0; x < tileSide; x += min(plane+1, 2) {
						c := m.NRGBAAt(min(left+x, m.Rect.Dx()-1), min(top+y, m.Rect.Dy()-1))
						luma, cb, cr := color.RGBToYCbCr(c.R, c.G, c.B)
						planes = append(planes, [3]byte{luma, cb, cr}[plane])
					}
				}
			}
		}
	}
	dir := t.TempDir()
	output := filepath.Join(dir, "out.hevc")
	arguments = append(arguments, "--input", service.WriteFile(t, dir, "in.yuv", planes), "--input-res", "64x64",
		"--fps", "1", "--keyint", "1", "--qp", "12", "--no-info", "--pools", "none", "--output", output)
	encoder := exec.CommandContext(t.Context(), service.Tool(t, "x265"), arguments...)
	if log, err := encoder.CombinedOutput(); err != nil {
		t.Fatalf("x265: %v: %s", err, log)
	}
	stream, _ := os.ReadFile(output)
	const firstParameterSet = 32
	var sets [][]byte
	for _, unit := range bytes.Split(stream, []byte{0, 0, 1})[1:] {
		unit = bytes.TrimRight(unit, "\x00")
		if kind := unit[0] >> 1; kind < firstParameterSet {
			tiles = append(tiles, append(binary.BigEndian.AppendUint32(nil, uint32(len(unit))), unit...))
		} else if len(sets) < 3 {
			sets = append(sets, append(binary.BigEndian.AppendUint16([]byte{kind, 0, 1}, uint16(len(unit))), unit...))
		}
	}
	fields := "\x01\x01\x60\x00\x00\x00\x00\x00\x00\x00\x00\x00\x1e\xf0\x00\xfc\xfd\xf8\xf8\x00\x00\x0f\x03"
	return box("hvcC", fields, slices.Concat(sets...)), tiles
}

// phoneHEIC is a grid of tiles, laid out as phones do.
type phoneHEIC struct {
	img *image.NRGBA
	// thumbnail is one tile, if it is set.
	thumbnail *image.NRGBA
	// properties are those of the grid and the thumbnail, beside their sizes.
	properties [][]byte
	// spoil may change the tiles' data.
	spoil func(tiles [][]byte)
	// isUnreadable adds an item for whose sake libheif refuses the file.
	isUnreadable bool
}

func nclx(matrix uint16, fullRange bool) []byte {
	return box("colr", "nclx", uint16(1), uint16(13), matrix, map[bool]uint8{true: 0x80}[fullRange])
}

func (h phoneHEIC) file(t testing.TB) []byte {
	t.Helper()
	const gridID, firstTileID, gridOwnProperties = 1, 2, 4
	size := h.img.Rect.Size()
	config, tiles := hevcTiles(t, h.img, "--range", "full", "--colormatrix", "smpte170m")
	if h.spoil != nil {
		h.spoil(tiles)
	}
	sized := func(size image.Point) []byte { return box("ispe", uint32(0), uint32(size.X), uint32(size.Y)) }
	properties := slices.Concat([][]byte{config, sized(image.Pt(tileSide, tileSide)), sized(size)}, h.properties)
	var own []uint8
	for i := range h.properties {
		own = append(own, uint8(gridOwnProperties+i))
	}
	type item struct {
		kind       string
		data       []byte
		properties []uint8
	}
	rows, columns := (size.Y-1)/tileSide, (size.X-1)/tileSide
	grid := box("grid", uint16(0), uint8(rows), uint8(columns), uint16(size.X), uint16(size.Y))[8:]
	items := []item{{"grid", grid, append([]uint8{3}, own...)}}
	var tileIDs []uint16
	for i, tile := range tiles {
		items = append(items, item{"hvc1", tile, []uint8{1, 2}})
		tileIDs = append(tileIDs, uint16(firstTileID+i))
	}
	references := box("dimg", uint16(gridID), uint16(len(tileIDs)), tileIDs)
	if h.thumbnail != nil {
		_, small := hevcTiles(t, h.thumbnail, "--range", "full", "--colormatrix", "smpte170m")
		items = append(items, item{"hvc1", small[0], append([]uint8{1, 2}, own...)})
		references = append(references, box("thmb", uint16(len(items)), uint16(1), uint16(gridID))...)
	}
	if h.isUnreadable {
		items = append(items, item{"hvc1", tiles[0], []uint8{1, 2}})
		references = append(references, box("thmb", uint16(len(items)), uint16(1), uint16(999))...)
	}
	head := func(dataAt int) []byte {
		var kinds, places, associations []byte
		for i, item := range items {
			id, hidden := uint16(i+1), uint32(min(i, 1))
			kinds = append(kinds, box("infe", 2<<24|hidden, id, uint16(0), item.kind, uint8(0))...)
			place := box("iloc", id, uint16(0), uint16(1), uint32(dataAt), uint32(len(item.data)))
			places = append(places, place[8:]...)
			associations = append(associations, box("ipma", id, uint8(len(item.properties)), item.properties)[8:]...)
			dataAt += len(item.data)
		}
		return append(box("ftyp", "heic", uint32(0), "mif1heic"), box("meta", uint32(0),
			box("hdlr", [2]uint32{}, "pict", [13]byte{}), box("pitm", uint32(0), uint16(gridID)),
			box("iinf", uint32(0), uint16(len(items)), kinds), box("iref", uint32(0), references),
			box("iloc", uint32(0), uint16(0x4400), uint16(len(items)), places),
			box("iprp", box("ipco", slices.Concat(properties...)),
				box("ipma", uint32(0), uint32(len(items)), associations)),
		)...)
	}
	var data []byte
	for _, item := range items {
		data = append(data, item.data...)
	}
	return append(head(len(head(0))+8), box("mdat", data)...)
}

func gentleWaves(w, h int) *image.NRGBA {
	return testimg.Draw(w, h, func(x, y int) color.NRGBA {
		wave := func(at int, length float64) uint8 { return uint8(128 + 80*math.Sin(float64(at)/length)) }
		return color.NRGBA{wave(x, 31), wave(y, 23), wave(x+2*y, 47), 255}
	})
}

func expectCloseToLibheif(t *testing.T, file []byte, query string, tolerance float64) {
	t.Helper()
	tuned, plain := render(t, file, query+"&format=png"), renderWith(t, general, file, query+"&format=png")
	mean, _ := testimg.Difference(t, testimg.Decode(t, tuned.Bytes), testimg.Decode(t, plain.Bytes))
	if tuned.Path != Tuned || mean > tolerance || bytes.Equal(tuned.Bytes, plain.Bytes) {
		t.Errorf("%s: the %s path is %.2f levels from libheif, or was left to it", query, tuned.Path, mean)
	}
}

func TestHEICTilesAgreeWithLibheif(t *testing.T) {
	turn, mirror := func(n uint8) []byte { return box("irot", n) }, func(n uint8) []byte { return box("imir", n) }
	for name, properties := range map[string][][]byte{
		"upright": nil, "left": {turn(1)}, "upside down": {turn(2)}, "right": {turn(3)},
		"mirrored": {mirror(1)}, "flipped": {mirror(0)}, "turned and mirrored": {turn(1), mirror(1)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := phoneHEIC{img: gentleWaves(230, 150), properties: append(properties, nclx(6, true))}.file(t)
			queries := []string{"flip=h", "w=61", "w=50&h=70&rotation=90", "crop=67,71,61,59", "w=90&orient=6"}
			for _, query := range queries {
				expectCloseToLibheif(t, file, query, 1.5)
			}
		})
	}
}

func TestHEICPhotosAgreeWithLibheif(t *testing.T) {
	for _, name := range []string{"iphone.heic", "iphone-irot.heic"} {
		for _, query := range []string{"w=700", "crop=1000,1500,900,600&w=600"} {
			expectCloseToLibheif(t, corpus.Find(t, name), query, 1)
		}
	}
}

func TestHEICMatrixAndRange(t *testing.T) {
	// The tiles hold Y 124, Cb 86 and Cr 182.
	flat := testimg.Flat(100, 70, color.NRGBA{200, 100, 50, 255})
	for i, c := range []struct {
		properties [][]byte
		want       color.NRGBA
	}{
		{nil, color.NRGBA{200, 100, 50, 255}},
		{[][]byte{nclx(1, true)}, color.NRGBA{209, 107, 46, 255}},
		{[][]byte{nclx(6, false)}, color.NRGBA{212, 98, 41, 255}},
		{[][]byte{nclx(9, false)}, color.NRGBA{216, 98, 36, 255}},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			expectColour(t, phoneHEIC{img: flat, properties: c.properties}.file(t), c.want, 2)
		})
	}
}

func TestHEICCropDecodesOnlyItsTiles(t *testing.T) {
	h := phoneHEIC{img: testimg.Quadrants(256, 256)}
	whole := h.file(t)
	h.spoil = func(tiles [][]byte) { clear(tiles[len(tiles)-1]) }
	const query = "crop=100,100,56,56&format=png"
	if got := render(t, h.file(t), query); !bytes.Equal(got.Bytes, render(t, whole, query).Bytes) {
		t.Error("a tile outside the crop changed it")
	}
	expectRefused(t, h.file(t), "w=200", Damaged, "heic")
}

func TestHEICThumbnailServesWhatIsSmallEnough(t *testing.T) {
	red, blue := color.NRGBA{220, 30, 30, 255}, color.NRGBA{30, 30, 220, 255}
	h := phoneHEIC{img: testimg.Flat(256, 256, red), thumbnail: testimg.Flat(tileSide, tileSide, blue)}
	square := h.file(t)
	h.img = testimg.Flat(256, 200, red)
	for _, c := range []struct {
		file  []byte
		query string
		want  color.NRGBA
	}{
		{square, "w=50", blue}, {square, "w=64", red}, {square, "w=50&zoom=2", red}, {h.file(t), "w=20", red},
	} {
		testimg.ExpectPixel(t, look(t, c.file, c.query+"&format=png"), 5, 5, c.want)
	}
}

func TestPhonesThumbnailLiesOnItsImage(t *testing.T) {
	for _, name := range []string{"iphone.heic", "iphone-irot.heic"} {
		file := corpus.Find(t, name)
		large, small := render(t, file, "w=600&h=600&format=png").Bytes, look(t, file, "w=190&h=190&format=png")
		off := func(query string) float64 {
			mean, _ := testimg.Difference(t, small, look(t, large, query+"&w=190&format=png"))
			return mean
		}
		aligned := off("crop=0,0,600,600")
		for _, moved := range []string{"crop=2,0,598,598", "crop=0,2,598,598", "crop=0,0,598,598"} {
			if other := off(moved); other < aligned {
				t.Errorf("%s is %.2f levels from its place, and %.2f from %s", name, aligned, other, moved)
			}
		}
	}
}

func TestHEICIsReadThoughLibheifRefusesItsExtras(t *testing.T) {
	file := phoneHEIC{img: testimg.Quadrants(200, 100), isUnreadable: true}.file(t)
	testimg.ExpectQuadrants(t, look(t, file, "w=100&format=png"), 100, 50)
}
