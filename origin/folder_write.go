package origin

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/refract/refract/internal/atomicfile"
)

const (
	// ownDir is a hidden folder in each bucket that has been written to. Being in
	// the bucket, it is on the same file system, as a rename needs.
	ownDir         = ".refract"
	sidecarVersion = 1
	// abandonedAfter is when an unfinished upload is taken for one that a crash left.
	abandonedAfter = 24 * time.Hour
)

// sidecar holds what a file cannot. It counts only while the file has its size,
// which tells most files that were replaced from outside.
type sidecar struct {
	Version         int    `json:"version"`
	Size            int64  `json:"size"`
	ContentType     string `json:"content_type"`
	ContentEncoding string `json:"content_encoding,omitempty"`
	CacheControl    string `json:"cache_control,omitempty"`
	Attributes      string `json:"attributes,omitempty"`
}

func sidecarPath(home, key string) string {
	return filepath.Join(home, ownDir, "attributes", fmt.Sprintf("%x.json", sha256.Sum256([]byte(key))))
}

// home returns the folder that a key is relative to. A loose file is changed
// where it lies, but no new one is made: it could take a bucket's name.
func (f *folder) home(bucket, key string) string {
	own := f.bucketDir(bucket)
	if !f.hasLooseFiles(bucket) || strings.Contains(key, "/") || isFile(filepath.Join(own, onDisk(key))) {
		return own
	}
	if isFile(filepath.Join(f.dir, onDisk(key))) {
		return f.dir
	}
	return own
}

func isFile(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && !info.IsDir()
}

func (f *folder) Stat(ctx context.Context, bucket, key string) (Object, error) {
	object, body, err := f.Get(ctx, bucket, key, GetOptions{})
	if err != nil {
		return object, err
	}
	return object, body.Close()
}

// locked runs a change while no other, of any process, can run.
func (f *folder) locked(change func() error) error {
	dir, err := os.Open(f.dir)
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		return err
	}
	return change()
}

var errPathTooLong = fmt.Errorf("%w: the key or a part of it is too long for the origin's file system", ErrInvalidName)

// checkPlace refuses a key whose way leads through a symlink or a file.
func checkPlace(home, key string) error {
	if len(home)+1+len(onDisk(key)) >= unix.PathMax {
		return errPathTooLong
	}
	place := home
	for segment := range strings.SplitSeq(onDisk(key), "/") {
		info, err := os.Lstat(place)
		blocked := err == nil && place != home && !info.IsDir()
		if blocked || len(segment) > 255 {
			const rule = "in a folder, no part of a key can be over 255 bytes, or be a file or link already"
			return fmt.Errorf("%w: %s", ErrInvalidName, rule)
		}
		place = filepath.Join(place, segment)
	}
	if info, err := os.Lstat(place); err == nil && info.IsDir() {
		return fmt.Errorf("%w: there is a folder of this name", ErrInvalidName)
	}
	return nil
}

func (f *folder) Put(ctx context.Context, bucket, key string, body io.Reader, options PutOptions) error {
	if err := checkWritableName(bucket, key); err != nil {
		return err
	}
	if exists, err := f.HasBucket(ctx, bucket); err != nil || !exists {
		return errors.Join(err, ErrNotFound)
	}
	home := f.home(bucket, key)
	if isFile(home) && home != f.dir {
		return fmt.Errorf("%w: a loose file named %s is in the way of this bucket's folder", ErrInvalidName, bucket)
	}
	if err := checkPlace(home, key); err != nil {
		return err
	}
	return markDenial(f.put(ctx, home, bucket, key, body, options))
}

func (f *folder) put(ctx context.Context, home, bucket, key string, body io.Reader, options PutOptions) error {
	content, err := stage(home, &exactBody{ReadCloser: io.NopCloser(body), remaining: options.Size})
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(content) }()
	text, _ := json.Marshal(sidecar{
		Version:         sidecarVersion,
		Size:            options.Size,
		ContentType:     options.ContentType,
		ContentEncoding: options.ContentEncoding,
		CacheControl:    options.CacheControl,
		Attributes:      options.Attributes,
	})
	description, err := stage(home, strings.NewReader(string(text)))
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(description) }()

	path := filepath.Join(home, onDisk(key))
	err = f.locked(func() error {
		old, err := f.Stat(ctx, bucket, key)
		if conditional := options.IfAbsent || options.IfVersion != ""; conditional && IgnoreNotFound(err) != nil {
			return err
		}
		if options.IfAbsent && err == nil {
			return ErrConflict
		}
		if options.IfVersion != "" && old.Version != options.IfVersion {
			return ErrConflict
		}
		if err := checkPlace(home, key); err != nil {
			return err
		}
		if err := moveInto(content, path); err != nil {
			removeEmptyFolders(home, key)
			return err
		}
		return moveInto(description, sidecarPath(home, key))
	})
	if errors.Is(err, syscall.ENAMETOOLONG) {
		return errPathTooLong
	}
	if err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(path))
}

