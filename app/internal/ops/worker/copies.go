package worker

import (
	"context"
	"errors"
	"io"
	"time"
)

const (
	// maxCopyWaits keeps jobs from waiting for each other, over a copy that none of them can make.
	maxCopyWaits = 2
	// A JPEG's decoder yields two copies at once.
	maxCopies   = 2
	maxCopyName = 64
)

// supplyCopy answers a worker that wants a working copy. If another job is
// making that, this one gives up its worker, and comes back later.
func (a *attempt) supplyCopy(ctx context.Context, question report, granted int64) (report, error) {
	if a.WorkingCopies == nil || len(question.Wants) > maxCopyName {
		return report{}, a.crashed(errors.New("the worker made an unexpected request for a working copy"))
	}
	// The claim comes first, or the copy could arrive between the lookup and the claim.
	release, other := a.WorkingCopies.Claim(question.Wants)
	stored, found := a.WorkingCopies.Open(question.Wants)
	if found {
		release()
		defer func() { _ = stored.Close() }()
		a.metrics.Copies.WithLabelValues("used").Inc()
		content := payloadOf(stored.SectionReader)
		return a.watch(ctx, reply{content.fileRange, true}, content, granted)
	}
	if other != nil && a.waits < maxCopyWaits {
		a.awaited = other
		return report{}, a.refuse(errRequeue)
	}
	a.releaseCopy = release
	// Nobody may wait for a background job, which can be paused.
	if !question.Makes || a.lease != nil {
		release()
	}
	return a.watch(ctx, reply{Proceed: true}, payload{}, granted)
}

// awaitCopy does not count as a wait for a worker.
func (j *activeJob) awaitCopy(ctx context.Context) {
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
func (a *attempt) receive(granted int64) (report, error) {
	for {
		var r report
		length, err := readHead(a.worker.UnixConn, &r, fromWorker(granted))
		if err != nil {
			return r, err
		}
		if r.Copy == "" {
			r.Bytes, err = readRaw(a.worker.UnixConn, length)
			return r, err
		}
		a.copiesMade++
		if a.WorkingCopies == nil || a.copiesMade > maxCopies || len(r.Copy) > maxCopyName {
			return r, errors.New("the worker sent an unexpected working copy")
		}
		content := &exactReader{a.worker.UnixConn, int64(length)}
		if err := a.WorkingCopies.Put(r.Copy, int64(length), time.Since(a.started), content); err != nil {
			return r, err
		}
		a.metrics.Copies.WithLabelValues("made").Inc()
		a.releaseCopy()
	}
}

// exactReader reads so many bytes, and fails if there are fewer.
type exactReader struct {
	from io.Reader
	left int64
}

func (e *exactReader) Read(p []byte) (int, error) {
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
