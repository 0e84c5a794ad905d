package cache

import (
	"context"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// scanBatch bounds the names that are held at once. A folder may have hundreds of thousands.
const scanBatch = 1024

// scan adds the files of earlier runs to the index, and removes those that a crash left unfinished.
func (d *diskTier) scan(ctx context.Context) {
	for folder := 0; folder < 256 && ctx.Err() == nil; folder++ {
		d.scanFolder(ctx, filepath.Join(d.entriesDir, fmt.Sprintf("%02x", folder)))
	}
}

func (d *diskTier) scanFolder(ctx context.Context, dir string) {
	folder, err := os.Open(dir)
	if err != nil {
		return
	}
	defer func() { _ = folder.Close() }()
	for err == nil && ctx.Err() == nil {
		var files []os.DirEntry
		files, err = folder.ReadDir(scanBatch)
		for _, file := range files {
			d.scanFile(dir, file)
		}
		d.evict()
	}
}

// scanFile leaves alone any file that the tier would not have written there.
func (d *diskTier) scanFile(dir string, file os.DirEntry) {
	name, rest, isTemp := strings.Cut(file.Name(), ".")
	raw, err := hex.DecodeString(name)
	if err != nil || len(raw) != len(Key{}) {
		return
	}
	key := Key(raw)
	path := dir + "/" + name
	if d.path(key) != path || !file.Type().IsRegular() {
		return
	}
	if isTemp {
		ofThisRun := strings.HasPrefix("."+rest, d.run)
		if strings.HasSuffix(rest, tempSuffix) && !ofThisRun {
			_ = unix.Unlink(dir + "/" + file.Name())
		}
		return
	}
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err == nil {
		lastUsed := time.Unix(0, max(stat.Atim.Nano(), stat.Mtim.Nano()))
		d.index.addExisting(key, stat.Size, time.Since(lastUsed))
	}
}
