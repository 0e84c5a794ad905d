package transform

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"unicode"

	"github.com/refract/refract/transform/internal/pixel/vips"
)

// FontPaths returns the files and folders that drawing text may read, for a
// process that is about to give up all others.
func FontPaths() []string {
	folders, others := vips.FontPaths()
	paths := slices.Concat(folders, others)
	// Packages put their fonts elsewhere, and link to them.
	for _, folder := range folders {
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			if entry.Type() == fs.ModeSymlink {
				paths = append(paths, filepath.Join(folder, entry.Name()))
			}
		}
	}
	return paths
}

// MissingGlyphs returns the first few letters of a text that no installed font can draw.
func MissingGlyphs(text string) string {
	const most = 20
	var missing []rune
	for _, r := range text {
		isDrawn := !unicode.In(r, unicode.Cc, unicode.Cf, unicode.White_Space, unicode.Variation_Selector)
		if isDrawn && len(missing) < most && !slices.Contains(missing, r) && !vips.HasGlyph(r) {
			missing = append(missing, r)
		}
	}
	return string(missing)
}
