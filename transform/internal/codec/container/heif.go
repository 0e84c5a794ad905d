package container

import (
	"fmt"
	"slices"
)

// HEIF is what a HEIC or AVIF file says of its primary image.
type HEIF struct {
	// Codec is the type of the image's item, or of its tiles, such as "hvc1".
	Codec         string
	Width, Height int
	// Primaries and Transfer are the code points of an nclx box, or 0.
	Primaries, Transfer int
	// Peak is the light of the brightest pixel in nits, or 0.
	Peak          float64
	Premultiplied bool
	// Sequence says that the file has a track, which Plays so often; 0 is forever.
	Sequence bool
	Plays    int

	file    []byte
	primary int
	items   map[int]*heifItem
	// references holds the boxes of iref.
	references []heifReference
}

type heifItem struct {
	// kind and extents lie within the file.
	kind    []byte
	extents [][]byte
	// inline is the item's data if that lies among the tables.
	inline     []byte
	cutShort   bool
	properties []box
}

type heifReference struct {
	box
	from int
	to   []int
}

// mostHEIFEntries bounds each table of a file. A grid has 65,536 tiles at most.
const mostHEIFEntries = 1 << 17

var errTooManyEntries = Unsupported(fmt.Sprint("more than ", mostHEIFEntries, " items"))

func (h *HEIF) item(id int) *heifItem {
	if h.items[id] == nil {
		h.items[id] = &heifItem{}
	}
	return h.items[id]
}

func (i *heifItem) isMetadata() bool {
	return slices.Contains([]string{"Exif", "mime", "uri "}, string(i.kind))
}

// ReadHEIF reads a file's tables. Decoders do not all notice pixels that are missing, so this does.
func ReadHEIF(file []byte) (*HEIF, error) {
	h := &HEIF{file: file, items: map[int]*heifItem{}}
	meta, movie := findBox(file, "meta"), findBox(file, "moov")
	h.Sequence = movie.kind != nil
	if meta.kind == nil && !h.Sequence || meta.cutShort || movie.cutShort {
		return nil, ErrCutShort
	}
	if h.Sequence {
		if samples := findBox(file, "mdat"); samples.kind == nil || samples.cutShort {
			return nil, ErrCutShort
		}
		h.Plays = playsOf(findBox(movie.data, "trak").data)
	}
	_, _, tables := meta.fields()
	for _, read := range []func([]byte) error{h.readKinds, h.readLocations, h.readProperties, h.readReferences} {
		if err := read(tables.rest); err != nil {
			return nil, err
		}
	}
	for _, item := range h.items {
		if item.cutShort && !item.isMetadata() {
			return nil, ErrCutShort
		}
	}
	version, _, primary := findBox(tables.rest, "pitm").fields()
	h.primary = primary.number(widthBy(version > 0, 2))
	h.describePrimary()
	return h, nil
}

func (h *HEIF) readKinds(tables []byte) error {
	version, _, list := findBox(tables, "iinf").fields()
	list.take(widthBy(version > 0, 2))
	for entry := range boxes(list.rest) {
		if len(h.items) >= mostHEIFEntries {
			return errTooManyEntries
		}
		version, _, fields := entry.fields()
		id := fields.number(widthBy(version > 2, 2))
		fields.take(2)
		h.item(id).kind = fields.take(4)
	}
	return nil
}

func (h *HEIF) readLocations(tables []byte) error {
	version, _, fields := findBox(tables, "iloc").fields()
	widths := fields.number(2)
	offsetWidth, lengthWidth, baseWidth := widths>>12, widths>>8&0xf, widths>>4&0xf
	indexWidth := min(version, 1) * (widths & 0xf)
	inline := findBox(tables, "idat").data
	entries := 0
	for range fields.number(widthBy(version > 1, 2)) {
		item := h.item(fields.number(widthBy(version > 1, 2)))
		method := fields.number(2*min(version, 1)) & 0xf
		inFile := method == 0
		fields.take(2)
		base := fields.number(baseWidth)
		extents := fields.number(2)
		if entries += 1 + extents; entries > 2*mostHEIFEntries {
			return errTooManyEntries
		}
		for range extents {
			fields.take(indexWidth)
			start := base + fields.number(offsetWidth)
			length := fields.number(lengthWidth)
			switch {
			case inFile && length > len(h.file)-start:
				item.cutShort = true
			case inFile:
				item.extents = append(item.extents, h.file[start:][:length])
			case method == 1 && extents == 1 && length <= len(inline)-start:
				item.inline = inline[start:][:length]
			}
		}
		if fields.short {
			break
		}
	}
	return nil
}

