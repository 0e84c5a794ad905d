package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// looseBucket holds the files that lie directly in the folder.
const looseBucket = "files"

// folder serves each subfolder as a bucket, or itself as the only one. It holds
// nothing open, so the folder may be replaced or remounted.
type folder struct {
	dir       string
	oneBucket bool
	names     folderNames
}

func openFolder(dir string, options Options) (Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{dir: dir, oneBucket: options.OneBucket}
	// One bucket's disk may be mounted later, and the others need not wait.
	if f.oneBucket {
		return f, nil
	}
	return f, f.Ping(context.Background())
}

func (f *folder) bucketDir(bucket string) string {
	if f.oneBucket {
		return f.dir
	}
	return filepath.Join(f.dir, bucket)
}

// hasLooseFiles reports whether a bucket also holds the files that lie directly in the folder.
func (f *folder) hasLooseFiles(bucket string) bool { return bucket == looseBucket && !f.oneBucket }

func (f *folder) Ping(context.Context) error {
	info, err := os.Stat(f.dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a folder", f.dir)
	}
	return err
}

func (f *folder) Get(_ context.Context, bucket, key string, options GetOptions) (Object, io.ReadCloser, error) {
	file, err := f.open(bucket, key)
	if err != nil {
		return Object{}, nil, err
	}
	object, err := describeFile(file)
	length := object.Size
	if err == nil && options.Length > 0 {
		length = options.Length
		_, err = file.Seek(options.Offset, io.SeekStart)
	}
	if err != nil {
		_ = file.Close()
		return Object{}, nil, err
	}
	f.addDescription(&object, bucket, key)
	if object.Version == options.UnlessVersion {
		_ = file.Close()
		return object, nil, ErrNotModified
	}
	verifyUnchanged := func() error {
		now, err := describeFile(file)
		if err != nil || now.Size != object.Size || !now.Modified.Equal(object.Modified) {
			return errors.New("the file changed while it was read")
		}
		return nil
	}
	return object, &exactBody{file, length, verifyUnchanged}, nil
}

func describeFile(file *os.File) (Object, error) {
	info, err := file.Stat()
	if err != nil {
		return Object{}, err
	}
	if !info.Mode().IsRegular() {
		return Object{}, ErrNotFound
	}
	// The change time tells a replacement that kept the size and date, as cp -p does.
	var stat unix.Stat_t
	err = unix.Fstat(int(file.Fd()), &stat)
	version := fmt.Sprintf("%x-%x-%x", info.Size(), info.ModTime().UnixNano(), stat.Ctim.Nano())
	return Object{Version: version, Size: info.Size(), Modified: info.ModTime()}, err
}

func (f *folder) open(bucket, key string) (*os.File, error) {
	if err := CheckName(bucket, key); err != nil {
		return nil, err
	}
	// A folder that has gone is an outage, not a missing object.
	dir, err := filepath.EvalSymlinks(f.dir)
	if err != nil {
		return nil, err
	}
	if f.oneBucket {
		return openBelow(dir, onDisk(key), true)
	}
	if !isVisible(bucket) {
		return nil, ErrNotFound
	}
	file, err := openBelow(filepath.Join(dir, bucket), onDisk(key), true)
	if errors.Is(err, ErrNotFound) && f.hasLooseFiles(bucket) && !strings.Contains(key, "/") {
		return openBelow(dir, onDisk(key), false)
	}
	return file, err
}

// openBelow follows symlinks only to visible files of the same bucket, as
// another bucket may be private.
func openBelow(home, name string, inSubfolders bool) (*os.File, error) {
	if !isVisible(name) {
		return nil, ErrNotFound
	}
	resolved, err := filepath.EvalSymlinks(filepath.Join(home, name))
	if err != nil {
		return nil, fromFilesystem(err)
	}
	// A way out of the bucket begins with "..", which is not visible.
	name, err = filepath.Rel(home, resolved)
	if err != nil || !isVisible(name) || !inSubfolders && strings.Contains(name, "/") {
		return nil, ErrNotFound
	}
	// A root holds even if a link is swapped in after the check above.
	root, err := os.OpenRoot(home)
	if err != nil {
		return nil, fromFilesystem(err)
	}
	defer func() { _ = root.Close() }()
	// Without O_NONBLOCK, opening a named pipe would never return.
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	return file, fromFilesystem(err)
}

// dotPrefix goes before each part of a key that begins with a dot. So ".keep" can
// be stored, while no key leads to the folder's own hidden files, or to our sidecars.
const dotPrefix = ownDir + "-"

// onDisk returns the path of a key's file within its bucket.
func onDisk(key string) string {
	parts := strings.Split(key, "/")
	for i, part := range parts {
		if strings.HasPrefix(part, ".") && part != Placeholder {
			parts[i] = dotPrefix + part
		}
	}
	return strings.Join(parts, "/")
}

// keyPart undoes [onDisk] for one file name.
func keyPart(name string) string { return strings.TrimPrefix(name, dotPrefix) }

// isVisible reports whether a path is some key's. It also refuses empty segments,
// so that a file has one name only.
func isVisible(name string) bool {
	for segment := range strings.SplitSeq(name, "/") {
		if segment == "" || onDisk(keyPart(segment)) != segment {
			return false
		}
	}
	return true
}

// fromFilesystem tells a name that leads nowhere from a disk that fails.
func fromFilesystem(err error) error {
	if err == nil {
		return nil
	}
	errno, fromSystem := errors.AsType[syscall.Errno](err)
	if !fromSystem || errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	switch errno {
	case syscall.ENOTDIR, syscall.ENAMETOOLONG, syscall.ELOOP, syscall.ENXIO:
		return ErrNotFound
	}
	return markDenial(err)
}

func markDenial(err error) error {
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fmt.Errorf("%w: %w", ErrDenied, err)
	}
	return err
}
