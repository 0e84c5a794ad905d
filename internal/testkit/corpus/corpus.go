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

// Files lists the manifest of a folder such as "photos" or "formats".
func Files(t testing.TB, folder string) []File {
	t.Helper()
	dir := locate(t, folder)
	rows := strings.Split(strings.TrimSpace(string(read(t, filepath.Join(dir, "manifest.tsv")))), "\n")
	var files []File
	for _, row := range rows[1:] {
		cells := strings.Split(row, "\t")
		f := File{Name: cells[0], Path: filepath.Join(dir, cells[0]), Alpha: cells[4] == "1"}
		_, err := fmt.Sscan(strings.Join(cells[1:4], " "), &f.Width, &f.Height, &f.Frames)
		for i, colour := range strings.Split(cells[6], ";") {
			q := &f.Quadrants[i]
			if err == nil {
				_, err = fmt.Sscanf(colour, "%f,%f,%f", &q[0], &q[1], &q[2])
			}
		}
		if err != nil {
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