func (h *HEIF) readProperties(tables []byte) error {
	// Indexes count from 1, and have 15 bits at most.
	properties := []box{{}}
	for b := range boxes(findBox(tables, "iprp", "ipco").data) {
		if properties = append(properties, b); len(properties) > 1<<15 {
			break
		}
	}
	associations := 0
	for _, table := range h.propertyTables() {
		version, flags, fields := table.fields()
		indexWidth := widthBy(flags&1 != 0, 1)
		for left := fields.number(4); left > 0 && !fields.short; left-- {
			item := h.item(fields.number(widthBy(version > 0, 2)))
			count := fields.number(1)
			if associations += 1 + count; associations > 8*mostHEIFEntries {
				return errTooManyEntries
			}
			for range count {
				// The highest bit says whether the property is essential.
				if index := fields.number(indexWidth) & (1<<(8*indexWidth-1) - 1); index < len(properties) {
					item.properties = append(item.properties, properties[index])
				}
			}
		}
	}
	return nil
}

func (h *HEIF) propertyTables() (found []box) {
	const mostTables = 16
	_, _, tables := findBox(h.file, "meta").fields()
	for b := range boxes(findBox(tables.rest, "iprp").data) {
		if b.is("ipma") && len(found) < mostTables {
			found = append(found, b)
		}
	}
	return found
}

func (h *HEIF) readReferences(tables []byte) error {
	version, _, list := findBox(tables, "iref").fields()
	idWidth := widthBy(version > 0, 2)
	entries := 0
	for b := range boxes(list.rest) {
		fields := cursor{rest: b.data}
		reference := heifReference{box: b, from: fields.number(idWidth)}
		count := min(fields.number(2), len(fields.rest)/idWidth)
		if entries += 1 + count; entries > 2*mostHEIFEntries {
			return errTooManyEntries
		}
		for range count {
			reference.to = append(reference.to, fields.number(idWidth))
		}
		h.references = append(h.references, reference)
	}
	return nil
}

// describePrimary lets a grid's first tile supply what the grid does not say.
func (h *HEIF) describePrimary() {
	coded := h.item(h.primary)
	for _, r := range h.references {
		if r.from == h.primary && r.is("dimg") && len(r.to) > 0 {
			coded = h.item(r.to[0])
		}
		h.Premultiplied = h.Premultiplied || r.from == h.primary && r.is("prem")
	}
	h.Codec = string(coded.kind)
	var masteringPeak float64
	for _, property := range slices.Concat(coded.properties, h.item(h.primary).properties) {
		fields := cursor{rest: property.data}
		switch {
		case property.is("ispe"):
			fields.take(4)
			h.Width, h.Height = fields.number(4), fields.number(4)
		case property.is("colr") && string(fields.take(4)) == "nclx":
			h.Primaries, h.Transfer = fields.number(2), fields.number(2)
		case property.is("clli"):
			h.Peak = float64(fields.number(2))
		case property.is("mdcv"):
			fields.take(16)
			masteringPeak = float64(fields.number(4)) / 10000
		}
	}
	if h.Peak == 0 {
		h.Peak = masteringPeak
	}
}

// playsOf reads a track's edit list. Browsers repeat a track that has none forever.
func playsOf(track []byte) int {
	const repeats, mostPlays = 1, 1 << 16
	edits := findBox(track, "edts", "elst")
	version, flags, fields := edits.fields()
	if edits.kind == nil {
		return 0
	} else if flags&repeats == 0 {
		return 1
	}
	fields.take(4)
	once := max(1, fields.number(widthBy(version > 0, 4)))

	version, _, fields = findBox(track, "tkhd").fields()
	timeWidth := widthBy(version > 0, 4)
	fields.take(2*timeWidth + 8)
	if plays := (fields.number(timeWidth) + once - 1) / once; plays < mostPlays {
		return plays
	}
	return 0
}
