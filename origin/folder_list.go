package origin

import (
	"context"
	"encoding/json"
	"errors"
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
	object.ContentType, object.ContentEncoding, object.CacheControl, object.Attributes = s.ContentType, s.ContentEncoding, s.CacheControl, s.Attributes
}

func (f *folder) List(ctx context.Context, bucket string, options ListOptions) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		exists, err := f.HasBucket(ctx, bucket)
		start, _ := path.Split(options.Prefix)
		var keys []Listed
		if home := filepath.Join(f.dir, bucket); exists && isVisible(onDisk(start+"x")) && checkPlace(home, start+"\x01") == nil {
			keys, err = keysBelow(home, start, options)
		}
		if bucket == looseBucket && start == "" {
			loose, _ := keysBelow(f.dir, "", ListOptions{Prefix: options.Prefix, OneLevel: true, NamesOnly: options.NamesOnly})
			keys = append(keys, slices.DeleteFunc(loose, func(l Listed) bool { return strings.HasSuffix(l.Key, "/") })...)
		}
		slices.SortFunc(keys, func(a, b Listed) int { return strings.Compare(a.Key, b.Key) })
		for _, entry := range slices.CompactFunc(keys, func(a, b Listed) bool { return a.Key == b.Key }) {
			if err != nil {
				break
			}
			if key := entry.Key; key <= options.After {
				continue
			} else if !entry.Partial && !strings.HasSuffix(key, "/") {
				// Stat also settles what is not served: pipes, and links that lead elsewhere.
				if entry.Object, err = f.Stat(ctx, bucket, key); errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalidName) || errors.Is(err, fs.ErrPermission) {
					err = nil
					continue
				}
			}
			if err == nil && !yield(entry, nil) {
				return
			}
		}
		if err != nil {
			yield(Listed{}, err)
		}
	}
}

func keysBelow(home, start string, options ListOptions) (keys []Listed, _ error) {
	entries, err := os.ReadDir(filepath.Join(home, onDisk(start)))
	if errors.Is(fromFilesystem(err), ErrNotFound) {
		return nil, nil
	}
	for _, entry := range entries {
		switch key := start + keyPart(entry.Name()); {
		case !isVisible(entry.Name()) || CheckName("any", key) != nil || !strings.HasPrefix(key, options.Prefix):
		case !entry.IsDir():
			keys = append(keys, Listed{Key: key, Partial: options.NamesOnly && entry.Type().IsRegular()})
		case options.OneLevel:
			keys = append(keys, Listed{Key: key + "/"})
		default:
			below, belowErr := keysBelow(home, key+"/", options)
			keys, err = append(keys, below...), errors.Join(err, belowErr)
		}
	}
	return keys, err
}

func (f *folder) Buckets(context.Context) (buckets []Bucket, _ error) {
	entries, err := os.ReadDir(f.dir)
	for _, entry := range entries {
		name := entry.Name()
		if !entry.IsDir() {
			name = looseBucket
		}
		info, err := entry.Info()
		if err == nil && isVisible(entry.Name()) && !slices.ContainsFunc(buckets, func(b Bucket) bool { return b.Name == name }) {
			buckets = append(buckets, Bucket{name, info.ModTime()})
		}
	}
	return buckets, err
}

func (f *folder) HasBucket(ctx context.Context, bucket string) (bool, error) {
	if err := f.Ping(ctx); err != nil || CheckName(bucket, "x") != nil || !isVisible(bucket) {
		return false, err
	}
	if bucket == looseBucket {
		buckets, err := f.Buckets(ctx)
		return slices.ContainsFunc(buckets, func(b Bucket) bool { return b.Name == bucket }), err
	}
	info, err := os.Lstat(filepath.Join(f.dir, bucket))
	return err == nil && info.IsDir(), nil
}
