package service

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/atomicfile"
)

// WriteFile writes or replaces a file below dir, and returns its path.
func WriteFile(t testing.TB, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = atomicfile.Write(path, content, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Files returns the size of each file below dir, by path.
func Files(dir string) map[string]int64 {
	sizes := map[string]int64{}
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil {
				sizes[path] = info.Size()
			}
		}
		return nil
	})
	return sizes
}

// DiskUsage adds up the files below dir.
func DiskUsage(dir string) (total int64) {
	for _, size := range Files(dir) {
		total += size
	}
	return total
}
