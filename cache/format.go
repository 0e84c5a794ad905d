package cache

import (
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/zeebo/xxh3"
)

// An entry's file is a header followed by the body. Numbers are big-endian.
//
//	magic and version "RFC\x01" | key 24 | born, Unix ns 8 | body length 8 | body XXH3-128 16 |
//	label length 2 | meta length 2 | label | meta | XXH3-64 of all before it 8
//
// A file of any other version, or that fails a check, is a miss. That is also
// why files are not synced: one torn by a power cut fails its checksum.
const (
	magic = "RFC\x01"

	// Where each field begins.
	keyAt     = 4
	bornAt    = 28
	sizeAt    = 36
	sumAt     = 44
	lengthsAt = 60
	textAt    = 64

	checksumSize = 8
	// maxText bounds the label and meta together.
	maxText = 16 << 10
)

var errDamaged = errors.New("the cache entry is damaged or of an unknown version")

var be = binary.BigEndian

func (i Info) headerSize() int64 { return int64(textAt + len(i.Label) + len(i.Meta) + checksumSize) }

func (e *Entry) header() []byte {
	h := make([]byte, 0, e.headerSize())
	h = append(h, magic...)
	h = append(h, e.key[:]...)
	for _, number := range []uint64{uint64(e.Born.UnixNano()), uint64(e.Size), e.sum.Hi, e.sum.Lo} {
		h = be.AppendUint64(h, number)
	}
	h = be.AppendUint16(h, uint16(len(e.Label)))
	h = be.AppendUint16(h, uint16(len(e.Meta)))
	h = append(h, e.Label...)
	h = append(h, e.Meta...)
	return be.AppendUint64(h, xxh3.Hash(h))
}

// parseHeader reads the header at the start of data.
func parseHeader(key Key, data []byte) (*Entry, error) {
	if len(data) < textAt || string(data[:keyAt]) != magic || Key(data[keyAt:bornAt]) != key {
		return nil, errDamaged
	}
	metaAt := textAt + int(be.Uint16(data[lengthsAt:]))
	end := metaAt + int(be.Uint16(data[lengthsAt+2:]))
	if len(data) < end+checksumSize || be.Uint64(data[end:]) != xxh3.Hash(data[:end]) {
		return nil, errDamaged
	}
	info := Info{
		Label: string(data[textAt:metaAt]),
		Born:  time.Unix(0, int64(be.Uint64(data[bornAt:]))),
		Meta:  string(data[metaAt:end]),
	}
	size := int64(be.Uint64(data[sizeAt:]))
	sum := xxh3.Uint128{Hi: be.Uint64(data[sumAt:]), Lo: be.Uint64(data[sumAt+8:])}
	return newEntry(key, info, size, sum), nil
}

func readHeader(key Key, file io.ReaderAt) (*Entry, error) {
	data := make([]byte, textAt)
	if _, err := file.ReadAt(data, 0); err == nil {
		labelLength := int(be.Uint16(data[lengthsAt:]))
		metaLength := int(be.Uint16(data[lengthsAt+2:]))
		data = make([]byte, textAt+labelLength+metaLength+checksumSize)
		_, _ = file.ReadAt(data, 0)
	}
	return parseHeader(key, data)
}

// decode reads a whole file, and keeps its bytes.
func decode(key Key, data []byte) (*Entry, error) {
	e, err := parseHeader(key, data)
	if err != nil {
		return nil, err
	}
	e.body = data[e.headerSize():]
	if int64(len(e.body)) != e.Size || xxh3.Hash128(e.body) != e.sum {
		return nil, errDamaged
	}
	return e, nil
}

// verifyHeader checks all of a file but the bytes of its body.
func verifyHeader(key Key, file io.ReaderAt, fileSize int64) (*Entry, error) {
	e, err := readHeader(key, file)
	if err != nil || e.headerSize()+e.Size != fileSize {
		return nil, errDamaged
	}
	return e, nil
}

// verify checks a file without holding it.
func verify(key Key, file io.ReaderAt, fileSize int64) (*Entry, error) {
	e, err := verifyHeader(key, file, fileSize)
	if err != nil {
		return nil, err
	}
	hasher := xxh3.New()
	err = copyPooled(hasher, io.NewSectionReader(file, e.headerSize(), e.Size))
	if err != nil || hasher.Sum128() != e.sum {
		return nil, errDamaged
	}
	return e, nil
}
