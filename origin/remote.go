package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// withIdleTimeout runs a remote read that fails with ErrTimeout if the origin falls
// silent. Time that the caller spends between reads does not count.
func withIdleTimeout(
	ctx context.Context, timeout time.Duration, get func(context.Context) (Object, io.ReadCloser, error),
) (Object, io.ReadCloser, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(timeout, func() { cancel(ErrTimeout) })
	w := &idleTimeoutBody{timeout: timeout, cancel: cancel, timer: timer}
	w.explain = func(err error) error {
		if err != nil && !errors.Is(err, io.EOF) && errors.Is(context.Cause(ctx), ErrTimeout) {
			return ErrTimeout
		}
		return err
	}
	object, body, err := get(ctx)
	w.timer.Stop()
	if err != nil {
		defer cancel(nil)
		return object, nil, w.explain(err)
	}
	w.body = body
	return object, w, nil
}

type idleTimeoutBody struct {
	body    io.ReadCloser
	timeout time.Duration
	timer   *time.Timer
	cancel  context.CancelCauseFunc
	explain func(error) error
}

func (w *idleTimeoutBody) Read(p []byte) (int, error) {
	w.timer.Reset(w.timeout)
	n, err := w.body.Read(p)
	w.timer.Stop()
	return n, w.explain(err)
}

func (w *idleTimeoutBody) Close() error {
	defer w.cancel(nil)
	return w.body.Close()
}

func (o GetOptions) rangeHeader() string {
	return fmt.Sprintf("bytes=%d-%d", o.Offset, o.Offset+o.Length-1)
}

// describe reads an object's description from a response, which may be partial.
func describe(header http.Header, length int64, version string) Object {
	if _, total, partial := strings.Cut(header.Get("Content-Range"), "/"); partial {
		var err error
		if length, err = strconv.ParseInt(total, 10, 64); err != nil {
			length = -1
		}
	}
	modified, _ := http.ParseTime(header.Get("Last-Modified"))
	return Object{
		Version:         version,
		Size:            length,
		Modified:        modified,
		ContentType:     header.Get("Content-Type"),
		ContentEncoding: header.Get("Content-Encoding"),
		CacheControl:    strings.Join(header.Values("Cache-Control"), ", "),
		Attributes:      attributesOf(header),
	}
}
