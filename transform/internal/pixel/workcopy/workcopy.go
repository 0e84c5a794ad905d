// Package workcopy stores a decoded and reduced image, from which many sizes can be made.
package workcopy

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Copy is one plane in sRGB, or full-range Y, Cb and Cr.
type Copy struct {
	Planes []raster.Plane
	Matrix raster.Matrix
}

const (
	version  = 1
	longHead = 4 << 10
	longSide = 1 << 16
)

// head is a line of JSON. The planes' samples follow it.
type head struct {
	Version int
	Matrix  raster.Matrix
	Planes  []shape
}

type shape struct {
	W, H, Channels int
	Premultiplied  bool
	Density        raster.Density
}

// Parts returns the stored form, in pieces that share the planes' memory.
func (c *Copy) Parts() [][]byte {
	h := head{Version: version, Matrix: c.Matrix}
	parts := [][]byte{nil}
	for _, p := range c.Planes {
		h.Planes = append(h.Planes, shape{p.W, p.H, p.Channels, p.Premultiplied, p.Density})
		parts = append(parts, p.Pix)
	}
	// Finite numbers cannot fail.
	line, _ := json.Marshal(h)
	parts[0] = append(line, '\n')
	return parts
}

var errUnusable = errors.New("the working copy is damaged or of an unknown version")

// Read returns a copy that shares the stored form's memory.
func Read(stored []byte) (*Copy, error) {
	var h head
	line, rest, _ := bytes.Cut(stored, []byte{'\n'})
	if len(line) > longHead || json.Unmarshal(line, &h) != nil || h.Version != version {
		return nil, errUnusable
	}
	c := &Copy{Matrix: h.Matrix}
	for _, s := range h.Planes {
		size := s.W * s.H * s.Channels
		if !s.isValidScan(len(h.Planes)) || size > len(rest) {
			return nil, errUnusable
		}
		m := &raster.Image{W: s.W, H: s.H, Channels: s.Channels, Premultiplied: s.Premultiplied, Pix: rest[:size:size]}
		c.Planes = append(c.Planes, raster.Plane{Image: m, Density: s.Density})
		rest = rest[size:]
	}
	if len(rest) > 0 || len(c.Planes) == 0 {
		return nil, errUnusable
	}
	return c, nil
}

func (s shape) isValidScan(planes int) bool {
	isColour := s.Channels == raster.RGB || s.Channels == raster.RGBA
	fitsKind := s.Channels == raster.Grey && (planes == 1 || planes == 3) || isColour && planes == 1
	hasSize := min(s.W, s.H) >= 1 && max(s.W, s.H) <= longSide
	isReduced := min(s.Density.Across, s.Density.Down) > 0 && max(s.Density.Across, s.Density.Down) <= 1
	return fitsKind && hasSize && isReduced && (!s.Premultiplied || s.Channels == raster.RGBA)
}
