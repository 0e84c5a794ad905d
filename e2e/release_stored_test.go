package e2e

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/service"
)

func TestReleasedDataOpensWhole(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r release) {
		s := r.restore(t)
		s.replay(r, "stored.jsonl")
		s.replay(r, "changes.jsonl")
		s.stopCleanly()
		s.restart()
		s.replay(r, "changed.jsonl")
	})
}

func (s restored) replay(r release, name string) {
	s.t.Helper()
	for _, e := range readRecords[exchange](s.t, r, name) {
		expectContains(s.t, name+": "+e.String()+": answer", s.observe(e), e.Answer)
	}
}

// stopCleanly lets the server store its view counts.
func (s restored) stopCleanly() {
	s.t.Helper()
	stopOn(s.t, s.Process.Process.Signal(syscall.SIGTERM))
	if status := s.ExitCode(s.t); status != 0 {
		s.t.Fatalf("the server ended with status %d", status)
	}
}

// restore serves a copy of the release's origin.
func (r release) restore(t *testing.T, flags ...string) restored {
	t.Helper()
	return r.serve(t, unpackFolder(t, r.read(t, "origin.tar.gz")), flags...)
}

func (r release) serve(t *testing.T, origin string, flags ...string) restored {
	t.Helper()
	s := r.withTokens(t)
	usual := []string{"--public=", "--workers=1", "--config", filepath.Join(r.dir, "origin.yaml")}
	s.server = start(t, origin, append(usual, flags...)...)
	return s
}

func (r release) withTokens(t *testing.T) (s restored) {
	stopOn(t, json.Unmarshal(r.read(t, "tokens.json"), &s.tokens))
	return s
}

// packFolder keeps what git would not: modification times and empty folders.
func packFolder(t *testing.T, dir string) []byte {
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipped)
	stopOn(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		stopOn(t, err)
		info, err := entry.Info()
		stopOn(t, err)
		// Only PAX keeps fractions of a second.
		header := &tar.Header{Name: name, ModTime: info.ModTime(), Format: tar.FormatPAX}
		header.Mode = int64(info.Mode().Perm())
		if entry.IsDir() {
			header.Typeflag = tar.TypeDir
			return archive.WriteHeader(header)
		}
		content, err := os.ReadFile(filepath.Join(dir, name))
		stopOn(t, err)
		header.Size = int64(len(content))
		stopOn(t, archive.WriteHeader(header))
		_, err = archive.Write(content)
		return err
	}))
	stopOn(t, archive.Close())
	stopOn(t, zipped.Close())
	return packed.Bytes()
}

func unpackFolder(t *testing.T, packed []byte) string {
	dir := t.TempDir()
	zipped, err := gzip.NewReader(bytes.NewReader(packed))
	stopOn(t, err)
	archive := tar.NewReader(zipped)
	times := map[string]time.Time{}
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		stopOn(t, err)
		path := filepath.Join(dir, header.Name)
		times[path] = header.ModTime
		if header.Typeflag == tar.TypeDir {
			stopOn(t, os.MkdirAll(path, 0o755))
			continue
		}
		content, err := io.ReadAll(archive)
		stopOn(t, err)
		service.WriteFile(t, dir, header.Name, content)
	}
	// Last, as each new file changes its folder's time.
	for path, modified := range times {
		stopOn(t, os.Chtimes(path, modified, modified))
	}
	return dir
}
