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
		keys, err := f.sortedKeys(ctx, bucket, options)
		if err != nil {
			yield(Listed{}, err)
			return
		}
		for _, entry := range keys {
			if entry.Key <= options.After {
				continue
			}
			if !entry.Partial && !entry.isFolder() {
				// Stat also settles what is not served: pipes, and links that lead elsewhere.
				entry.Object, err = f.Stat(ctx, bucket, entry.Key)
				if isUnserved(err) {
					continue
				}
				if err != nil {
					yield(Listed{}, err)
					return
				}
			}
			if !yield(entry, nil) {
				return
			}
		}
	}
}

func (l Listed) isFolder() bool { return strings.HasSuffix(l.Key, "/") }

func isUnserved(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalidName) || errors.Is(err, fs.ErrPermission)
}

// sortedKeys returns each key with the prefix once, without a description.
func (f *folder) sortedKeys(ctx context.Context, bucket string, options ListOptions) (keys []Listed, _ error) {
	exists, err := f.HasBucket(ctx, bucket)
	home := f.bucketDir(bucket)
	start, _ := path.Split(options.Prefix)
	if exists && canHoldKeys(home, start) {
		keys, err = keysBelow(home, start, options)
	}
	if err == nil && f.hasLooseFiles(bucket) && start == "" {
		topLevel := ListOptions{Prefix: options.Prefix, OneLevel: true, NamesOnly: options.NamesOnly}
		var loose []Listed
		loose, err = keysBelow(f.dir, "", topLevel)
		keys = append(keys, slices.DeleteFunc(loose, Listed.isFolder)...)
	}
	slices.SortFunc(keys, func(a, b Listed) int { return strings.Compare(a.Key, b.Key) })
	return slices.CompactFunc(keys, func(a, b Listed) bool { return a.Key == b.Key }), err
}

// canHoldKeys tests a folder by made-up names in it, as the checks are for whole keys.
func canHoldKeys(home, start string) bool {
	return isVisible(onDisk(start+"x")) && checkPlace(home, start+"\x01") == nil
}

func keysBelow(home, start string, options ListOptions) (keys []Listed, _ error) {
	entries, err := os.ReadDir(filepath.Join(home, onDisk(start)))
	if err = fromFilesystem(err); errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	for _, entry := range entries {
		key := start + keyPart(entry.Name())
		if !isVisible(entry.Name()) || CheckName("any", key) != nil || !strings.HasPrefix(key, options.Prefix) {
			continue
		}
		switch {
		case !entry.IsDir():
			keys = append(keys, Listed{Key: key, Partial: options.NamesOnly && entry.Type().IsRegular()})
		case options.OneLevel:
			keys = append(keys, Listed{Key: key + "/"})
		default:
			below, belowErr := keysBelow(home, key+"/", options)
			keys = append(keys, below...)
			err = errors.Join(err, belowErr)
		}
	}
	return keys, err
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
	return err == nil && info.IsDir(), unlessMissing(fromFilesystem(err))
}