// stage writes a hidden file that is ready to be renamed.
func stage(home string, content io.Reader) (path string, _ error) {
	dir := filepath.Join(home, ownDir, "uploads")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	leftovers, _ := os.ReadDir(dir)
	for _, leftover := range leftovers {
		if info, err := leftover.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			_ = os.Remove(filepath.Join(dir, leftover.Name()))
		}
	}
	file, err := os.CreateTemp(dir, "")
	if err != nil {
		return "", err
	}
	_, err = io.Copy(file, content)
	err = errors.Join(err, file.Chmod(0o644))
	// The kernel's own clock is too coarse to give two quick writes different versions.
	err = errors.Join(err, os.Chtimes(file.Name(), time.Time{}, time.Now()))
	err = errors.Join(err, file.Sync(), file.Close())
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return file.Name(), err
}

func moveInto(staged, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.Rename(staged, path)
}

func (f *folder) Delete(ctx context.Context, bucket, key string) error {
	return f.DeleteVersion(ctx, bucket, key, "")
}

func (f *folder) DeleteVersion(ctx context.Context, bucket, key, version string) error {
	return f.locked(func() error {
		now, err := f.Stat(ctx, bucket, key)
		switch {
		case err != nil:
			return IgnoreNotFound(err)
		case version != "" && now.Version != version:
			return ErrConflict
		}
		home := f.home(bucket, key)
		if err := os.Remove(filepath.Join(home, onDisk(key))); err != nil {
			return markDenial(err)
		}
		_ = os.Remove(sidecarPath(home, key))
		removeEmptyFolders(home, key)
		return nil
	})
}

// removeEmptyFolders clears the way to a key, as a folder is only implied by its keys.
func removeEmptyFolders(home, key string) {
	for dir := filepath.Dir(onDisk(key)); dir != "."; dir = filepath.Dir(dir) {
		if err := syscall.Rmdir(filepath.Join(home, dir)); errors.Is(err, syscall.ENOTEMPTY) {
			return
		}
	}
}

func (f *folder) MakeBucket(_ context.Context, bucket string) error {
	if err := checkNewBucket(bucket); err != nil {
		return err
	}
	dir := f.bucketDir(bucket)
	err := os.Mkdir(dir, 0o755)
	switch {
	case !errors.Is(err, fs.ErrExist):
		return markDenial(err)
	case isFile(dir) && !f.oneBucket:
		const inTheWay = "%w: a file of this name lies in the origin's folder, as %s/%s"
		return fmt.Errorf(inTheWay, ErrInvalidName, looseBucket, bucket)
	}
	return ErrConflict
}

// RemoveBucket leaves a bucket that holds hidden files other than our own.
func (f *folder) RemoveBucket(ctx context.Context, bucket string) error {
	if f.oneBucket {
		return fmt.Errorf("%w: the bucket is the origin's folder itself", ErrUnsupported)
	}
	return f.locked(func() error {
		if exists, err := f.HasBucket(ctx, bucket); err != nil || !exists {
			return errors.Join(err, ErrNotFound)
		}
		for _, err := range f.List(ctx, bucket, ListOptions{}) {
			return cmp.Or(err, ErrNotEmpty)
		}
		dir := filepath.Join(f.dir, bucket)
		if err := os.RemoveAll(filepath.Join(dir, ownDir)); err != nil {
			return err
		}
		err := syscall.Rmdir(dir)
		switch {
		case errors.Is(err, syscall.ENOTEMPTY):
			return ErrNotEmpty
		case errors.Is(err, fs.ErrNotExist):
			return nil
		}
		return err
	})
}
