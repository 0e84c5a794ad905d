// Package corpus gives tests the reference data that is kept outside the
// repository: real photos, real files of every format, and croppers' results.
// The folder is named by REFRACT_TEST_DATA. When that is unset those tests skip;
// when it is set, missing data fails them.
package corpus

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// File is a row of a manifest.tsv: an image and what it looks like when displayed.
type File struct {
	Name, Path            string
	Width, Height, Frames int
	Alpha                 bool
	// Quadrants holds mean sRGB colours on white: top-left, top-right, bottom-left, bottom-right.
	Quadrants [4][3]float64
}

// Bytes reads the image.
func (f File) Bytes(t testing.TB) []byte { return read(t, f.Path) }

// Find reads the reference file with the given name.
func Find(t testing.TB, name string) []byte { return read(t, locate(t, name)) }

// Rows reads the manifest of a folder, with each cell under its column's name.
func Rows(t testing.TB, folder string) (rows []map[string]string) {
	t.Helper()
	manifest := read(t, filepath.Join(locate(t, folder), "manifest.tsv"))
	lines := strings.Split(strings.TrimSpace(string(manifest)), "\n")
	columns := strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range strings.SplitN(line, "\t", len(columns)) {
			row[columns[i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

// Quadrants reads a manifest's four colours.
func Quadrants(t testing.TB, cell string) (quadrants [4][3]float64) {
	t.Helper()
	for i, colour := range strings.SplitN(cell, ";", len(quadrants)) {
		q := &quadrants[i]
		if _, err := fmt.Sscanf(colour, "%f,%f,%f", &q[0], &q[1], &q[2]); err != nil {
			t.Fatalf("the quadrants %q: %v", cell, err)
		}
	}
	return quadrants
}

// Files lists the manifest of a folder such as "photos" or "formats".
func Files(t testing.TB, folder string) (files []File) {
	t.Helper()
	dir := locate(t, folder)
	for _, row := range Rows(t, folder) {
		f := File{Name: row["file"], Path: filepath.Join(dir, row["file"]), Alpha: row["alpha"] == "1"}
		f.Quadrants = Quadrants(t, row["quadrants"])
		numbers := row["width"] + " " + row["height"] + " " + row["frames"]
		if _, err := fmt.Sscan(numbers, &f.Width, &f.Height, &f.Frames); err != nil {
			t.Fatalf("manifest row of %s: %v", f.Name, err)
		}
		files = append(files, f)
	}
	return files
}

func locate(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("REFRACT_TEST_DATA")
	if root == "" {
		t.Skipf("needs the reference data %q: set REFRACT_TEST_DATA", name)
	}
	var found string
	err := filepath.WalkDir(root+"/", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == name {
			found = path
			return fs.SkipAll
		}
		return err
	})
	if found == "" {
		t.Fatalf("%q is not under REFRACT_TEST_DATA (%v)", name, err)
	}
	return found
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
