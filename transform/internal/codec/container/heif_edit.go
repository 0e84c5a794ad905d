package container

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// The edits of this file keep every size, as a HEIF file is full of offsets.

// ignoredKind is a name that readers pass over.
const ignoredKind = "skip"

// edited returns a copy of the file, changed through the parts of its own index.
func (h *HEIF) edited(edit func(*HEIF)) []byte {
	// The same bytes were read before, so this cannot fail.
	twin, _ := ReadHEIF(slices.Clone(h.file))
	edit(twin)
	return twin.file
}

// WithoutSharedReferences returns the file without the references from one
// item to several, or nil if it has none. Photos from iOS 18 on tie their gain
// map and metadata to two images, which libheif refuses before version 1.18.
func (h *HEIF) WithoutSharedReferences() []byte {
	isShared := func(r heifReference) bool {
		if !r.is("auxl") && !r.is("cdsc") || len(r.to) == 0 {
			return false
		}
		return len(r.to) > 1 || string(h.item(r.to[0]).kind) == "tmap"
	}
	if !slices.ContainsFunc(h.references, isShared) {
		return nil
	}
	return h.edited(func(twin *HEIF) {
		for _, r := range twin.references {
			if isShared(r) {
				copy(r.kind, ignoredKind)
			}
		}
	})
}

// BareAVIF returns the file with its metadata blanked. It returns nil for one
// that holds anything else beside the image, such as a thumbnail or a gain map.
func (h *HEIF) BareAVIF() []byte {
	size := 0
	for b := range boxes(h.file) {
		if !slices.Contains([]string{"ftyp", "meta", "moov", "mdat"}, string(b.kind)) {
			return nil
		}
		if b.is("moov") && (bytes.Contains(b.data, []byte("meta")) || bytes.Contains(b.data, []byte("udta"))) {
			return nil
		}
		size += 8 + len(b.data)
	}
	hasThumbnail := slices.ContainsFunc(h.references, func(r heifReference) bool { return r.is("thmb") })
	isPlain := size == len(h.file) && !hasThumbnail
	for _, item := range h.items {
		isImage := string(item.kind) == "av01" || string(item.kind) == "grid"
		isPlain = isPlain && (isImage || item.isMetadata() && item.extents != nil)
		isPlain = isPlain && !slices.ContainsFunc(item.properties, func(b box) bool { return b.is("udes") })
	}
	if !isPlain {
		return nil
	}
	return h.edited(func(twin *HEIF) {
		for _, item := range twin.items {
			if item.isMetadata() {
				copy(item.kind, ignoredKind)
				for _, extent := range item.extents {
					clear(extent)
				}
			}
		}
	})
}

// IsIrregularGrid reports whether the tiles are out of order, or each has an
// alpha of its own. libavif misreads both before version 1.1.
func (h *HEIF) IsIrregularGrid() bool {
	tiles := map[int]bool{}
	for _, r := range h.references {
		if r.from == h.primary && r.is("dimg") {
			if !slices.IsSorted(r.to) {
				return true
			}
			for _, tile := range r.to {
				tiles[tile] = true
			}
		}
	}
	return slices.ContainsFunc(h.references, func(r heifReference) bool {
		return r.is("auxl") && len(r.to) > 0 && tiles[r.to[0]]
	})
}

// ForLibavif returns the file without what libavif refuses or misreads and
// browsers take: repeated tables of properties, tracks of sound or depth, and an
// open-ended meta box. It is the file itself if that has none of these.
func (h *HEIF) ForLibavif() []byte {
	if len(h.unwantedTracks()) == 0 && len(h.propertyTables()) < 2 && !findBox(h.file, "meta").isOpenEnded() {
		return h.file
	}
	return h.edited(func(twin *HEIF) {
		for _, track := range twin.unwantedTracks() {
			copy(track.kind, ignoredKind)
		}
		joinPropertyTables(twin.propertyTables())
		if meta := findBox(twin.file, "meta"); meta.isOpenEnded() {
			binary.BigEndian.PutUint32(meta.whole, uint32(len(meta.whole)))
		}
	})
}

func (h *HEIF) unwantedTracks() (tracks []box) {
	const mostTracks = 1000
	for track := range boxes(findBox(h.file, "moov").data) {
		_, _, handler := findBox(track.data, "mdia", "hdlr").fields()
		handler.take(4)
		isImage := slices.Contains([]string{"pict", "vide", "auxv"}, string(handler.take(4)))
		formats := findBox(track.data, "mdia", "minf", "stbl", "stsd").data
		isAlpha := bytes.Contains(formats, []byte("auxiliary:alpha"))
		isOtherAuxiliary := bytes.Contains(formats, []byte("auxi")) && !isAlpha
		if track.is("trak") && (!isImage || isOtherAuxiliary) && len(tracks) < mostTracks {
			tracks = append(tracks, track)
		}
	}
	return tracks
}

// joinPropertyTables moves all entries into the first table, which grows over the others.
func joinPropertyTables(tables []box) {
	const headSize, versionSize, countSize = 8, 4, 4
	var entries []byte
	count, size := 0, 0
	for _, table := range tables {
		isAdjacent := cap(tables[0].whole)-cap(table.whole) == size && len(table.whole) == headSize+len(table.data)
		if len(table.data) < versionSize+countSize || !isAdjacent ||
			!bytes.Equal(table.data[:versionSize], tables[0].data[:versionSize]) {
			return
		}
		count += int(binary.BigEndian.Uint32(table.data[versionSize:]))
		entries = append(entries, table.data[versionSize+countSize:]...)
		size += len(table.whole)
	}
	if len(tables) > 1 {
		joined := tables[0].whole[:size]
		binary.BigEndian.PutUint32(joined, uint32(size))
		binary.BigEndian.PutUint32(joined[headSize+versionSize:], uint32(count))
		copy(joined[headSize+versionSize+countSize:], entries)
	}
}
