package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"time"

	"github.com/zeebo/xxh3"
)

// Key names an entry. It begins with a hash of the entry's label, so that a
// purge finds a label's files by name.
type Key [labelHashSize + 16]byte

const labelHashSize = 8

// NewKey returns the key for a label, such as "bucket/key", and whatever tells
// that label's entries apart.
func NewKey(label string, parts ...string) (key Key) {
	// Large enough that an ordinary key is hashed without an allocation.
	input := make([]byte, 0, 1536)
	input = append(binary.AppendUvarint(input, uint64(len(label))), label...)
	for _, part := range parts {
		input = append(binary.AppendUvarint(input, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(input)
	binary.BigEndian.PutUint64(key[:], xxh3.HashString(label))
	copy(key[labelHashSize:], sum[:])
	return key
}

func (k Key) labelHash() uint64 { return binary.BigEndian.Uint64(k[:]) }

// String returns the key in hexadecimal.
func (k Key) String() string { return hex.EncodeToString(k[:]) }

// Info is what a caller stores beside an entry's bytes.
type Info struct {
	// Label is the one that the key was made with. Purges go by it.
	Label string
	// Born is when the work that led to the entry began. A purge after that time
	// drops the entry even if it is stored later.
	Born time.Time
	// Meta is the caller's own, such as a media type.
	Meta string
	// Cost is the time that a hit saves, or 0 for [DefaultCost]. The disk tier keeps the entries that
	// save the most for their size. It is not stored, so an entry that was read from a file has none.
	Cost time.Duration
}

// Entry is a cached value. It never changes, so it may be shared freely.
type Entry struct {
	Info
	Size int64
	// ETag is a quoted hash of the bytes.
	ETag string

	key Key
	sum xxh3.Uint128
	// An entry has either its bytes or the path of its file.
	body []byte
	path string
}

func newEntry(key Key, info Info, size int64, sum xxh3.Uint128) *Entry {
	digest := sum.Bytes()
	etag := `"` + hex.EncodeToString(digest[:]) + `"`
	return &Entry{Info: info, Size: size, ETag: etag, key: key, sum: sum}
}

// NewEntry returns an entry that holds bytes, which must not change afterwards.
func NewEntry(key Key, info Info, body []byte) *Entry {
	e := newEntry(key, info, int64(len(body)), xxh3.Hash128(body))
	e.body = body
	return e
}

// Bytes returns the entry's bytes if it holds them. They must not be changed.
func (e *Entry) Bytes() (_ []byte, held bool) { return e.body, e.path == "" }

// Reader reads an entry's bytes. If they are on disk, Outer returns the *os.File.
type Reader struct {
	*io.SectionReader
	file *os.File
}

// Close releases the entry's file, if any.
func (r Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

// Open returns a reader, which stays valid even if the entry is evicted. It
// fails if the entry's file has been evicted or replaced already.
func (e *Entry) Open() (Reader, error) {
	if e.path == "" {
		return Reader{SectionReader: io.NewSectionReader(bytes.NewReader(e.body), 0, e.Size)}, nil
	}
	file, err := os.Open(e.path)
	if err != nil {
		return Reader{}, err
	}
	stored, err := readHeader(e.key, file)
	if err != nil || stored.sum != e.sum {
		_ = file.Close()
		return Reader{}, errDamaged
	}
	return Reader{io.NewSectionReader(file, stored.headerSize(), e.Size), file}, nil
}

// ReadAll returns the entry's bytes from wherever they are. They must not be changed.
func (e *Entry) ReadAll() ([]byte, error) {
	if body, held := e.Bytes(); held {
		return body, nil
	}
	reader, err := e.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	return io.ReadAll(reader)
}
