package worker

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/transform"
)

// The server and a worker send messages alternately on a socket:
//
//	server: setup    worker: report (ready)
//	server: task     worker: report (the result, or a question)
//	server: reply    worker: report (the result, or the next question), if the reply was to go on
//
// A worker may ask for a working copy, and then a few times for more than its allowance. Before its
// result it may send the working copies that it has made, which get no answer.
//
// A message is the lengths of its two parts (4 and 8 bytes), JSON, and raw bytes.
// Both ends are the same binary, so the format has no version.

type setup struct {
	Config  transform.Config
	Confine bool
	// Memory is the most that one render may be granted.
	Memory int64
	// Keep is the most that the worker may hold between renders.
	Keep int64
}

// fileRange is where a message's content lies in the file that was sent with it.
// Without a file, the content is the message's raw bytes.
type fileRange struct{ Offset, Length int64 }

// task's content is the source.
type task struct {
	fileRange
	Kind      job.Kind
	Query     string
	Watermark *transform.Watermark `json:",omitempty"`
	Accepted  []transform.Format
	// HasDecodeCache says that the server keeps working copies.
	HasDecodeCache bool
	// Allowance is the memory that the render may use without asking.
	Allowance int64
	// CostAllowance is the cost up to which it need not ask either.
	CostAllowance time.Duration
}

func newTask(j job.Job) task {
	options := j.Options
	if j.Kind == job.Describe {
		// The kind implies every other option.
		options = transform.Options{}.WithWatermark(options.Watermark())
	}
	t := task{Kind: j.Kind, Query: options.String(), Watermark: j.Watermark, Accepted: j.Accepted}
	t.HasDecodeCache = j.WorkingCopies != nil
	return t
}

func (t task) options() (transform.Options, error) {
	options, err := transform.ParseCanonical(t.Query)
	return job.Job{Kind: t.Kind, Options: options, Watermark: t.Watermark}.Transform(), err
}

// reply's content is the working copy that was asked for, if there is one.
type reply struct {
	fileRange
	Proceed bool
}

type report struct {
	Refusal *transform.Error `json:",omitempty"`
	Failure string           `json:",omitempty"`
	Gaps    sandbox.Gaps     `json:",omitempty"`
	// Needs and Cost ask for more than the allowance. HasBegun says that the render holds pixels already.
	Needs    int64
	Cost     time.Duration
	HasBegun bool `json:",omitempty"`
	// Wants names a working copy, which the worker Makes if it gets none. Copy names one that follows.
	Wants string `json:",omitempty"`
	Makes bool   `json:",omitempty"`
	Copy  string `json:",omitempty"`

	// The result's bytes travel as the message's raw bytes.
	transform.Result
	Usage usage
}

type usage struct{ Resident, Libvips, LibvipsPeak int64 }

func (r *report) setError(err error) {
	if refusal, ok := errors.AsType[*transform.Error](err); ok {
		r.Refusal = refusal
	} else if err != nil {
		r.Failure = err.Error()
	}
}

func (r *report) err() error {
	switch {
	case r.Refusal != nil:
		return r.Refusal
	case r.Failure != "":
		return errors.New(r.Failure)
	}
	return nil
}

const prefixSize = 12

// bounds are the most bytes that a message's two parts may have.
type bounds struct{ text, raw uint64 }

// fromServer leaves room for a face cascade and a watermark.
var fromServer = bounds{1 << 30, 1 << 40}

func encodeHead(message any, rawLength int) ([]byte, error) {
	text, err := json.Marshal(message)
	head := binary.BigEndian.AppendUint32(make([]byte, 0, prefixSize+len(text)), uint32(len(text)))
	return append(binary.BigEndian.AppendUint64(head, uint64(rawLength)), text...), err
}

func readMessage(r io.Reader, message any, limit bounds) (raw []byte, _ error) {
	rawLength, err := readHead(r, message, limit)
	if err != nil {
		return nil, err
	}
	return readRaw(r, rawLength)
}

func readHead(r io.Reader, message any, limit bounds) (rawLength uint64, _ error) {
	var prefix [prefixSize]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return 0, err
	}
	textLength := binary.BigEndian.Uint32(prefix[:])
	rawLength = binary.BigEndian.Uint64(prefix[4:])
	if uint64(textLength) > limit.text || rawLength > limit.raw {
		return 0, fmt.Errorf("a message claims %d and %d bytes", textLength, rawLength)
	}
	text := make([]byte, textLength)
	if _, err := io.ReadFull(r, text); err != nil {
		return 0, err
	}
	return rawLength, json.Unmarshal(text, message)
}

func readRaw(r io.Reader, rawLength uint64) (raw []byte, _ error) {
	// Past this size, memory is given only for bytes that really arrive.
	const trustedLength = 16 << 20
	for uint64(len(raw)) < rawLength {
		larger := make([]byte, min(rawLength, max(trustedLength, 4*uint64(len(raw)))))
		arrived := copy(larger, raw)
		if _, err := io.ReadFull(r, larger[arrived:]); err != nil {
			return nil, err
		}
		raw = larger
	}
	return raw, nil
}
