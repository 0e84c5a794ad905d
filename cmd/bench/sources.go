package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/refract/refract/internal/samples"
	"github.com/refract/refract/transform"
)

// kind is the images that are decoded alike.
type kind struct {
	name  string
	files []string
}

func (b *bench) findImages() error {
	if b.images == "" {
		b.images = filepath.Join(b.scratch, "samples")
		if err := samples.Draw(b.images); err != nil {
			return err
		}
	}
	if err := os.Mkdir(b.origin(), 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(b.images)
	for _, entry := range entries {
		file, err := os.ReadFile(filepath.Join(b.images, entry.Name()))
		hidden := strings.HasPrefix(entry.Name(), ".")
		if err != nil || hidden || transform.Sniff(file) == "" {
			continue
		}
		if err := os.WriteFile(filepath.Join(b.origin(), entry.Name()), file, 0o600); err != nil {
			return err
		}
		b.sizes[entry.Name()] = int64(len(file))
		b.add(entry.Name(), kindOf(file))
	}
	if len(b.files) == 0 {
		return errors.Join(fmt.Errorf("%s holds no images of the kinds to measure", b.images), err)
	}
	slices.SortFunc(b.kinds, func(a, b kind) int { return strings.Compare(a.name, b.name) })
	return nil
}

func (b *bench) add(file, kindName string) {
	if len(b.onlyKinds) > 0 && !slices.Contains(b.onlyKinds, kindName) {
		return
	}
	b.files = append(b.files, file)
	i := slices.IndexFunc(b.kinds, func(k kind) bool { return k.name == kindName })
	if i < 0 {
		i = len(b.kinds)
		b.kinds = append(b.kinds, kind{name: kindName})
	}
	b.kinds[i].files = append(b.kinds[i].files, file)
}

func kindOf(file []byte) string {
	const progressiveFrame, startOfScan = 0xc2, 0xda
	if format := transform.Sniff(file); format != transform.JPEG {
		return string(format)
	}
	for rest := file[2:]; len(rest) >= 4 && rest[1] != startOfScan; {
		if bytes.HasPrefix(rest, []byte{0xff, progressiveFrame}) {
			return "progressive"
		}
		rest = rest[min(len(rest), 2+int(rest[2])<<8+int(rest[3])):]
	}
	return "baseline"
}

// origin is the folder of the servers that the benchmark starts.
func (b *bench) origin() string { return filepath.Join(b.scratch, "files") }

// freshCopies returns names under which a server has met none of the files. One
// that was started elsewhere keeps the old names, and only gets sizes that are new to it.
func (b *bench) freshCopies(t *target, files []string) (names []string, _ error) {
	if t.isForeign {
		return files, nil
	}
	for _, file := range files {
		b.copies++
		name := fmt.Sprint("copy", b.copies, "-", file)
		if err := os.Link(filepath.Join(b.origin(), file), filepath.Join(b.origin(), name)); err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return names, nil
}
