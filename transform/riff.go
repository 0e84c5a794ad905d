package transform

import (
	"encoding/binary"
	"slices"
)

// withoutEXIF drops the EXIF chunk that libvips 8.14 adds to a WebP file even
// when told to strip metadata.
func withoutEXIF(webp []byte) []byte {
	const fileHeader, chunkHeader, flagsOffset, exifFlag = 12, 8, 20, 1 << 3
	for at := fileHeader; at+chunkHeader <= len(webp); {
		end := at + chunkHeader + int(binary.LittleEndian.Uint32(webp[at+4:])+1)&^1
		if string(webp[at:at+4]) == "EXIF" {
			webp = slices.Delete(webp, at, end)
			webp[flagsOffset] &^= exifFlag
			binary.LittleEndian.PutUint32(webp[4:], uint32(len(webp)-chunkHeader))
			break
		}
		at = end
	}
	return webp
}
