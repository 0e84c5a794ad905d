package origin

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/minio/minio-go/v7"
)

// lister is one listing. After a failure it goes on from the last page that it had.
type lister struct {
	*s3
	bucket  string
	options ListOptions
	yield   func(Listed, error) bool
	// furthest is the greatest key so far. A page lists its folders after its objects.
	furthest string
	// page is held back to be sorted, if there is a PageSize.
	page []Listed
	// stopped is set once the reader has had enough.
	stopped bool
}

func (s *s3) List(ctx context.Context, bucket string, options ListOptions) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		if checkS3Name(bucket, options.Prefix+"x") != nil {
			return
		}
		l := &lister{s3: s, bucket: bucket, options: options, yield: yield}
		withMetadata := !s.plainListings.Load()
		err := l.run(ctx, withMetadata)
		// Only MinIO lists metadata. Most others ignore the request for it, but some refuse.
		if withMetadata && mayRejectOption(err) {
			if err = l.run(ctx, false); err == nil {
				s.plainListings.Store(true)
			}
		}
		if IgnoreNotFound(err) != nil {
			yield(Listed{}, err)
		}
	}
}

func (l *lister) run(ctx context.Context, withMetadata bool) error {
	for {
		before := l.furthest
		err := l.retryUnanswered(ctx, l.normal(), func(timeout time.Duration) error {
			return l.resume(ctx, withMetadata, timeout)
		})
		// A long listing may meet more trouble than one request is allowed.
		isTransient := errors.Is(err, ErrTryAgain) || isUnanswered(err)
		if !isTransient || l.furthest == before || ctx.Err() != nil {
			return err
		}
	}
}

func (l *lister) resume(ctx context.Context, withMetadata bool, timeout time.Duration) error {
	for {
		beganMidway := l.position() != ""
		err := l.fetch(ctx, withMetadata, timeout, "")
		if err == nil && beganMidway && !l.stopped {
			err = l.fetch(ctx, withMetadata, timeout, minioFullWalk)
		}
		more := errors.Is(err, errPageIsFull)
		slices.SortFunc(l.page, func(a, b Listed) int { return strings.Compare(a.Key, b.Key) })
		for i, entry := range l.page {
			entry.More = more || i < len(l.page)-1
			if l.stopped = !l.yield(entry, nil); l.stopped {
				break
			}
		}
		l.page = nil
		switch {
		case l.stopped:
			return nil
		case !more:
			return err
		}
	}
}

// minioFullWalk confirms the end of a listing that began after a key. MinIO may
// walk keys before that one, count them against the page, and then say that there
// are no more. With this tag of its own tokens it does not count. To any other
// store the tag is a part of the key, beyond which it has nothing.
const minioFullWalk = "[minio_cache:v2,return:]"

func (l *lister) position() string { return max(l.options.After, l.furthest) }

// errPageIsFull ends the client's listing where it would ask for another page. It tells no other way that there is one.
var errPageIsFull = errors.New("enough has been listed")

func (l *lister) fetch(ctx context.Context, withMetadata bool, timeout time.Duration, tag string) error {
	const largestPage = 1000
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(timeout, func() { cancel(ErrTimeout) })
	defer timer.Stop()
	pageSize := min(l.options.PageSize, largestPage)
	full := len(l.page) + pageSize
	ctx = context.WithValue(ctx, beforeRequest{}, func() error {
		if pageSize > 0 && len(l.page) >= full {
			return errPageIsFull
		}
		return nil
	})
	after := l.position()
	if len(l.beyond(after)+tag) > maxKeyBytes && tag != "" {
		return nil
	}
	request := minio.ListObjectsOptions{
		Prefix:       l.options.Prefix,
		StartAfter:   l.beyond(after) + tag,
		Recursive:    !l.options.OneLevel,
		MaxKeys:      pageSize,
		WithMetadata: withMetadata,
		FetchOwner:   new(false),
	}
	for info := range l.client.ListObjectsIter(ctx, l.bucket, request) {
		if info.Err != nil {
			return listing(l.bucket).classify(ctx, info.Err)
		}
		timer.Stop()
		l.furthest = max(l.furthest, info.Key)
		switch {
		case info.Key == after:
		case pageSize > 0:
			l.page = append(l.page, listedFrom(info))
		default:
			if l.stopped = !l.yield(listedFrom(info), nil); l.stopped {
				return nil
			}
		}
		timer.Reset(timeout)
	}
	// The client ends a cancelled listing as if it were whole.
	return listing(l.bucket).classify(ctx, ctx.Err())
}

// beyond keeps a folder from being listed again for the keys in it, which follow its name.
func (l *lister) beyond(key string) string {
	end := key + string(unicode.MaxRune)
	if l.options.OneLevel && strings.HasSuffix(key, "/") && key != l.options.Prefix && len(end) <= maxKeyBytes {
		return end
	}
	return key
}

func listedFrom(info minio.ObjectInfo) Listed {
	header := http.Header{}
	for name, value := range info.UserMetadata {
		header.Set(name, value)
	}
	entry := Listed{
		Key:     info.Key,
		Object:  describe(header, info.Size, strings.Trim(info.ETag, `"`)),
		Partial: header.Get("Content-Type") == "",
	}
	entry.Modified = info.LastModified
	return entry
}

// listOne lists at most one key, to learn whether the client may. A header is given as its name and value.
func (s *s3) listOne(ctx context.Context, client *minio.Core, bucket, prefix string, header ...string) error {
	request := minio.ListObjectsOptions{Prefix: prefix, MaxKeys: 1, FetchOwner: new(false)}
	if len(header) > 0 {
		request.Set(header[0], header[1])
	}
	return s.call(ctx, s.quick(), listing(bucket), func(ctx context.Context) error {
		for info := range client.ListObjectsIter(ctx, bucket, request) {
			return info.Err
		}
		return ctx.Err()
	})
}
