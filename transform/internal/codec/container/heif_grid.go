package container

import (
	"image"
	"slices"
)

// Grid is a HEIC image as phones write it: one or many HEVC tiles of 8 bits, with colour at half the resolution.
type Grid struct {
	// Size may be less than the tiles cover.
	Size, TileSize image.Point
	Columns        int
	// Turns lists what makes the image upright, in order.
	Turns []Turn
	// Profile is the ICC profile, if any.
	Profile []byte
	// StatesCoding says that Matrix and FullRange are in the file's boxes. Otherwise the tiles tell.
	StatesCoding bool
	Matrix       int
	FullRange    bool

	tiles []*heifItem
}

// Turn is a step towards upright.
type Turn struct {
	Anticlockwise        int
	Sideways, UpsideDown bool
}

// Grid returns the primary image and its thumbnail. Each is nil if it is missing or of another kind.
func (h *HEIF) Grid() (primary, thumbnail *Grid) {
	for _, r := range h.references {
		switch {
		case !slices.Contains(r.to, h.primary):
		case r.is("auxl") && h.item(r.from).isAlpha():
			return nil, nil
		case r.is("thmb") && thumbnail == nil:
			thumbnail = h.mosaicOf(r.from)
		}
	}
	return h.mosaicOf(h.primary), thumbnail
}

func (i *heifItem) property(kind string) box {
	if at := slices.IndexFunc(i.properties, func(b box) bool { return b.is(kind) }); at >= 0 {
		return i.properties[at]
	}
	return box{}
}

func (i *heifItem) isAlpha() bool {
	_, _, name := i.property("auxC").fields()
	return slices.ContainsFunc([]string{"urn:mpeg:hevc:2015:auxid:1", "urn:mpeg:mpegB:cicp:systems:auxiliary:alpha"},
		func(alpha string) bool { return string(name.rest[:min(len(name.rest), len(alpha))]) == alpha })
}

func (i *heifItem) size() image.Point {
	_, _, fields := i.property("ispe").fields()
	return image.Pt(fields.number(4), fields.number(4))
}

func (i *heifItem) data() []byte {
	if len(i.extents) == 1 {
		return i.extents[0]
	}
	return slices.Concat(i.inline, slices.Concat(i.extents...))
}

// The places of some fields in an hvcC box.
const hevcChromaAt, hevcLengthsAt = 16, 21

func (i *heifItem) isPlainTile() bool {
	const halfChroma, mostExtents = 1, 16
	config := i.property("hvcC").data
	if string(i.kind) != "hvc1" || len(config) <= hevcLengthsAt || len(i.extents) > mostExtents {
		return false
	}
	extraBits := (config[hevcChromaAt+1] | config[hevcChromaAt+2]) & 7
	return config[hevcChromaAt]&3 == halfChroma && extraBits == 0
}

func (h *HEIF) mosaicOf(id int) *Grid {
	item := h.item(id)
	m := &Grid{Size: item.size(), Columns: 1, tiles: []*heifItem{item}}
	if string(item.kind) == "grid" && !h.readGrid(id, m) {
		return nil
	}
	m.TileSize = m.tiles[0].size()
	for _, tile := range m.tiles {
		isMoved := tile != item && slices.ContainsFunc(tile.properties, box.movesPixels)
		if !tile.isPlainTile() || tile.size() != m.TileSize || isMoved {
			return nil
		}
	}
	// No level of HEVC has a longer side.
	const longestTile = 1 << 15
	isEven := m.TileSize.X%2 == 0 && m.TileSize.Y%2 == 0 && max(m.TileSize.X, m.TileSize.Y) <= longestTile
	covered := image.Rect(0, 0, m.Columns*m.TileSize.X, len(m.tiles)/m.Columns*m.TileSize.Y)
	whole := image.Rectangle{Max: m.Size}
	if !isEven || whole.Empty() || !whole.In(covered) || item.property("clap").kind != nil {
		return nil
	}
	m.readColours(slices.Concat(m.tiles[0].properties, item.properties))
	m.readTurns(item.properties)
	return m
}

func (b box) movesPixels() bool { return b.is("clap") || b.is("irot") || b.is("imir") }

func (h *HEIF) readGrid(id int, m *Grid) bool {
	if len(h.item(id).extents) > 1 {
		return false
	}
	fields := cursor{rest: h.item(id).data()}
	sideWidth := widthBy(fields.number(2)&1 != 0, 2)
	rows := fields.number(1) + 1
	m.Columns = fields.number(1) + 1
	size := image.Pt(fields.number(sideWidth), fields.number(sideWidth))
	m.tiles = nil
	for _, r := range h.references {
		if r.from == id && r.is("dimg") {
			for _, tile := range r.to {
				m.tiles = append(m.tiles, h.item(tile))
			}
		}
	}
	return size == m.Size && len(m.tiles) == rows*m.Columns
}

func (m *Grid) readColours(properties []box) {
	for _, property := range properties {
		fields := cursor{rest: property.data}
		if !property.is("colr") {
			continue
		}
		switch string(fields.take(4)) {
		case "prof", "rICC":
			m.Profile = fields.rest
		case "nclx":
			fields.take(4)
			m.Matrix = fields.number(2)
			m.FullRange = fields.number(1)&0x80 != 0
			m.StatesCoding = true
		}
	}
}

func (m *Grid) readTurns(properties []box) {
	for _, property := range properties {
		value := (&cursor{rest: property.data}).number(1)
		if property.is("irot") {
			m.Turns = append(m.Turns, Turn{Anticlockwise: value & 3})
		} else if property.is("imir") {
			m.Turns = append(m.Turns, Turn{Sideways: value&1 == 1, UpsideDown: value&1 == 0})
		}
	}
}

// Units returns the HEVC units of a tile, parameters first, or nil if they are cut short.
func (m *Grid) Units(column, row int) (units [][]byte) {
	const mostUnits = 2000
	tile := m.tiles[row*m.Columns+column]
	config := cursor{rest: tile.property("hvcC").data[hevcLengthsAt:]}
	lengthWidth := config.number(1)&3 + 1
	for range config.number(1) {
		config.take(1)
		for left := config.number(2); left > 0 && len(units) < mostUnits; left-- {
			units = append(units, config.take(config.number(2)))
		}
	}
	data := cursor{rest: tile.data()}
	for len(data.rest) > 0 && len(units) < mostUnits {
		units = append(units, data.take(data.number(lengthWidth)))
	}
	if config.short || data.short || len(units) == mostUnits {
		return nil
	}
	return units
}
