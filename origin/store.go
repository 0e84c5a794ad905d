// Package origin reads originals from where they are kept: a folder, an S3
// service such as MinIO, or a web server.
package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The outcomes of [Store.Get] that say something about the object. Any other
// error means that the origin failed, and says nothing about it.
var (
	ErrNotFound    = errors.New("no such object")
	ErrNotModified = errors.New("the object has not changed")
	ErrInvalidName = errors.New("invalid name")
)

// The ways in which an origin fails, where it says why.
var (
	// ErrTimeout marks an origin that fell silent.
	ErrTimeout = errors.New("the origin did not answer in time")
	// ErrDenied marks an origin that refuses our credentials this access.
	ErrDenied = errors.New("access denied")
	// ErrBadCredentials marks credentials that the origin takes for nothing, or that cannot be had.
	ErrBadCredentials = errors.New("the credentials do not work")
	// ErrTryAgain marks an origin that asked for a retry, and went on asking.
	ErrTryAgain = errors.New("the origin is busy")
	// ErrUnsupported marks what an origin cannot do.
	ErrUnsupported = errors.New("not supported")
)

// IgnoreNotFound returns nil for [ErrNotFound], and any other error as it is.
func IgnoreNotFound(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// Placeholder is the name of the empty file by which Supabase's clients keep an
// empty folder. It is the one hidden name that a folder origin holds.
const Placeholder = ".emptyFolderPlaceholder"

// Object describes a stored file.
type Object struct {
	// Version changes whenever the content does. It is empty if the origin cannot tell.
	Version string
	// Size is that of the whole object, or -1 if the origin does not say.
	Size     int64
	Modified time.Time
	// These are as the origin declares them, and may be empty.
	ContentType, ContentEncoding, CacheControl string
	// Attributes is the writer's own text, kept with the object.
	Attributes string
	// NoStore is set by a web server that forbids caches to keep the object.
	NoStore bool `json:",omitempty"`
}

// GetOptions narrows a read. The zero value reads everything.
type GetOptions struct {
	// UnlessVersion makes the read fail with [ErrNotModified] if the object still has that version.
	// The [Object] then comes with the error. If its Size is -1, it holds only what the origin repeated.
	UnlessVersion string
	// A Length above 0 selects that many bytes from Offset, all within the object.
	Offset, Length int64
}

// Store is an origin. Its methods are safe for concurrent use.
type Store interface {
	// Get opens an object, whose body the caller must close. A body that is cut
	// short ends in an error, never in io.EOF. A missing bucket is a missing object.
	Get(ctx context.Context, bucket, key string, options GetOptions) (Object, io.ReadCloser, error)
	// Ping reports whether the origin answers.
	Ping(ctx context.Context) error
}

// maxKeyBytes is S3's limit.
const maxKeyBytes = 1024

// CheckName refuses, with [ErrInvalidName], a bucket and key that could name
// something outside the bucket or that no origin can hold.
func CheckName(bucket, key string) error {
	invalid := func(reason string) error { return fmt.Errorf("%w: %s", ErrInvalidName, reason) }
	name := bucket + "/" + key
	switch {
	case bucket == "" || key == "" || strings.Contains(bucket, "/"):
		return invalid("both a bucket and a key are needed")
	case len(key) > maxKeyBytes || len(bucket) > 255:
		return invalid("a key has at most 1024 bytes, and a bucket 255")
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return invalid("a bucket and key must be UTF-8 without control characters")
	}
	// Some servers take a backslash for a slash, and MinIO trims spaces.
	for segment := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '/' || r == '\\' }) {
		if trimmed := strings.TrimSpace(segment); trimmed == "." || trimmed == ".." {
			return invalid(`no part of a key may be "." or ".."`)
		}
	}
	return nil
}
