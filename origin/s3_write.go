package origin

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	attributesHeader = "X-Amz-Meta-Refract"
	// writeHeader lets a conditional write know itself, when its first answer was lost.
	writeHeader = "X-Amz-Meta-Refract-Write"
)

func attributesOf(header http.Header) string {
	text, _ := base64.StdEncoding.DecodeString(header.Get(attributesHeader))
	return string(text)
}

// write is one [Writable.Put], through all its attempts.
type write struct {
	PutOptions
	bucket, key string
	body        *replay
	id          string
	attempts    int
	// last is the latest attempt's error, which stands once the body is spent.
	last  error
	spent bool
}

func (s *s3) newWrite(bucket, key string, body io.Reader, options PutOptions) *write {
	kept := newReplay(body, options.Size, s.spoolDir)
	return &write{PutOptions: options, bucket: bucket, key: key, body: kept, id: rand.Text()[:16]}
}

func (w *write) isConditional() bool { return w.IfAbsent || w.IfVersion != "" }

func (s *s3) Put(ctx context.Context, bucket, key string, body io.Reader, options PutOptions) error {
	if err := checkWritableName(bucket, key); err != nil {
		return err
	}
	w := s.newWrite(bucket, key, body, options)
	defer w.body.close()
	if s.conditions.are(enforced) {
		err := s.send(ctx, w, true)
		if !w.isConditional() || !errors.Is(err, ErrUnsupported) {
			return err
		}
		s.conditions.learn(refused)
	}
	return s.sendLocked(ctx, w)
}

// send leaves the condition out of the request unless it is to be asked for.
func (s *s3) send(ctx context.Context, w *write, askCondition bool) error {
	request := w.request(askCondition)
	limits := s.normal()
	if w.Size > smallBody {
		limits = s.slow()
	}
	err := s.retryUnanswered(ctx, limits, func(timeout time.Duration) error {
		if !w.spent {
			w.last = s.attempt(ctx, w, request, timeout)
		}
		return w.last
	})
	switch {
	case errors.Is(err, errImpossibleName):
		return fmt.Errorf("%w: the origin cannot hold this key", ErrInvalidName)
	case errors.Is(err, ErrNotFound) && !errors.Is(err, errNoBucket) && w.IfVersion != "":
		return ErrConflict
	case errors.Is(err, ErrConflict) && w.attempts > 1:
		return s.conflictUnlessOwnWrite(ctx, w)
	}
	return err
}

func (w *write) request(askCondition bool) minio.PutObjectOptions {
	request := minio.PutObjectOptions{
		ContentType:     w.ContentType,
		ContentEncoding: w.ContentEncoding,
		CacheControl:    w.CacheControl,
		UserMetadata:    map[string]string{},
		// As over TLS. The client's chunk signer can crash when an answer comes before the body's end.
		DisableContentSha256: true,
	}
	if w.Attributes != "" {
		request.UserMetadata[attributesHeader] = base64.StdEncoding.EncodeToString([]byte(w.Attributes))
	}
	if !askCondition || !w.isConditional() {
		return request
	}
	request.UserMetadata[writeHeader] = w.id
	if w.IfAbsent {
		request.SetMatchETagExcept("*")
	} else {
		request.SetMatchETag(w.IfVersion)
	}
	return request
}

func (s *s3) attempt(ctx context.Context, w *write, request minio.PutObjectOptions, timeout time.Duration) error {
	w.attempts++
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(timeout, func() { cancel(ErrTimeout) })
	defer timer.Stop()
	_, err := s.client.PutObject(ctx, w.bucket, w.key, pausing{w.body.open(), timer, timeout}, w.Size, "", "", request)
	err = writing(w.bucket).classify(ctx, err)
	repeatable, failure := w.body.stop()
	w.spent = !repeatable
	if err != nil && failure != nil {
		return failure
	}
	return err
}

// conflictUnlessOwnWrite returns the conflict of a repeated write, unless that is with its own earlier attempt.
func (s *s3) conflictUnlessOwnWrite(ctx context.Context, w *write) error {
	info, err := s.stat(ctx, w.bucket, w.key)
	if err == nil && info.Metadata.Get(writeHeader) == w.id {
		return nil
	}
	return cmp.Or(IgnoreNotFound(err), ErrConflict)
}

// pausing stops the clock while the body's own source is what is slow.
type pausing struct {
	io.Reader
	timer   *time.Timer
	timeout time.Duration
}

func (r pausing) Read(p []byte) (int, error) {
	r.timer.Stop()
	defer r.timer.Reset(r.timeout)
	return r.Reader.Read(p)
}

// checkWritableName also refuses keys that would name a folder, or not survive as written.
func checkWritableName(bucket, key string) error {
	if strings.Contains("/"+key+"/", "//") {
		return fmt.Errorf("%w: no part of a key may be empty", ErrInvalidName)
	}
	return CheckName(bucket, key)
}

func (s *s3) Delete(ctx context.Context, bucket, key string) error {
	if err := checkS3Name(bucket, key); err != nil {
		return IgnoreNotFound(err)
	}
	if !s.conditions.are(enforced) {
		done, err := s.conditions.keys.Lock(ctx, bucket+"/"+key)
		if err != nil {
			return err
		}
		defer done()
	}
	return IgnoreNotFound(s.remove(ctx, bucket, key))
}

func (s *s3) remove(ctx context.Context, bucket, key string) error {
	return s.call(ctx, s.normal(), deleting(bucket), func(ctx context.Context) error {
		return s.client.RemoveObject(ctx, bucket, key, minio.RemoveObjectOptions{})
	})
}
