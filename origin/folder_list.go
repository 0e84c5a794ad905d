package origin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"mime"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sort"
	"strings"
)

// addDescription fills in what the sidecar knows, or else what the name suggests.
func (f *folder) addDescription(object *Object, bucket, key string) {
	var s sidecar
	text, _ := os.ReadFile(sidecarPath(f.home(bucket, key), key))
	if json.Unmarshal(text, &s) != nil || s.Version != sidecarVersion || s.Size != object.Size {
		s = sidecar{ContentType: mime.TypeByExtension(path.Ext(key))}
	}
	object.ContentType = s.ContentType
	object.ContentEncoding = s.ContentEncoding
	object.CacheControl = s.CacheControl
	object.Attributes = s.Attributes
}

func (f *folder) List(ctx context.Context, bucket string, options ListOptions) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		described := func(entry Listed) (more bool, err error) {
			if !entry.Partial && !entry.isFolder() {
				// Stat also settles what is not served: pipes, and links that lead elsewhere.
				if entry.Object, err = f.Stat(ctx, bucket, entry.Key); isUnserved(err) {
					return true, nil
				}
			}
			return err == nil && yield(entry, nil), err
		}
		if err := f.walkBucket(ctx, bucket, options, described); err != nil {
			yield(Listed{}, err)
		}
	}
}

func (l Listed) isFolder() bool { return strings.HasSuffix(l.Key, "/") }

func isUnserved(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalidName) || errors.Is(err, fs.ErrPermission)
}

// walk visits keys in byte order, and reads a folder only when it gets there.
type walk struct {
	*folder
	ListOptions
	home  string
	visit func(Listed) (more bool, _ error)
}

func (f *folder) walkBucket(
	ctx context.Context, bucket string, options ListOptions, visit func(Listed) (bool, error),
) error {
	exists, err := f.HasBucket(ctx, bucket)
	w := walk{f, options, f.bucketDir(bucket), visit}
	start, _ := path.Split(options.Prefix)
	if !exists || !canHoldKeys(w.home, start) {
		return err
	}
	names, err := f.names.read(filepath.Join(w.home, onDisk(start)))
	if err == nil && f.hasLooseFiles(bucket) && start == "" {
		var loose []name
		loose, err = f.names.read(f.dir)
		names = withLoose(names, loose)
	}
	if err == nil {
		_, err = w.through(start, names)
	}
	return err
}

func withLoose(own, loose []name) []name {
	all := slices.Concat(own, slices.DeleteFunc(slices.Clone(loose), name.isFolder))
	slices.SortStableFunc(all, compareNames)
	return slices.CompactFunc(all, func(a, b name) bool { return a.text == b.text })
}

func (w walk) through(start string, names []name) (more bool, err error) {
	// A folder before After may hold keys that follow it.
	isPast := func(n name) bool {
		key := start + n.text
		holdsAfter := n.isFolder() && !w.OneLevel && strings.HasPrefix(w.After, key)
		return key >= w.Prefix && (key > w.After || holdsAfter)
	}
	for _, n := range names[sort.Search(len(names), func(i int) bool { return isPast(names[i]) }):] {
		key := start + n.text
		switch {
		case !strings.HasPrefix(key, w.Prefix):
			return true, nil
		case len(strings.TrimSuffix(key, "/")) > maxKeyBytes:
			continue
		case !n.isFolder() || w.OneLevel:
			more, err = w.visit(Listed{Key: key, Partial: w.NamesOnly && n.isRegular})
		default:
			var below []name
			if below, err = w.names.read(filepath.Join(w.home, onDisk(key))); err == nil {
				more, err = w.through(key, below)
			}
		}
		if !more || err != nil {
			return false, err
		}
	}
	return true, nil
}

// canHoldKeys tests a folder by made-up names in it, as the checks are for whole keys.
func canHoldKeys(home, start string) bool {
	return isVisible(onDisk(start+"x")) && checkPlace(home, start+"\x01") == nil
}

func (f *folder) Buckets(context.Context) (buckets []Bucket, _ error) {
	if f.oneBucket {
		return nil, fmt.Errorf("%w: the bucket has no name of its own", ErrUnsupported)
	}
	entries, err := os.ReadDir(f.dir)
	for _, entry := range entries {
		name := entry.Name()
		if !entry.IsDir() {
			name = looseBucket
		}
		info, err := entry.Info()
		if err == nil && isVisible(entry.Name()) && !containsBucket(buckets, name) {
			buckets = append(buckets, Bucket{name, info.ModTime()})
		}
	}
	return buckets, err
}

func containsBucket(buckets []Bucket, name string) bool {
	return slices.ContainsFunc(buckets, func(b Bucket) bool { return b.Name == name })
}

func (f *folder) HasBucket(ctx context.Context, bucket string) (bool, error) {
	if err := f.Ping(ctx); err != nil || CheckName(bucket, "x") != nil || !isVisible(bucket) {
		return false, err
	}
	if f.oneBucket {
		return true, nil
	}
	if f.hasLooseFiles(bucket) {
		buckets, err := f.Buckets(ctx)
		return containsBucket(buckets, bucket), err
	}
	info, err := os.Lstat(filepath.Join(f.dir, bucket))
	return err == nil && info.IsDir(), IgnoreNotFound(fromFilesystem(err))
}
