package worker

import (
	"context"
	"errors"
	"io"
	"time"
)

const (
	// mostWaits keeps jobs from taking turns at a copy that none of them can make.
	mostWaits = 2
	// A JPEG's decoder yields two copies at once.
	mostCopies      = 2
	longestCopyName = 64
)

// supplyCopy answers a worker that wants a working copy. If another job is
// making that, this one gives up its worker, and comes back later.
func (a *attempt) supplyCopy(ctx context.Context, question report, granted int64) (report, []byte, error) {
	if a.shelf == nil || len(question.Wants) > longestCopyName {
		return report{}, nil, a.crashed(errors.New("the worker asked for a working copy out of turn"))
	}
	// The claim comes first, or the copy could arrive between the look and the claim.
	release, other := a.shelf.Claim(question.Wants)
	stored, found := a.shelf.Open(question.Wants)
	if found {
		release()
		defer func() { _ = stored.Close() }()
		a.metrics.Copies.WithLabelValues("used").Inc()
		content := payloadOf(stored.SectionReader)
		return a.watch(ctx, reply{content.fileRange, true}, content, granted)
	}
	if other != nil && a.waits < mostWaits {
		a.awaited = other
		return report{}, nil, a.refuse(errAgain)
	}
	a.releaseCopy = release
	// Nobody may wait for spare work, which can be paused.
	if !question.Makes || a.lease != nil {
		release()
	}
	return a.watch(ctx, reply{Proceed: true}, payload{}, granted)
}

// awaitCopy does not count as a wait for a worker.
func (j *job) awaitCopy(ctx context.Context) {
	if j.awaited == nil {
		return
	}
	select {
	case <-j.awaited:
	case <-ctx.Done():
	case <-time.After(j.config.RenderTimeout):
	}
	j.awaited = nil
	j.waits++
}

// receive returns the worker's next question or its result, and caches the working copies that come before.
func (a *attempt) receive(granted int64) (report, []byte, error) {
	for {
		var r report
		length, err := readHead(a.worker.UnixConn, &r, fromWorker(granted))
		if err != nil {
			return r, nil, err
		}
		if r.Copy == "" {
			raw, err := readRaw(a.worker.UnixConn, length)
			return r, raw, err
		}
		if a.copiesMade++; a.shelf == nil || a.copiesMade > mostCopies || len(r.Copy) > longestCopyName {
			return r, nil, errors.New("the worker sent a working copy out of turn")
		}
		content := &exactly{a.worker.UnixConn, int64(length)}
		if err := a.shelf.Put(r.Copy, int64(length), time.Since(a.started), content); err != nil {
			return r, nil, err
		}
		a.metrics.Copies.WithLabelValues("made").Inc()
		a.releaseCopy()
	}
}

// exactly reads so many bytes, and fails if there are fewer.
type exactly struct {
	from io.Reader
	left int64
}

func (e *exactly) Read(p []byte) (int, error) {
	if e.left == 0 {
		return 0, io.EOF
	}
	n, err := e.from.Read(p[:min(int64(len(p)), e.left)])
	e.left -= int64(n)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
