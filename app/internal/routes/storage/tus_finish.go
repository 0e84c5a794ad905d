package storage

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/refract/refract/app/internal/state/objects"
	"github.com/refract/refract/app/internal/state/uploads"
	"github.com/refract/refract/origin"
)

// finishIfWhole makes the object of an upload that has all its bytes.
func (c *call) finishIfWhole(u uploads.Upload) (uploads.Upload, error) {
	if u.Finished || u.Offset() != u.Length {
		return u, nil
	}
	err := c.uploads.Finish(c, u.ID, func(content *io.SectionReader) error { return c.publish(u, content) })
	u.Finished = err == nil
	return u, c.dropIfRefused(u, err)
}

// publish writes the object as any other upload's, by the bucket's limits as they are now.
func (c *call) publish(u uploads.Upload, content io.Reader) error {
	settings, err := c.destination(c.bucket, c.key)
	if err != nil {
		return err
	}
	if superseded, err := c.isSuperseded(u); superseded || err != nil {
		return err
	}
	_, err = c.store(c.Objects.Write, objectOf(u), content, settings, u.Target.Replace)
	if !errors.Is(err, origin.ErrConflict) {
		return err
	}
	winner, err := c.Objects.Find(c, c.bucket, c.key)
	if err == nil && winner.ID == u.Target.ID {
		return nil
	}
	return cmp.Or(origin.IgnoreNotFound(err), duplicate("KeyAlreadyExists"))
}

// isSuperseded keeps a finish that is repeated, perhaps hours after a crash, from undoing a later write.
func (c *call) isSuperseded(u uploads.Upload) (bool, error) {
	if !u.Target.Replace {
		return false, nil
	}
	now, err := c.Objects.Stat(c, c.bucket, c.key)
	if origin.IgnoreNotFound(err) != nil {
		return false, err
	}
	return c.uploads.IsSuperseded(c, u.ID, now.Version)
}

func objectOf(u uploads.Upload) objects.Object {
	t := u.Target
	return objects.Object{
		Bucket: t.Bucket,
		Key:    t.Key,
		Object: origin.Object{Size: u.Length, ContentType: t.ContentType, CacheControl: t.CacheControl},
		Attributes: objects.Attributes{
			ID:      t.ID,
			Owner:   t.Owner,
			Created: time.Now().UTC().Truncate(time.Millisecond),
			Robots:  t.Robots,
			User:    t.User,
		},
	}
}

// dropIfRefused removes an upload that can never become an object, and returns the error.
func (c *call) dropIfRefused(u uploads.Upload, err error) error {
	if _, refused := errors.AsType[*refusal](err); refused || errors.Is(err, origin.ErrInvalidName) {
		_ = c.uploads.Terminate(c, u.ID)
	}
	return err
}
