package photo

// #include "photo.h"
import "C"

import (
	"image"
	"slices"
	"unsafe"

	"github.com/refract/refract/transform/internal/codec/container"
)

const (
	lastCoefficient = C.DCTSIZE2 - 1
	highestLowBit   = 13
)

type scan struct {
	header C.rf_scan
	data   []byte
}

// CoefficientBytes returns what is held of a file with several scans. libjpeg holds as much as at full size.
func (d *Decoder) CoefficientBytes(r Reduction) (bytes float64) {
	// A block of so many pixels a side keeps its values up to a zigzag index, a spare value and a mask.
	blockBytes := map[C.int]float64{1: 2 * 2, 2: 6*2 + 8, 4: 26*2 + 8, 8: 65*2 + 8}
	info := &d.state.info
	for i, c := range unsafe.Slice(info.comp_info, info.num_components) {
		side := C.int(C.DCTSIZE)
		if d.IsYCbCr() {
			side = d.blocks(r)[i]
		}
		across, down := int(c.width_in_blocks)+int(c.h_samp_factor), int(c.height_in_blocks)+int(c.v_samp_factor)
		bytes += float64(across*down) * blockBytes[side]
	}
	return bytes
}

// startProgressive returns nil for a file that is libjpeg's to decode.
func (d *Decoder) startProgressive(blocks [3]C.int) reader {
	var last [3]C.int
	scans := d.validScans()
	if scans == nil || C.rf_start_progressive(d.state, &blocks[0], &last[0]) != 0 {
		return nil
	}
	return func(row int, needed image.Rectangle) bool {
		if row == 0 && !d.readScans(scansNeeded(scans, last), needed.Max.Y) {
			return false
		}
		first, end := drawn(row, needed)
		C.rf_draw_progressive(d.state, C.int(row), first, end, flag(portableOnly))
		return true
	}
}

func (d *Decoder) readScans(scans []scan, rows int) bool {
	for _, s := range scans {
		data, size := (*C.uint8_t)(unsafe.SliceData(s.data)), C.size_t(len(s.data))
		if C.rf_read_scan(d.state, &s.header, data, size, C.int(rows), flag(portableOnly)) != 0 {
			return false
		}
	}
	return true
}

// scansNeeded leaves out the scans of detail that is too fine to be drawn. A refining
// scan cannot be read without knowing which of all its coefficients are zero.
func scansNeeded(scans []scan, last [3]C.int) (needed []scan) {
	for _, s := range slices.Backward(scans) {
		plane := s.header.planes[0]
		if s.header.first > last[plane] {
			continue
		}
		if s.header.refines != 0 {
			last[plane] = max(last[plane], s.header.last)
		}
		needed = append(needed, s)
	}
	slices.Reverse(needed)
	return needed
}

// progress holds, for each plane and coefficient, one more than the lowest bit that scans have given.
type progress [3][C.DCTSIZE2]int

// advance reports whether a scan takes up where the earlier ones have left off.
func (p *progress) advance(plane int, s container.JPEGScan) bool {
	expected := 0
	if s.High > 0 {
		expected = s.High + 1
	}
	for index := s.First; index <= s.Last; index++ {
		if p[plane][index] != expected {
			return false
		}
		p[plane][index] = s.Low + 1
	}
	return true
}

func isValidScan(s container.JPEGScan) bool {
	givesMeans := s.First == 0 && s.Last == 0 && len(s.Components) >= 1 && len(s.Components) <= 3
	givesDetail := s.First > 0 && s.First <= s.Last && s.Last <= lastCoefficient && len(s.Components) == 1
	hasBits := s.Low <= highestLowBit && (s.High == 0 || s.High == s.Low+1)
	return (givesMeans || givesDetail) && hasBits && len(s.Data) > 0
}

// validScans returns nil unless every scan keeps to the standard.
func (d *Decoder) validScans() (scans []scan) {
	var given progress
	ids := []int{int(d.component(0).component_id), int(d.component(1).component_id), int(d.component(2).component_id)}
	for _, s := range container.JPEGScans(d.file) {
		if !isValidScan(s) {
			return nil
		}
		h := C.rf_scan{
			count: C.int(len(s.Components)), first: C.int(s.First), last: C.int(s.Last), low: C.int(s.Low),
			refines: flag(s.High > 0), restart_interval: C.unsigned(s.RestartInterval),
		}
		for i, c := range s.Components {
			plane := slices.Index(ids, c.ID)
			if plane < 0 || !given.advance(plane, s) {
				return nil
			}
			h.planes[i] = C.int(plane)
			copy(unsafe.Slice((*byte)(&h.tables[i][0]), len(h.tables[i])), c.Table)
		}
		scans = append(scans, scan{h, s.Data})
	}
	return scans
}
