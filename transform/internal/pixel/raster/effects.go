package raster

import "image"

// MapLevels replaces each colour sample by its entry in a table.
func (m *Image) MapLevels(levels *[256]uint8) {
	m.Unpremultiply()
	colours := min(m.Channels, RGB)
	for at := 0; at < len(m.Pix); at += m.Channels {
		for i, level := range m.Pix[at : at+colours] {
			m.Pix[at+i] = levels[level]
		}
	}
}

// Saturate multiplies each colour's distance from the grey of its brightness.
func (m *Image) Saturate(factor float64) {
	if m.Channels == Grey {
		return
	}
	m.Unpremultiply()
	for at := 0; at < len(m.Pix); at += m.Channels {
		pixel := m.Pix[at : at+RGB]
		grey := 0.213*float64(pixel[0]) + 0.715*float64(pixel[1]) + 0.072*float64(pixel[2])
		for i, level := range pixel {
			pixel[i] = uint8(min(max(int(grey+(float64(level)-grey)*factor+0.5), 0), 0xff))
		}
	}
}

// Pixelate gives each block of so many pixels a side its mean colour.
func (m *Image) Pixelate(side int) *Image {
	m.Premultiply()
	for top := 0; top < m.H; top += side {
		for left := 0; left < m.W; left += side {
			m.level(image.Rect(left, top, min(left+side, m.W), min(top+side, m.H)))
		}
	}
	return m
}

func (m *Image) level(block image.Rectangle) {
	row := func(y int) []byte { return m.Pix[y*m.Stride():][block.Min.X*m.Channels : block.Max.X*m.Channels] }
	count := block.Dx() * block.Dy()
	for channel := range m.Channels {
		sum := count / 2
		for y := block.Min.Y; y < block.Max.Y; y++ {
			for at, samples := channel, row(y); at < len(samples); at += m.Channels {
				sum += int(samples[at])
			}
		}
		mean := uint8(sum / count)
		for y := block.Min.Y; y < block.Max.Y; y++ {
			for at, samples := channel, row(y); at < len(samples); at += m.Channels {
				samples[at] = mean
			}
		}
	}
}

// Spread returns the image on a larger canvas, which repeats its edges.
func (m *Image) Spread(w, h int, at image.Point) *Image {
	out := New(w, h, m.Channels)
	out.Premultiplied = m.Premultiplied
	for y := range h {
		from := m.Pix[min(max(y-at.Y, 0), m.H-1)*m.Stride():][:m.Stride()]
		to := out.Pix[y*out.Stride():]
		copy(to[at.X*m.Channels:], from)
		for x := range at.X {
			copy(to[x*m.Channels:], from[:m.Channels])
		}
		for x := at.X + m.W; x < w; x++ {
			copy(to[x*m.Channels:], from[len(from)-m.Channels:])
		}
	}
	return out
}
